"""Calibration EEG as the live front end would have given it, with each reach's onset."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.decoding.trials import require_trials, trials_of
from twin.eeg.recording import Recording
from twin.potentials.front_end import Indices, SlowFrontEnd

RATE = 16
BEFORE, AFTER = 2 * RATE, 2 * RATE
"""The ticks that a usable reach has on each side of its onset."""
FOLDS = 5
_BLOCK = 16384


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
        for start, end in zip(edges, edges[1:], strict=False):
            kept = (self.onsets + AFTER < start) | (self.onsets - BEFORE >= end)
            others = replace(self, onsets=self.onsets[kept], targets=self.targets[kept])
            yield others, slice(start, end)


def gather_ticks(parts: Sequence[Recording], classes: Sequence[str], sections: Floats) -> Ticks:
    """From recordings without gaps, whose events start at the onset of a reach."""
    values, settled, reaches, first = [], [], [], 0
    for part in parts:
        front = SlowFrontEnd(sections, part.sfreq, RATE)
        for block in range(0, part.data.shape[1], _BLOCK):
            values.append(front.process(part.data[:, block : block + _BLOCK])[0])
        count = sum(each.shape[1] for each in values) - first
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
