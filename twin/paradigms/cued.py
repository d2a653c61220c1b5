"""The usual paradigm: a pause, a cross, a cue, and then the robot acts."""

from statistics import fmean
from typing import ClassVar

from twin.decoding.interface import TRY_AGAIN
from twin.eeg.recording import Event
from twin.eeg.source import Activity
from twin.paradigms.briefing import Briefing
from twin.paradigms.paradigm import BLANK, CROSS, Attempt, Block, Paradigm, Steps, Timed
from twin.paradigms.settings import CuedSettings
from twin.timing import Phase, to_steps

# Added to the pause before another try. The last one's aftermath passes, and drift can be measured.
BREATHER_SECONDS = 4.0


class Cued(Paradigm[CuedSettings]):
    """One decision a cue, and as many of them in a trial as its task takes.

    The user imagines. A paradigm with other stimuli replaces `_stimulate`.
    """

    intent_is_private = True
    breather: ClassVar[float] = BREATHER_SECONDS

    def __init__(self, settings: Timed[CuedSettings], block: Block) -> None:
        super().__init__(settings, block)
        self._baseline = self.timing.baseline

    def briefing(self) -> Briefing:
        return Briefing(self.told_or_free("cued"), self.classes)

    def ideal_choice(self) -> str | None:
        return self.intent if self.phase == Phase.ACT and not self.decided else None

    @property
    def _lead(self) -> float:
        """The first pause counts at its usual length, which no baseline or recording changes."""
        return fmean(self.timing.pause) + self.timing.cross

    def _trial(self) -> Steps:
        while self.outcome is None:
            self._begin_decision()
            self.intent = self._next_class()
            blank, self._baseline = self._baseline + self.rng.uniform(*self.timing.pause), 0
            self._task.arrange()
            screen = Activity(cue=self._task.prompt())
            while (yield from self._attempt(blank, screen)):
                blank, screen = fmean(self.timing.pause) + self.breather, BLANK
            self._judge()

    def _attempt(self, blank_seconds: float, screen: Activity) -> Attempt:
        self.phase, self.activity = Phase.PAUSE, screen
        self._count_down(blank_seconds + self.timing.cross)
        yield
        while not self._cue_is_due():
            if self._steps_left <= to_steps(self.timing.cross):
                self.activity = self._ready()
            yield

        self.phase, self.tries, self.cue_onset = Phase.CUE, self.tries + 1, self.sample
        self._count_down(min(self.timing.cue, self._longest_cue))
        yield from self._stimulate()
        self.events.append(self._event())

        self.phase, self.activity = Phase.ACT, BLANK
        self._count_down(self.timing.time_limit)
        while not (self.calibrating or self.timed_out):
            yield
            if self.choice == TRY_AGAIN and self._retry_granted():
                return True
            if self._task.finished(self._robot):
                break
            self.timed_out = self._steps_left <= 0
        return False

    def _ready(self) -> Activity:
        """The screen just before the cue."""
        return CROSS

    def _stimulate(self) -> Steps:
        """The cue phase."""
        self._imagine()
        yield
        while not self._cue_is_over():
            yield

    def _event(self) -> Event:
        return Event(self.intent, self.cue_onset, self.sample - self.cue_onset)
