"""What flashes evoke: a visual response to each, and an N200 and a P300 to the attended item's.

They last longer than the time between flashes, so they overlap and add up.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Floats
from twin.eeg.source import Activity
from twin.eeg.stimuli import Flashes
from twin.subjects.noise import bump
from twin.subjects.responses.base import Block, Response
from twin.subjects.responses.flicker import visibility

_SECONDS = 0.8
# A target soon after another evokes less.
_RECOVERY_SECONDS = 0.35
_ANATOMY = 17


@dataclass
class _FlashPotential:
    patterns: Floats
    """Channels × (visual, N200, P300), µV."""
    latency: float
    end: float
    """When the flash began."""

    def add_to(self, block: Block) -> None:
        if block.times[0] - self.end < _SECONDS:
            since = block.times - self.end
            visual = bump(since, 0.11, 0.05) - bump(since, 0.17, 0.05)
            late = bump(since, self.latency, 0.14) - 0.25 * bump(since, self.latency + 0.2, 0.15)
            block.scalp += self.patterns @ [visual, -bump(since, self.latency - 0.11, 0.06), late]


class FlashResponse(Response):
    _shown: Flashes | None = None
    _effort = 1.0
    _last_target = -math.inf

    @cached_property
    def _anatomy(self) -> tuple[Floats, float]:
        """The sources' patterns, and this person's P300 latency."""
        head, rng = self.subject.head, self.subject.anatomy(_ANATOMY)
        visual = head.sized(head.under(("O1", "O2"), 0.25).sum(axis=1))
        sides = head.sized(head.under(("PO7", "PO8"), 0.25) @ rng.uniform(0.6, 1, 2))
        late = head.sized(head.under(("Cz", "CPz", "Pz"), 0.4) @ rng.uniform(0.5, 1, 3), "Pz")
        sizes = self.traits.oddball * np.array([0.4, 0.5 * rng.lognormal(0, 0.2), 1])
        return np.column_stack([visual, sides, late]) * sizes, rng.uniform(0.29, 0.36)

    def follow(self, activity: Activity, now: float) -> bool:
        before, shown = self._shown, activity.part(Flashes)
        self._shown = shown
        if bool(shown) != bool(before):
            self._effort = self.varied(0.2)
            self.fatigue.set_working(bool(shown and shown.attended in shown.items), now)
        if not shown or not shown.lit or (before and before.lit == shown.lit):
            return False
        patterns, latency = self._anatomy
        tired, rng = self.fatigue.at(now), self.rng
        seen = visibility(shown)[shown.items.index(shown.lit)]
        # A neighbour's flash catches the attention now and then, and a target's may be missed.
        noticed = rng.uniform() < (1 - self.traits.lapses / 2 if seen == 1 else seen**2)
        size = noticed * self._effort * self.varied(0.3) * (1 - 0.5 * tired)
        size *= -math.expm1((self._last_target - now) / _RECOVERY_SECONDS)
        if noticed:
            self._last_target = now
        latency += 0.06 * tired + 0.025 * self.traits.variability * rng.standard_normal()
        sizes = np.array([0.1 + 0.9 * seen, size, size])
        self.episodes.append(_FlashPotential(patterns * sizes, min(max(latency, 0.2), 0.45), now))
        return True
