"""Calibration EEG as the live decoder would have filtered it, with each reach's onset."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats, Indices
from twin.decoding.models.slow import Downsampler, slow_sections
from twin.decoding.trials import require_trials, trials_of
from twin.eeg.filters import blocks
from twin.eeg.recording import Recording

RATE = 16
BEFORE, AFTER = 2 * RATE, 2 * RATE
"""The samples that a usable reach has on each side of its onset."""
FOLDS = 5


class SlowPotentials(Downsampler):
    """Low-passes and decimates, then takes away each channel's running mean.

    The mean starts as that of all samples so far. A plain high-pass would take one noisy sample
    for the level, and need many seconds after each gap to forget it.
    """

    def __init__(self, band: tuple[float, float], sfreq: float) -> None:
        super().__init__(slow_sections((0, band[1]), sfreq), sfreq, RATE)
        self._least_share = -math.expm1(-math.tau * band[0] / RATE)
        self._level: Floats | float = 0.0

    def process(self, samples: Floats) -> tuple[Floats, Indices]:
        kept, ends = super().process(samples)
        for count, sample in enumerate(kept.T, self.count - len(ends) + 1):
            sample[:] = self._centred(sample, count)
        return kept, ends

    def step(self, samples: Floats) -> Floats:
        return self._centred(super().step(samples), self.count)

    def _centred(self, sample: Floats, count: int) -> Floats:
        self._level += (sample - self._level) * max(1 / count, self._least_share)
        return sample - self._level


@dataclass(frozen=True)
class Reaches:
    values: Floats
    """Rows × samples: the unbroken parts, one after another."""
    settled: NDArray[np.bool_]
    """For each sample, whether BEFORE samples lead up to it without a break."""
    onsets: Indices
    targets: Indices
    all_onsets: Indices
    """With the reaches that are too near a break to be used, but are still no rest."""

    def epochs(self, offsets: Indices) -> Floats:
        """Reaches × rows × offsets."""
        return self.values[:, self.onsets[:, None] + offsets].swapaxes(0, 1)

    def outside(self, first: float, last: float) -> NDArray[np.bool_]:
        """The settled samples that lie within these seconds of no onset."""
        found = self.settled.copy()
        for onset in self.all_onsets.tolist():
            found[max(0, onset + round(first * RATE)) : max(0, onset + round(last * RATE))] = False
        return found

    def folds(self) -> Iterator[tuple["Reaches", slice]]:
        """For each of five stretches: the reaches outside it, and its own samples."""
        firsts = [block[0] for block in np.array_split(self.onsets, FOLDS)]
        edges = [0, *(first - BEFORE for first in firsts[1:]), self.values.shape[1]]
        for start, end in pairwise(edges):
            kept = (self.onsets + AFTER < start) | (self.onsets - BEFORE >= end)
            others = replace(self, onsets=self.onsets[kept], targets=self.targets[kept])
            yield others, slice(start, end)


def gather_reaches(
    parts: Sequence[Recording], classes: Sequence[str], band: tuple[float, float]
) -> Reaches:
    """From recordings without gaps, whose events start at the onset of a reach."""
    values, settled, found, first = [], [], [], 0
    for part in parts:
        slow = SlowPotentials(band, part.sfreq)
        values += [slow.process(block)[0] for block in blocks(part.data)]
        count = slow.count
        settled.append(np.arange(count) >= BEFORE)
        for trial in trials_of(part, classes):
            sample = round(trial.onset * RATE / part.sfreq) - 1
            usable = BEFORE <= sample < count - AFTER
            found.append((first + sample, classes.index(trial.label), usable))
        first += count
    onsets, targets, usable = np.array(found, int).reshape(-1, 3).T
    kept = usable == 1
    require_trials([classes[target] for target in targets[kept]], classes, least=FOLDS)
    return Reaches(np.hstack(values), np.hstack(settled), onsets[kept], targets[kept], onsets)
