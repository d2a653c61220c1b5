"""Motor imagery: event-related desynchronisation (ERD) of mu and beta, and beta's rebound."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from twin.arrays import Floats
from twin.eeg.source import Activity
from twin.errors import TwinError
from twin.subjects.brain import IMAGINABLE, is_beta
from twin.subjects.noise import ramp
from twin.subjects.responses.base import Block, Response

# While steering, effort is drawn anew about as often as cues would come.
_BOUT_SECONDS = 4.0
_SETTLED_SECONDS = 3.0


def rebound(erd: Floats, share: float, since_end: Floats) -> Floats:
    course = ramp(since_end, 0.2, 0.6) - ramp(since_end, 0.8, 1.4)
    return np.outer(share * is_beta(len(erd)) * np.maximum(erd, 0), course)


@dataclass
class Imagining:
    erd: Floats
    rebound: float
    start: float
    end: float = math.inf

    def add_to(self, block: Block) -> None:
        held = ramp(block.times, self.start, 0.5) * (1 - ramp(block.times, self.end, 0.6))
        block.erd += np.outer(self.erd, held)
        if self.end < math.inf:
            depth = min(max(self.end - self.start, 0), 1)
            block.erd -= rebound(depth * self.erd, self.rebound, block.times - self.end)


@dataclass
class Grading:
    """Imagery that passes from one mixture to the next, with no rest between."""

    level: Floats
    """The ERD after the changes that have settled."""
    rebound: float
    changes: list[tuple[float, Floats]] = field(default_factory=list)
    end: float = math.inf

    def head_for(self, erd: Floats, start: float, now: float) -> None:
        while self.changes and self.changes[0][0] < now - _SETTLED_SECONDS:
            self.level = self.level + self.changes.pop(0)[1]
        start = max([start, *(earlier for earlier, _ in self.changes)])
        self.changes.append((start, erd - self.level - sum(step for _, step in self.changes)))

    def add_to(self, block: Block) -> None:
        block.erd += self.level[:, None]
        for start, step in self.changes:
            block.erd += np.outer(step, ramp(block.times, start, 0.5))
            block.erd -= rebound(-step, self.rebound, block.times - start)


class ImageryResponse(Response):
    _imagined: str | None = None
    _current: Imagining | None = None
    _mixture: tuple[tuple[str, float], ...] = ()
    _grading: Grading | None = None
    _bout_end = _bout_effort = 0.0

    def follow(self, activity: Activity, now: float) -> bool:
        changed = self._imagine(None if activity.mixture else activity.imagery, now)
        changed |= self._grade(activity.mixture, now)
        if changed:
            self.fatigue.set_working(bool(self._current or self._grading), now)
        return changed

    def _start(self, now: float) -> float:
        return now + self.traits.reaction_time * self.varied(0.25)

    def _effort(self, now: float) -> float:
        effort = self.varied(0.2) * (1 - 0.4 * self.fatigue.at(now))
        return effort * (self.rng.uniform() >= self.traits.lapses)

    def _grade(self, mixture: tuple[tuple[str, float], ...], now: float) -> bool:
        if mixture == self._mixture and not (mixture and now >= self._bout_end):
            return False
        _check([name for name, _ in mixture])
        self._mixture, known = mixture, self.subject.erd
        nothing = np.zeros_like(known["left"])
        if not self._grading:
            self._grading, self._bout_end = Grading(nothing, self.traits.rebound), now
            self.episodes.append(self._grading)
        if now >= self._bout_end:
            self._bout_effort, self._bout_end = self._effort(now), now + _BOUT_SECONDS
        erd = sum((share * known.get(name, nothing) for name, share in mixture), nothing)
        self._grading.head_for(self._bout_effort * erd, start := self._start(now), now)
        if not mixture:
            self._grading.end, self._grading = start, None
        return True

    def _imagine(self, imagined: str | None, now: float) -> bool:
        if imagined == self._imagined:
            return False
        _check([imagined])
        start, effort = self._start(now), self._effort(now)
        if self._current:
            self._current.end = start
        self._imagined, self._current = imagined, None
        if imagined in self.subject.erd:
            erd = effort * self.subject.erd[imagined]
            self._current = Imagining(erd, self.traits.rebound, start)
            self.episodes.append(self._current)
        return True


def _check(imagined: Sequence[str | None]) -> None:
    if unknown := [name for name in imagined if name not in (None, *IMAGINABLE)]:
        raise TwinError(
            f"The virtual subject cannot imagine {unknown[0]!r}, only {', '.join(IMAGINABLE)}. "
            "Choose one with task.mapping, or use a person's EEG with eeg.files or eeg=lsl."
        )
