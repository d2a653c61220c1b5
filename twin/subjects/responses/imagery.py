"""Motor imagery: event-related desynchronisation (ERD) of mu and beta, and beta's rebound."""

import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.eeg.source import Activity
from twin.errors import TwinError
from twin.subjects.brain import IMAGINABLE, is_beta
from twin.subjects.noise import ramp
from twin.subjects.responses.base import Block, Response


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


class ImageryResponse(Response):
    _imagined: str | None = None
    _current: Imagining | None = None

    def follow(self, activity: Activity, now: float) -> bool:
        if (imagined := activity.imagery) == self._imagined:
            return False
        if imagined not in (None, *IMAGINABLE):
            raise TwinError(
                f"The virtual subject cannot imagine {imagined!r}, only {', '.join(IMAGINABLE)}. "
                "Choose one with task.mapping, or use a person's EEG with eeg.files or eeg=lsl."
            )
        start = now + self.traits.reaction_time * self.varied(0.25)
        effort = self.varied(0.2) * (1 - 0.4 * self.fatigue.at(now))
        effort *= self.rng.uniform() >= self.traits.lapses
        if self._current:
            self._current.end = start
        self._imagined, self._current = imagined, None
        if imagined in self.subject.erd:
            erd = effort * self.subject.erd[imagined]
            self._current = Imagining(erd, self.traits.rebound, start)
            self.episodes.append(self._current)
        self.fatigue.set_working(self._current is not None, now)
        return True
