"""Fetches the chosen object by a linear dynamical system, and slows down near the person."""

import math

import numpy as np

from scenarios.handover.settings import HandoverSettings
from scenarios.handover.table import NEAR_HAND, Table
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.controller import Belief, Controller, Observation
from twin.control.dynamics import LinearSystem
from twin.control.skills import STILL, ArmSkills, Skill
from twin.timing import STEP_SECONDS, to_steps

KEEP_CLEAR = 0.08
"""The tool goes no closer to the middle of a hand, in metres."""
_FULL_SPEED_FROM = 0.4
_ACCELERATION = 1.2
# The tool comes down only when it is this close above a place, and grips only this close to it.
_ABOVE, _ARRIVED = 0.004, 0.0007
_SETTLED, _PATIENCE_STEPS = 0.002, to_steps(1)
_HOVER, _OPEN = 0.04, 0.1
# Seen from the base, in radians: the most between waypoints, and how near one counts as passed.
_WIDEST_SWEEP, _PASSED = 0.5, 0.2


class HandoverController(Controller):
    model: ArmModel
    settings: HandoverSettings

    def __init__(self, model: ArmModel, settings: HandoverSettings) -> None:
        super().__init__(model, settings)
        self._table = Table(model)
        self._skills = ArmSkills(model, settings.safety.speed)
        self._system = LinearSystem(-settings.controller.gain * np.eye(3))
        self._top_speed = model.tool_speed * settings.safety.speed
        self._near_speed = min(settings.controller.near_speed, self._top_speed)
        self.reset()

    def reset(self) -> None:
        self._plan: Skill | None = None
        self._velocity = np.zeros(3)
        self._serving = False
        self._evidence: dict[str, float] = {}

    def act(self, observation: Observation, belief: Belief) -> Floats:
        self._robot, self._hands = observation["robot"], observation["hand"]
        self._skills.see(self._robot)
        if not self._serving:
            self._follow(belief)
        return next(self._plan, STILL) if self._plan else STILL

    def _follow(self, belief: Belief) -> None:
        if belief.choice in self._table.objects:
            self._plan, self._serving = self._hand_over(belief.choice), True
        elif self.settings.task.shared_control and belief.evidence != self._evidence:
            # The evidence is empty again after giving up.
            self._evidence = belief.evidence
            goal = self._between_objects() if belief.evidence else self._skills.home_position
            self._plan = self._travel(goal, _ARRIVED)

    def _between_objects(self) -> Floats:
        """On the arc above both objects, nearer to the likelier one. Nothing is touched there."""
        lift = np.array([0, 0, self._table.object_height + _HOVER])
        above = [
            _cylindrical(self.model.grasp_position(place) + lift)
            for place in self._table.objects.values()
        ]
        shares = [self._evidence[side] for side in self._table.objects]
        radius, bearing, z = np.average(above, axis=0, weights=shares)
        return np.array([radius * math.cos(bearing), radius * math.sin(bearing), z])

    def _hand_over(self, side: str) -> Skill:
        places = (self._table.objects[side], self._table.mats[side])
        lift = np.array([0, 0, self._table.object_height + _HOVER])
        if self._robot["gripper"][0] > _OPEN:
            yield from self._skills.grip(close=False)
        for place, close in zip(places, (True, False), strict=True):
            grasp = self.model.grasp_position(place)
            yield from self._travel(grasp + lift, _ABOVE)
            yield from self._flow(grasp, _ARRIVED)
            yield from self._settle()
            yield from self._skills.grip(close)
            yield from self._flow(grasp + lift, _HOVER / 2)
        yield from self._travel(self._skills.home_position, _ARRIVED)

    def _travel(self, goal: Floats, within: float) -> Skill:
        """Around the robot's base, because a straight line may pass too near it."""
        start, end = (_cylindrical(point) for point in (self._robot["tool_goal"], goal))
        legs = max(1, math.ceil(abs(end[1] - start[1]) / _WIDEST_SWEEP))
        for radius, bearing, z in np.linspace(start, end, legs + 1)[1:-1]:
            waypoint = np.array([radius * math.cos(bearing), radius * math.sin(bearing), z])
            yield from self._flow(waypoint, _PASSED * radius)
        yield from self._flow(goal, within)

    def _flow(self, goal: Floats, within: float) -> Skill:
        before = math.inf
        while (left := math.dist(tool := self._robot["tool_goal"], goal)) > within:
            # An object that has tilted in the fingers meets the table a little early.
            if left < _HOVER / 4 and before - left < 1e-5 and self._arrived():
                return
            before = left
            limit = self._speed_limit()
            change = self._system.velocity(tool, goal, limit) - self._velocity
            excess = math.hypot(*change.tolist()) / (_ACCELERATION * STEP_SECONDS)
            velocity = self._velocity + change / max(1.0, excess)
            # The limits near a hand hold at once, however hard that brakes.
            velocity /= max(1.0, math.hypot(*velocity.tolist()) / limit)
            self._velocity = np.zeros(3) if self._blocked(velocity) else velocity
            yield self._skills.toward(tool + self._velocity * STEP_SECONDS)

    def _arrived(self) -> bool:
        return math.dist(self._robot["tool"], self._robot["tool_goal"]) < _SETTLED

    def _settle(self) -> Skill:
        self._velocity = np.zeros(3)
        for _ in range(_PATIENCE_STEPS):
            if self._arrived():
                return
            yield STILL

    def _speed_limit(self) -> float:
        """Also low where a hand is expected, in case the hands are not tracked."""
        tool = self._robot["tool_goal"].tolist()
        hands = self._hands.tolist() + self._table.waiting_hands.tolist()
        distance = min(math.dist(tool, hand) for hand in hands)
        # The arm trails its goal, so the goal is slow some way ahead of the zone.
        slow_from = 1.15 * NEAR_HAND
        share = min(1.0, max(0.0, (distance - slow_from) / (_FULL_SPEED_FROM - slow_from)))
        return float(self._near_speed + share * (self._top_speed - self._near_speed))

    def _blocked(self, velocity: Floats) -> bool:
        offsets = self._hands - self._robot["tool_goal"]
        return any(math.hypot(*to) < KEEP_CLEAR and velocity @ to > 0 for to in offsets.tolist())


def _cylindrical(point: Floats) -> tuple[float, float, float]:
    x, y, z = point.tolist()
    return math.hypot(x, y), math.atan2(y, x), z
