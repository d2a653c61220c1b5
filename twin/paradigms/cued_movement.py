"""The cued paradigm with a movement that is made, not imagined. Each class is a hand."""

from typing import Protocol

from twin.arrays import Floats
from twin.eeg.recording import Event
from twin.eeg.source import Activity, Movement
from twin.paradigms.briefing import Briefing
from twin.paradigms.cued import Cued
from twin.paradigms.hands import HandScene, HandTracker
from twin.paradigms.paradigm import Block, Steps, Timed
from twin.paradigms.settings import CuedMovementSettings
from twin.spaces import RobotState, TaskObservation
from twin.timing import Phase


class Mover(Protocol):
    """The simulated person."""

    rest: Floats
    movement: Movement | None

    def answer_cue(self, hand: str, seconds: float) -> None: ...

    def await_robot(self, hand: str) -> None:
        """Called in each step outside the cue."""

    def step(self) -> Floats:
        """Both hands, one step later."""


class CuedMovement(Cued):
    """In calibration, a trial's event runs from shortly before the hand's onset to its end."""

    timing: CuedMovementSettings

    def __init__(
        self, settings: Timed[CuedMovementSettings], block: Block, scene: HandScene, user: Mover
    ) -> None:
        super().__init__(settings, block)
        self._scene, self._user, self._chooses = scene, user, settings.stage == "uncued"
        self.hands = HandTracker(user.rest)

    @property
    def reaction_seconds(self) -> float | None:
        return None if self._onset is None else (self._onset - self.cue_onset) / self.sfreq

    def briefing(self) -> Briefing:
        return Briefing(self.told_or_free("movement"), self.classes, "reach")

    def begin_trial(self, sample: int) -> None:
        self._first_sample = sample
        super().begin_trial(sample)

    def step(self, sample: int, robot: RobotState, choice: str | None) -> None:
        super().step(sample, robot, choice)
        if self.phase != Phase.CUE:
            self._user.await_robot(self.intent)
        self._scene.steer({"hands": self._user.step()})
        cue = "move" if self.activity.cue == "imagine" else self.activity.cue
        self.activity = Activity(cue=cue, movement=self._user.movement)

    def observation(self) -> TaskObservation:
        return self.hands.observation()

    def _stimulate(self) -> Steps:
        self._onset: int | None = None
        self._end: int | None = None
        self._user.answer_cue(self.intent, self.timing.cue)
        yield from super()._stimulate()

    def _sense(self) -> None:
        onset = self.hands.update(self._scene.state())
        if self.phase != Phase.CUE or self._script:
            return
        if onset and self._onset is None:
            self._onset = self.sample - round(onset.age * self.sfreq)
            # Whatever was drawn, a person who chooses has chosen the hand that moves.
            if onset.hand and (self.calibrating or self._chooses):
                self.intent = onset.hand
        if self._onset is not None and self.hands.moving:
            self._end = self.sample

    def _event(self) -> Event:
        if not self.calibrating or self._onset is None:
            return super()._event()
        start = max(self._first_sample, self._onset - round(self.timing.lead * self.sfreq))
        return Event(self.intent, start, (self._end or self.sample) - start)
