"""A window of band-passed EEG as a point in the tangent space, whichever of its channels work."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats, Indices
from twin.decoding.geometry import exp_map, inverse_root, log_map, shrunk
from twin.decoding.models.riemann import SHRINKAGE
from twin.decoding.quality import Mask


def lagged_covariance(signals: Floats, delay: int) -> Floats:
    """Of the channels and, with a delay, their copies so many samples late. It is not shrunk."""
    if delay:
        signals = np.concatenate([signals[:, delay:], signals[:, :-delay]])
    return np.asarray(signals @ signals.T * (1 / max(1, signals.shape[1] - 1)))


class TangentSpace:
    """At a reference covariance. A tangent matrix keeps each row at its electrode."""

    def __init__(self, reference: Floats) -> None:
        self.reference, self._whitener = reference, inverse_root(reference)
        self._root = reference @ self._whitener
        self._part: tuple[bytes, Floats, Floats] | None = None

    @classmethod
    def at_mean(cls, covariances: Floats, good: Mask | None = None) -> "TangentSpace":
        """At the Riemannian mean, to which only each window's good channels add."""
        identity = np.eye(covariances.shape[-1])
        logarithms = log_map(shrunk(covariances, SHRINKAGE), identity)
        space = cls(exp_map(logarithms.mean(axis=0), identity))
        for _ in range(2):
            space = space.moved(space.map_all(covariances, good).mean(axis=0))
        return space

    def moved(self, tangent: Floats) -> "TangentSpace":
        return TangentSpace(exp_map(tangent, self._root))

    def map_all(self, covariances: Floats, good: Mask | None = None) -> Floats:
        if good is None or good.all():
            return log_map(shrunk(covariances, SHRINKAGE), self._whitener)
        return np.array([self.map(*pair) for pair in zip(covariances, good, strict=True)])

    def map(self, covariance: Floats, good: Mask) -> Floats:
        """What only a bad channel could have told is taken to be as in the reference."""
        if np.count_nonzero(good) == len(good):
            return log_map(shrunk(covariance, SHRINKAGE), self._whitener)
        if not good.any():
            return np.zeros_like(covariance)
        rows = np.flatnonzero(np.resize(good, len(covariance)))
        whitener, axes = self.part(rows)
        tangent = log_map(shrunk(covariance[np.ix_(rows, rows)], SHRINKAGE), whitener)
        return np.asarray(axes.T @ tangent @ axes)

    def part(self, rows: Indices) -> tuple[Floats, Floats]:
        """These rows' own whitener, and the orthonormal axes that they span in the whole space."""
        if self._part is None or self._part[0] != rows.tobytes():
            whitener = inverse_root(self.reference[np.ix_(rows, rows)])
            self._part = rows.tobytes(), whitener, whitener @ self._root[rows]
        return self._part[1:]


def block_effects(
    values: Floats, targets: Sequence[int] | Indices, blocks: Sequence[int] | Indices, ridge: float
) -> tuple[Floats, Floats]:
    """Each class's and each block's part in rows that are the sum of the two, and noise.

    Where a block holds one class only, the ridge gives the difference to the class.
    """
    classes, count = max(targets) + 1, max(blocks) + 1
    design = np.hstack([np.eye(classes)[targets], np.eye(count)[blocks]])
    penalty = np.diag([1e-9] * classes + [ridge] * count)
    effects = np.tensordot(np.linalg.solve(design.T @ design + penalty, design.T), values, 1)
    return effects[:classes], effects[classes:]
