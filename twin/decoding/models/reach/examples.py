"""Calibration EEG as the live front end would have given it, with each reach's onset."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.decoding.models.slow import Indices, SlowFrontEnd, slow_sections
from twin.decoding.trials import require_trials, trials_of
from twin.eeg.filters import blocks
from twin.eeg.recording import Recording

RATE = 16
BEFORE, AFTER = 2 * RATE, 2 * RATE
"""The ticks that a usable reach has on each side of its onset."""
FOLDS = 5


class TickStream:
    """Low-passes and decimates, then takes away each channel's running mean.

    The mean starts as that of all ticks so far. A plain high-pass would take one noisy sample
    for the level, and need many seconds after each gap to forget it.
    """

    def __init__(self, band: tuple[float, float], sfreq: float) -> None:
        self._front = SlowFrontEnd(slow_sections((0, band[1]), sfreq), sfreq, RATE)
        self._least_share = -math.expm1(-math.tau * band[0] / RATE)
        self.reset()

    def reset(self) -> None:
        self._front.reset()
        self._level: Floats | float = 0.0
        self.count = 0

    def process(self, samples: Floats) -> tuple[Floats, Indices]:
        ticks, ends = self._front.process(samples)
        for tick in ticks.T:
            self.count += 1
            self._level += (tick - self._level) * max(1 / self.count, self._least_share)
            tick[:] -= self._level
        return ticks, ends


@dataclass(frozen=True)
class Ticks:
    values: Floats
    """Rows × ticks: the unbroken parts, one after another."""
    settled: NDArray[np.bool_]
    """For each tick, whether BEFORE ticks lead up to it without a break."""
    onsets: Indices
    targets: Indices
    all_onsets: Indices
    """With the reaches that are too near a break to be used, but are still no rest."""

    def epochs(self, offsets: Indices) -> Floats:
        """Reaches × rows × offsets."""
        return self.values[:, self.onsets[:, None] + offsets].swapaxes(0, 1)

    def outside(self, first: float, last: float) -> NDArray[np.bool_]:
        """The settled ticks that lie within these seconds of no onset."""
        found = self.settled.copy()
        for onset in self.all_onsets.tolist():
            found[max(0, onset + round(first * RATE)) : max(0, onset + round(last * RATE))] = False
        return found

    def folds(self) -> Iterator[tuple["Ticks", slice]]:
        """For each of five stretches: the reaches outside it, and its own ticks."""
        firsts = [block[0] for block in np.array_split(self.onsets, FOLDS)]
        edges = [0, *(first - BEFORE for first in firsts[1:]), self.values.shape[1]]
        for start, end in pairwise(edges):
            kept = (self.onsets + AFTER < start) | (self.onsets - BEFORE >= end)
            others = replace(self, onsets=self.onsets[kept], targets=self.targets[kept])
            yield others, slice(start, end)


def gather_ticks(
    parts: Sequence[Recording], classes: Sequence[str], band: tuple[float, float]
) -> Ticks:
    """From recordings without gaps, whose events start at the onset of a reach."""
    values, settled, reaches, first = [], [], [], 0
    for part in parts:
        front = TickStream(band, part.sfreq)
        values += [front.process(block)[0] for block in blocks(part.data)]
        count = front.count
        settled.append(np.arange(count) >= BEFORE)
        for trial in trials_of(part, classes):
            tick = round(trial.onset * RATE / part.sfreq) - 1
            usable = BEFORE <= tick < count - AFTER
            reaches.append((first + tick, classes.index(trial.label), usable))
        first += count
    onsets, targets, usable = np.array(reaches, int).reshape(-1, 3).T
    kept = usable == 1
    require_trials([classes[target] for target in targets[kept]], classes, least=FOLDS)
    return Ticks(np.hstack(values), np.hstack(settled), onsets[kept], targets[kept], onsets)
