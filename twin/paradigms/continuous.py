"""Imagery that steers: the robot follows commands throughout the cue."""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator
from typing import NamedTuple, TypeVar

from twin.decoding.interface import TRY_AGAIN
from twin.eeg.recording import Event
from twin.paradigms.briefing import Briefing
from twin.paradigms.paradigm import CROSS, Attempt, Block, Paradigm, Steps, Timed
from twin.paradigms.settings import ContinuousSettings
from twin.timing import STEPS_PER_SECOND, Phase

PAIRS_IN_A_RUN, SECONDS_BETWEEN_RUNS = 9, 30
"""With `order=pairs`: runs of rest and imagery in turn."""

# The command at 1 s is not scored: the user is still reacting to the cue.
_FIRST_SCORED_SECOND = 2
_CARRY_OUT_SECONDS = 2.0
_THINK_EVERY_STEPS = 4
_Value = TypeVar("_Value", bound=Hashable)


class Second(NamedTuple):
    step: int
    """The paradigm's `steps` when it was scored."""
    intent: str
    command: str | None


def commonest(values: Iterable[_Value]) -> _Value:
    """Of equally frequent ones, the latest."""
    return Counter(reversed(list(values))).most_common(1)[0][0]


class Continuous(Paradigm[ContinuousSettings]):
    """A trial is one cue or, where the task says what is wanted, as long a stretch of steering.

    Phase.ACT lasts one step. With a rule that answers only as the cue ends, it lasts while the
    robot carries that answer out. `decoded` is the command in force.
    """

    def __init__(self, settings: Timed[ContinuousSettings], block: Block) -> None:
        super().__init__(settings, block)
        self.activity, self._baseline = CROSS, self.timing.baseline
        self._cues, self._cue_seconds = self.cue_sequence(), self.timing.cue
        self._at_keyboard = False

    def cue_sequence(self) -> Iterator[tuple[str, float]]:
        """Each class to cue, with the seconds of pause before it."""
        pause, between_runs = self.timing.pause, 0
        imagined = [name for name in self.classes if name != "rest"]
        while self.timing.order == "blocks":
            yield from ((str(name), pause) for name in self.rng.permutation(self.classes))
        while True:
            for index in self.rng.permutation(PAIRS_IN_A_RUN):
                for name in ("rest", imagined[index % len(imagined)]):
                    if name in self.classes:
                        yield name, pause + between_runs
                        between_runs = 0
            between_runs = SECONDS_BETWEEN_RUNS

    @property
    def asking(self) -> str | None:
        """What the user expects the robot to be told now."""
        return self.activity.imagery if self._answered or self._steps_left < 0 else None

    def briefing(self) -> Briefing:
        return Briefing(self.told_or_free("continuous"), self.classes)

    def ideal_choice(self) -> str | None:
        due = self.decoded != self.intent or self._steps_left % STEPS_PER_SECOND == 0
        return self.intent if self.phase == Phase.CUE and due else None

    def adopt_intent(self, intent: str) -> None:
        super().adopt_intent(intent)
        self._at_keyboard = True

    def _key_is_in_time(self) -> bool:
        """Each second is scored, but the EEG cannot follow a key in a cue's last one."""
        return not self.told or self._steps_left > STEPS_PER_SECOND

    def _wanted(self) -> str | None:
        wanted = self._task.wanted() if self.closed_loop else None
        return self.intent if wanted and self._at_keyboard else wanted

    def _trial(self) -> Steps:
        if self._script:
            self.intent, pause = self._next_class(), 0.0
        elif wanted := self._wanted():
            self.intent, pause = wanted, 0.0
        else:
            self.intent, pause = next(self._cues)
        pause, self._baseline = pause + self._baseline, 0
        self._task.arrange()
        while (yield from self._attempt(pause)):
            pause = self.timing.pause
        self._judge()

    def _attempt(self, pause: float) -> Attempt:
        self.phase, self.decoded = Phase.PAUSE, None
        self.scored: list[Second] = []
        """The intent and the command at each whole second of the cue."""
        self._answered = self._carrying_out = False
        self._count_down(pause)
        yield
        while not self._cue_is_due():
            self.activity = CROSS
            yield

        self.phase, self.tries, onset = Phase.CUE, self.tries + 1, self.sample
        self._count_down(self._cue_seconds)
        self._imagine()
        yield from self._scored_step(onset)
        while not self._cue_is_over():
            thinking = self._answered and self.steps % _THINK_EVERY_STEPS == 0
            if thinking and (wanted := self._wanted()):
                self.intent = wanted
                self._imagine()
            yield from self._scored_step(onset)

        self.phase, end = Phase.ACT, self.sample
        if not self.calibrating:
            yield from self._scored_step(onset)
        self.scored = self.scored or [self._now()]
        label = commonest(second.intent for second in self.scored)
        self.events.append(Event(label, onset, end - onset))
        if self.calibrating or self._answered or self.choice is None:
            return False
        if self.choice == TRY_AGAIN and not self._script:
            return True
        self.activity, self._carrying_out = CROSS, True
        self._count_down(_CARRY_OUT_SECONDS)
        while self._steps_left > 0:
            yield
        self.scored = [self._now()]
        return False

    def _scored_step(self, onset: int) -> Steps:
        """A step's choice was made from the samples that had arrived before it."""
        heard = self.sample - onset
        yield
        while heard >= (len(self.scored) + _FIRST_SCORED_SECOND) * self.sfreq:
            self.scored.append(self._now())

    def _now(self) -> Second:
        return Second(self.steps, self.intent, self.decoded)

    def _hear(self, decoded: str | None) -> None:
        if not self._carrying_out:
            self.decided, self.decoded = True, decoded
            self._answered |= self.phase == Phase.CUE
