"""What a new cue evokes: P1 and N1, the P300, and a look to its side."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Floats
from twin.eeg.source import Activity
from twin.subjects.noise import bump, ramp
from twin.subjects.responses.base import Block, Response

_SIDES = {"left": -1.0, "right": 1.0}


@dataclass
class EvokedPotential:
    patterns: Floats
    """Channels × (visual, P300), µV."""
    latency: float
    end: float
    """When the stimulus appeared: all that it evokes is aftermath."""

    def add_to(self, block: Block) -> None:
        since = block.times - self.end
        visual = 0.45 * bump(since, 0.1, 0.045) - 0.6 * bump(since, 0.165, 0.055)
        block.scalp += self.patterns @ [visual, bump(since, max(self.latency, 0.2), 0.16)]


@dataclass
class _Look:
    pattern: Floats
    start: float
    end: float

    def add_to(self, block: Block) -> None:
        away = ramp(block.times, self.start, 0.06) * (1 - ramp(block.times, self.end, 0.08))
        block.scalp += np.outer(self.pattern, away)


class CueResponse(Response):
    _cue: str | None = None
    _look: _Look | None = None

    @cached_property
    def _patterns(self) -> Floats:
        head = self.subject.head
        visual = head.sized(head.under(("O1", "O2"), 0.25).sum(axis=1))
        late = head.sized(head.under(("Pz", "PO3", "PO4", "CPz"), 0.4).sum(axis=1), "Pz")
        return np.column_stack([self.traits.p300 * visual, self.traits.p300 * late, head.eyes()[1]])

    def follow(self, activity: Activity, now: float) -> bool:
        if activity.cue == self._cue:
            return False
        self._cue = activity.cue
        if self._look:
            self._look.end = min(self._look.end, now + 0.2)
        if self._cue is None:
            return True
        tired, rng = self.fatigue.at(now), self.rng
        latency = 0.33 + 0.12 * tired + 0.02 * self.traits.variability * rng.standard_normal()
        sizes = self.varied(0.25) * np.array([1, 1 - 0.7 * tired])
        self.episodes.append(EvokedPotential(self._patterns[:, :2] * sizes, latency, now))
        # Some looks fall short or never come, and the eyes return when they will.
        extent, stay = max(rng.normal(1, 0.7), 0), rng.uniform(0.8, 4)
        if self._cue in _SIDES:
            pattern = self.traits.gaze * extent * _SIDES[self._cue] * self._patterns[:, 2]
            self._look = _Look(pattern, now + 0.22, now + stay)
            self.episodes.append(self._look)
        return True
