"""Makes way as soon as a movement is foreseen or seen, and then brings the object back."""

import math

import numpy as np

from scenarios.anticipation import table
from scenarios.anticipation.settings import AnticipationSettings
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.controller import Belief, Controller, Observation
from twin.control.skills import STILL, ArmSkills, Skill
from twin.paradigms.hands import HANDS, OnsetFinder
from twin.timing import STEP_SECONDS, Phase, to_steps

LEAST_CLEARANCE = 0.08
"""Nearer to a hand than this, in metres, the arm only backs away or stands still."""
# Behind each mark: out of the hand's path, and a short way from the grasp.
_STANDBY = {side: np.array([0.27, 0.2 * table.SIGNS[side], 0.13]) for side in HANDS}
_FREE_SPEED, _BACKING_SPEED, _ACCELERATION, _GAIN = 0.4, 0.15, 2.5, 6.0
_ALARM_STEPS = to_steps(0.4)
_AT_THE_OBJECT = 0.13


class ReturnController(Controller):
    """While a hand moves, the arm only creeps. So what it gains, it gains before the onset."""

    model: ArmModel
    settings: AnticipationSettings

    def __init__(self, model: ArmModel, settings: AnticipationSettings) -> None:
        super().__init__(model, settings)
        self._skills = ArmSkills(model, settings.safety.speed)
        self.reset()

    def reset(self) -> None:
        self._finder = OnsetFinder()
        self._velocity: Floats = np.zeros(3)
        self._foreseen, self._alarm_steps = "", 0
        self._hand: str | None = None
        self._touched = False
        self._fetching: Skill | None = None

    def act(self, observation: Observation, belief: Belief) -> Floats:
        hands, tool = observation["hand"], observation["robot"]["tool_goal"]
        self._skills.see(observation["robot"])
        onset = self._finder.update(hands)
        moving = any(self._finder.moving)
        if self._fetching:
            if table.clearance(tool, hands) < LEAST_CLEARANCE:
                return STILL
            if (motion := next(self._fetching, None)) is not None:
                return motion
            self.reset()
        if onset and not self._touched:
            self._hand = onset.hand
        if self._hand:
            reach = hands[HANDS.index(self._hand)] - table.PLACES["centre"]
            self._touched |= bool(np.linalg.norm(reach) < _AT_THE_OBJECT)
            if not moving and not self._touched:
                self._hand = None
            elif not moving and self._is_free(self._hand, hands):
                self._fetching = self._fetch(self._hand)
                return STILL
        foreseen = self._follow_alarms(belief, Phase(int(observation["phase"])))
        side = self._hand or foreseen
        goal = _STANDBY[side] if side else self._skills.home_position
        return self._head_for(goal, tool, hands, moving)

    def _follow_alarms(self, belief: Belief, phase: Phase) -> str | None:
        """The foreseen side. It is held a little, so that a flickering alarm shakes no arm."""
        self._alarm_steps -= 1
        if self.settings.controller.anticipate and phase == Phase.CUE and belief.choice in HANDS:
            self._foreseen, self._alarm_steps = belief.choice, _ALARM_STEPS
        return self._foreseen if self._alarm_steps > 0 else None

    @staticmethod
    def _is_free(side: str, hands: Floats) -> bool:
        places = (table.PLACES[side], table.PLACES["centre"])
        return all(table.clearance(place, hands) > LEAST_CLEARANCE for place in places)

    def _head_for(self, goal: Floats, tool: Floats, hands: Floats, moving: bool) -> Floats:
        wanted: Floats = _GAIN * (goal - tool)
        if not moving and not _largest(self._velocity) and _largest(wanted) < 1e-3:
            return STILL
        wanted = _at_most(wanted, self.settings.controller.near_speed if moving else _FREE_SPEED)
        if table.clearance(tool, hands) < LEAST_CLEARANCE:
            away = -table.to_nearest_hand(tool, hands)
            wanted = _at_most(1e3 * away, _BACKING_SPEED)
        self._velocity += _at_most(wanted - self._velocity, _ACCELERATION * STEP_SECONDS)
        if _largest(self._velocity) < 1e-3:
            self._velocity[:] = 0
        return np.array(
            [
                *(
                    min(max(x, -1.0), 1.0)
                    for x in (self._velocity / self.model.tool_speed).tolist()
                ),
                0.0,
            ]
        )

    def _fetch(self, side: str) -> Skill:
        yield from self._skills.pick(table.PLACES[side])
        yield from self._skills.place(table.PLACES["centre"])
        yield from self._skills.home()


def _at_most(vector: Floats, length: float) -> Floats:
    return vector * min(1.0, length / max(math.hypot(*vector.tolist()), 1e-12))


def _largest(vector: Floats) -> float:
    return float(max(map(abs, vector.tolist())))
