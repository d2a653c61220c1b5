"""What every response is made of: episodes in time, and what those add to a block of EEG.

Everything is causal: an episode that is added or changed now leaves earlier samples as they were.
That is what lets the source draw a block ahead, and mix it again when the activity changes.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from twin.arrays import Floats
from twin.eeg.source import Activity
from twin.subjects.subject import Subject

_TIRING_SECONDS, _RECOVERY_SECONDS = 900.0, 1200.0
_AFTERMATH_SECONDS = 4.0


@dataclass
class Block:
    times: Floats
    """Seconds since the source was reset."""
    erd: Floats
    """Rhythm sources × samples: the fall in power, dB."""
    scalp: Floats
    """Channels × samples, µV. Add a source's pattern times its course."""
    muscle: Floats
    """Noise with an RMS of 1, for a response to shape."""
    alpha: Callable[[], Floats]
    """What the posterior alpha rhythm has given to `scalp`, for a response to block."""


class Episode(Protocol):
    end: float
    """It is dropped 4 s after this."""

    def add_to(self, block: Block) -> None:
        """May be asked again for the same block, so it draws nothing and changes nothing."""


class Fatigue:
    """From 0 (rested) to 1."""

    def __init__(self, rate: float) -> None:
        self._rate, self._level, self._since, self._working = rate, 0.0, 0.0, False

    def at(self, now: float) -> float:
        elapsed = now - self._since
        if not self._working:
            return self._level * math.exp(-elapsed / _RECOVERY_SECONDS)
        worn = -math.expm1(-elapsed * self._rate / _TIRING_SECONDS)
        return self._level + (1 - self._level) * worn

    def set_working(self, working: bool, now: float) -> None:
        self._level, self._since, self._working = self.at(now), now, working


class Response(ABC):
    """Has a generator of its own, so that it never shifts the draws of another."""

    def __init__(self, subject: Subject, fatigue: Fatigue, rng: np.random.Generator) -> None:
        self.subject, self.traits, self.fatigue, self.rng = subject, subject.traits, fatigue, rng
        self.episodes: list[Episode] = []

    @abstractmethod
    def follow(self, activity: Activity, now: float) -> bool:
        """Called at every read. Start, change or end episodes, and say whether any was."""

    def add_to(self, block: Block) -> None:
        self.episodes = [e for e in self.episodes if e.end + _AFTERMATH_SECONDS > block.times[0]]
        for episode in self.episodes:
            episode.add_to(block)

    def varied(self, spread: float) -> float:
        """A factor around 1, for one trial."""
        spread *= self.traits.variability
        return math.exp(spread * self.rng.standard_normal() - spread**2 / 2)
