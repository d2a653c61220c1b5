"""Graded imagery that steers after a target, with no cues and no pauses."""

import math
from collections.abc import Mapping

from twin.eeg.source import Activity
from twin.paradigms.briefing import Briefing
from twin.paradigms.continuous import Continuous
from twin.paradigms.paradigm import Block, Steps, Timed
from twin.paradigms.settings import SteeringSettings
from twin.timing import Phase, to_steps

_THINK_EVERY_STEPS = to_steps(0.25)
# Recorded EEG has only whole classes, and a drawn trial takes this long to show its class.
_HOLD_STEPS = to_steps(1.5)
_LONGEST_WAIT_STEPS = to_steps(15)
_PRACTICE_SECONDS = 20


class Steering(Continuous):
    """Calibration is cued. In a test trial the user imagines whatever mixture the task asks for.

    `intent` is the class with the largest share, and changes no more often than every 1.5 s.
    """

    timing: SteeringSettings

    def __init__(self, settings: Timed[SteeringSettings], block: Block) -> None:
        super().__init__(settings, block)
        if not self.calibrating:
            longest = _PRACTICE_SECONDS if self.practising else math.inf
            self._cue_seconds = min(self.timing.duration, longest)
        self._chosen_at = 0

    def briefing(self) -> Briefing:
        return super().briefing() if self.calibrating else Briefing("steering", self.classes)

    def adopt_intent(self, intent: str) -> None:
        super().adopt_intent(intent)
        if self.activity.mixture:
            self.activity = Activity(intent, self.activity.cue)

    def _key_is_in_time(self) -> bool:
        return True

    def _cue_is_due(self) -> bool:
        """The arm gets time to take up its place."""
        ready = self._script or self._task.finished(self._robot)
        return super()._cue_is_due() and (bool(ready) or -self._steps_left > _LONGEST_WAIT_STEPS)

    def _imagine(self) -> None:
        self._began, self._chosen_at = self.steps, self.steps - _HOLD_STEPS
        super()._imagine()

    def _scored_step(self, onset: int) -> Steps:
        thinking = self.phase == Phase.CUE and (self.steps - self._began) % _THINK_EVERY_STEPS == 0
        if thinking and (shares := self._task.mixture()):
            self._mix(shares)
        yield from super()._scored_step(onset)

    def _mix(self, shares: Mapping[str, float]) -> None:
        if self._at_keyboard:
            self.activity = Activity(self.intent, "imagine")
            return
        largest = max(shares, key=shares.__getitem__)
        if largest != self.intent and self.steps - self._chosen_at >= _HOLD_STEPS:
            self.intent, self._chosen_at = largest, self.steps
        self.activity = Activity(self.intent, "imagine", mixture=tuple(shares.items()))
