"""A goal is shown, and the user reaches for it when they like. It may change in mid-reach."""

import logging
import math

import numpy as np

from scenarios.center_out import plane
from scenarios.center_out.scoring import REACH_SPAN
from scenarios.center_out.settings import CenterOutSettings, CenterOutTaskSettings
from scenarios.center_out.user import User
from twin.arrays import Floats
from twin.eeg.source import Activity
from twin.paradigms.briefing import Briefing
from twin.paradigms.hands import HANDS, HandScene, Onset
from twin.paradigms.paradigm import BLANK, Block
from twin.paradigms.self_paced import SelfPaced
from twin.timing import Phase, to_steps

_PAUSE_STEPS = to_steps(1.5)
# So soon after the cue, a moving hand is still on its way back to the centre.
_RETURNING_STEPS = to_steps(1.0)
# Time for a reach, a change of mind and the robot, after the longest wait.
_REACH_SECONDS = 3.0
_CHANGE_AFTER_SECONDS = (0.1, 0.4)
# An agent that has not decided gets this long after the cue to do so.
_DECIDING_STEPS = to_steps(0.5)
_log = logging.getLogger(__name__)


class Reaching(SelfPaced[CenterOutTaskSettings]):
    def __init__(
        self, settings: CenterOutSettings, block: Block, scene: HandScene, rest: Floats
    ) -> None:
        super().__init__(settings, block, scene, rest, settings.task.time_limit)
        self._rest, self._changes_due = rest, self.rng.uniform()
        if settings.eeg.live and not (settings.mocap.stream or settings.mocap.markers):
            _log.warning(
                "Nothing tells when the person moves, so calibration and scores will be wrong. "
                "Set mocap.stream or mocap.markers."
            )

    def briefing(self) -> Briefing:
        return Briefing(self.told_or_free("reaching"))

    def ideal_choice(self) -> str | None:
        return self.intent if self.onset is not None and self.decoded != self.intent else None

    def adopt_intent(self, intent: str) -> None:
        """During the cue, it is a change of goal in mid-reach, or else waits for the next."""
        if self.phase == Phase.PAUSE:
            self.intent = self.first_goal = intent
        if self.phase != Phase.ACT and self.elapsed <= self._change_at:
            self._last_goal = intent

    def _draw_trial(self) -> None:
        self.first_goal = self._last_goal = self._next_class()
        self._changes_due += self.timing.changes if self.closed_loop else 0
        if self._changes_due >= 1:
            self._changes_due -= 1
            others = [name for name in self.classes if name != self.first_goal]
            self._last_goal = others[self.rng.integers(len(others))]
        # One draw a trial, so that asking again shifts no later trial.
        self._trial_rng = np.random.default_rng(self.rng.integers(2**63))

    def _draw_attempt(self) -> int:
        self.intent, self._change_at, self._stroke = self.first_goal, math.inf, iter(())
        self._user: User | None = None
        self._scene.steer({"hands": self._rest})
        return _PAUSE_STEPS

    def _began_to_move(self, onset: Onset) -> None:
        if self.elapsed > _PAUSE_STEPS + _RETURNING_STEPS:
            self.onset = self.sample - round(onset.age * self.sfreq)
            self._hand, self._start = HANDS.index(onset.hand or "right"), self._hands_before
            delay = self._trial_rng.uniform(*_CHANGE_AFTER_SECONDS) - onset.age
            self._change_at = self.elapsed + to_steps(delay)

    def _perform(self) -> None:
        if self.phase != Phase.CUE:
            return
        if not (self._user or self._script):
            wait = self._trial_rng.uniform(*self.timing.wait)
            self._user = User(self._rest, self.intent, wait, self._trial_rng)
            self._stroke = self._user.stroke()
        if self._user and self.elapsed >= self._change_at and self.intent != self._last_goal:
            self.intent = self._last_goal
            self._user.change_to(self.intent)
        movement = self._user.movement if self._user else None
        self.activity = Activity(cue=self.intent if self.told else "cross", movement=movement)

    def _time_is_up(self) -> bool:
        if self.calibrating and self.onset is not None:
            return self.sample - self.onset >= REACH_SPAN[1] * self.sfreq
        over = self.elapsed - _PAUSE_STEPS - to_steps(self.timing.wait[1] + _REACH_SECONDS)
        if self.calibrating:
            return over >= self._limit
        still = self._task.finished(self._robot)
        self.timed_out = over >= self._limit and not still
        return over >= 0 and (still or self.timed_out)

    def _end_cue(self) -> None:
        self.activity = BLANK
        if self.onset is None:
            _log.warning("No reach was seen in this trial. Check mocap.stream or mocap.markers.")
        elif self.closed_loop and not self.told:
            # Where nobody was told the goal, it is the one that the hand has gone to.
            moved = plane.to_plane((self.hands.positions - self._start)[self._hand])
            far = np.linalg.norm(moved) > plane.GOAL_DISTANCE / 2
            if far and (seen := plane.nearest_goal(moved)) != self.intent:
                self.intent = self.first_goal = seen

    def _holding(self) -> bool:
        answered = self.calibrating or self.decided or self._asked_again
        return not answered and self.acting_steps < _DECIDING_STEPS
