"""What is known before calibration: where other people's classes lay, and that brains mirror."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Indices
from twin.decoding.training.discriminant import Scatter
from twin.eeg.montage import standard_name

# What the pool's pattern of a class is worth at most, in this person's trials of it.
_POOL_TRIALS = 30
# Of the part of a person's means that their mirror image lacks, at least this share is kept.
_LEAST_KEPT = 1 / 3
MIRRORED = {"left": "right", "right": "left"} | {
    name: name for name in ("rest", "hands", "feet", "tongue")
}
"""What each class looks like in a mirror."""


def mirrored_rows(channels: Sequence[str], size: int) -> Indices:
    """For each row of a tangent matrix, that of the electrode opposite, or -1 if there is none."""
    names = [standard_name(name) for name in channels]
    places = {name: index for index, name in enumerate(names) if names.count(name) == 1}
    opposite = [
        re.sub(r"\d+", lambda n: str(int(n[0]) - (-1) ** int(n[0])), name) if name in places else ""
        for name in map(str, names)
    ]
    rows = np.array([places.get(name, -1) for name in opposite])
    return np.concatenate([rows, np.where(rows < 0, -1, rows + len(rows))])[:size]


@dataclass(frozen=True)
class Mirror:
    features: Indices
    """The features that have a counterpart."""
    opposite: Indices
    classes: Indices

    @classmethod
    def of(cls, channels: Sequence[str], size: int, classes: Sequence[str]) -> "Mirror | None":
        """For the upper triangle of matrices of this size. None if a class has no mirror image."""
        if any(MIRRORED.get(name) not in classes for name in classes):
            return None
        rows, upper = mirrored_rows(channels, size), np.triu_indices(size)
        numbers = np.zeros((size, size), int)
        numbers[upper] = numbers.T[upper] = np.arange(len(upper[0]))
        first, second = rows[upper[0]], rows[upper[1]]
        paired = np.flatnonzero((first >= 0) & (second >= 0))
        swapped = np.array([classes.index(MIRRORED[name]) for name in classes])
        return cls(paired, numbers[first, second][paired], swapped)

    def image(self, rows: Floats) -> Floats:
        result = rows.copy()
        result[:, self.features] = rows[:, self.opposite]
        return result


class InformedScatter(Scatter):
    """Each prior counts for less the further the person lies from it, beyond what noise explains.

    So someone who is strong and unlike the others is decoded by their own trials.
    """

    def __init__(
        self, features: Floats, targets: Indices, patterns: Floats, mirror: Mirror | None
    ) -> None:
        self._patterns, self._mirror = patterns, mirror
        super().__init__(features, targets)

    def _residuals(self, residuals: Floats) -> Floats:
        total = self.counts.sum()
        self._variances = (residuals**2).sum(axis=0) * total / max(1, total - len(self.counts))
        if not self._mirror:
            return residuals
        return np.vstack([residuals, self._mirror.image(residuals)]) / np.sqrt(2)

    def _expected(self, offsets: Floats) -> tuple[Floats, float]:
        noise, own, kept = self._variances.sum(), offsets.copy(), 1.0
        if mirror := self._mirror:
            uneven = (offsets - mirror.image(offsets)[mirror.classes])[:, mirror.features] / 2
            by_chance = self._variances[mirror.features].sum() / 2 * np.mean(1 / self.counts)
            kept = max(_LEAST_KEPT, 1 - by_chance * (len(own) - 1) / ((uneven**2).sum() + 1e-12))
            own[:, mirror.features] -= (1 - kept) * uneven
        contrasts = np.linalg.svd(self._patterns, full_matrices=False)[0].T
        unlike = ((contrasts @ (offsets - self._patterns)) ** 2).sum(axis=1)
        unlike -= contrasts**2 @ (noise / self.counts)
        worth = noise / np.maximum(unlike, noise / _POOL_TRIALS + 1e-12) / self.counts.mean()
        share = (1 + kept) / 2
        return own + share * (contrasts.T * worth) @ contrasts @ self._patterns, share
