"""The interface of every EEG source: virtual, replayed or live."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from twin.arrays import Floats
from twin.eeg.recording import Recording


@dataclass(frozen=True)
class Movement:
    """One executed movement of a hand. Give it anew at every read, with `until_onset` counted down.

    Announce it 2 s ahead, or as early as the user knows of it: the brain's preparation starts no
    sooner than a reaction time after that. Withdrawn before its onset, it is called off; withdrawn
    later, it runs to its end. An onset that shifts by more than 0.1 s makes it another movement.
    """

    hand: str
    """left or right."""
    until_onset: float
    """Seconds from the first sample of this read to the onset; negative after it."""
    duration: float = 1.0
    """Seconds from onset to end. It may be revised until the movement has ended."""
    direction: float | None = None
    """Of the reach, in radians: 0 is to the user's right, π/2 away. It may change in mid-reach."""


@dataclass(frozen=True)
class ActivityPart:
    """Something more that a paradigm has the user see or do, such as gazing at a flicker.

    A subclass adds plain values as fields: parts are compared, and sent to other processes.
    """

    response: ClassVar[str]
    """The virtual subject's `Response` to it, as module:Name."""


_Part = TypeVar("_Part", bound=ActivityPart)


@dataclass(frozen=True)
class Activity:
    """What the simulated user sees and does. A person's EEG takes no notice of it.

    It holds from the first sample of the read. The virtual subject adds its own reaction time.
    """

    imagery: str | None = None
    """The class that is being imagined (left, right, hands, feet, rest); None between tasks."""
    cue: str | None = None
    """What the screen shows: a class, "cross", "imagine", or None when it is blank.

    Each new cue evokes the same visual response and P300, also in a user who only watches.
    """
    movement: Movement | None = None
    """The movement that is being prepared or made."""
    parts: tuple[ActivityPart, ...] = ()
    mixture: tuple[tuple[str, float], ...] = ()
    """Graded imagery: classes with their shares. Recordings hold none, and go by `imagery`."""

    def part(self, kind: type[_Part]) -> _Part | None:
        return next((part for part in self.parts if isinstance(part, kind)), None)


@dataclass(frozen=True)
class Chunk:
    samples: Floats
    """Channels × new samples, µV. There may be none."""
    after_gap: bool = False
    """Samples were lost before these, so filters and windows must start afresh."""
    age: float = 0.0
    """Seconds since the newest sample that has arrived so far was taken (live sources)."""
    held: bool = False
    """A recording is waiting for the next trial, so the lack of samples is no fault."""


class Script(ABC):
    """The trials that a recording dictates.

    A scripted source plays on without skipping a sample. It ends a chunk exactly at the onset of
    the cued-up trial and again at that trial's end, then holds until the next is cued up.
    """

    @abstractmethod
    def __len__(self) -> int: ...

    @abstractmethod
    def cue_up(self) -> str:
        """Play on towards the next trial, and return its class."""

    def cue_again(self) -> bool:
        """Play on towards another try of the same trial, if the recording holds one."""
        return False

    def flashing(self) -> list[int]:
        """The items that light up at the next sample. Each flash is told once."""
        return []

    @property
    @abstractmethod
    def trial_started(self) -> bool:
        """Every sample before the cued-up trial has been read."""

    @property
    @abstractmethod
    def trial_ended(self) -> bool:
        """Every sample of the cued-up trial has been read."""


class EEGSource(ABC):
    """Built as `Source(settings, classes)`, with all the settings and the scenario's classes."""

    channels: tuple[str, ...]
    sfreq: float
    classes: tuple[str, ...]
    """The scenario's classes, less those that a recording has no label for."""
    synthetic: bool
    live: bool = False
    """Samples arrive by the wall clock."""
    script: Script | None = None
    """Set while a recording dictates the trials of the current stage."""
    recordings: Sequence[Recording] = ()
    """What a source of stored EEG will play."""
    longest_cue: float = float("inf")
    """Seconds for which one intent can be kept up: a drawn trial has its recorded length."""
    warnings: Sequence[str] = ()
    """What a reader of the results should know about this EEG."""
    chance: float | None = None
    """What a constant answer scores, where the test trials are all of one class."""

    @abstractmethod
    def reset(self, seed: np.random.SeedSequence) -> None:
        """Start afresh, in the test stage."""

    def begin_stage(self, calibrating: bool) -> None:  # noqa: B027
        """A new block of trials starts: recordings change part, and a virtual subject drifts."""

    @abstractmethod
    def read(self, due: int, activity: Activity) -> Chunk:
        """The next `due` samples. A live source gives what has arrived, and never blocks."""

    def flashing(self) -> list[int] | None:
        """Where stored EEG dictates the flashes: the items that light up at the next sample."""
        return self.script.flashing() if self.script else None

    def mark(self, text: str) -> None:  # noqa: B027
        """Announce a cue or a decision to other programs."""

    def describe(self) -> dict[str, Any]:
        """Further facts for the run's summary and report."""
        return {}

    def close(self) -> None:  # noqa: B027
        """Let go of streams and processes. Safe to call twice."""
