"""Shrinkage LDA, also for far more features than trials. Classes always count equally."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from twin.arrays import Floats, Indices
from twin.decoding.trials import class_blocks

# The ridge, as a share of the total variance within classes.
RIDGE = 0.025
_FOLDS = 10


@dataclass(frozen=True)
class Discriminant:
    weights: Floats
    """Classes × features."""
    bias: Floats
    held_out: Floats | None = None
    """Trials × classes: each trial's mean scores, from a fit that had not seen it."""

    def scores(self, features: Floats) -> Floats:
        """Log-probabilities but for a constant, of one row of features or of many."""
        return features @ self.weights.T + self.bias

    def probabilities(self, features: Floats) -> Floats:
        return np.asarray(special.softmax(self.scores(features), axis=-1))


class Scatter:
    """The classes' means, and the regularised covariance of trials about them.

    `balanced` lets each class, and not each trial, have the same say in the covariance.
    """

    def __init__(
        self, features: Floats, targets: Indices, ridge: float = RIDGE, balanced: bool = False
    ) -> None:
        self.counts = np.bincount(targets)
        self.means = np.array([features[targets == k].mean(0) for k in range(len(self.counts))])
        self.centre = self.means.mean(axis=0)
        sizes = len(self.counts) * self.counts[targets, None] if balanced else len(features)
        residuals = (features - self.means[targets]) / np.sqrt(sizes)
        _, spreads, self._axes = np.linalg.svd(self._residuals(residuals), full_matrices=False)
        variances = spreads**2
        # With one trial a class there is no scatter, and the means' own spread sets the scale.
        total = max(variances.sum(), 1e-3 * features.var(axis=0).sum(), 1e-12)
        self.ridge = ridge * total
        self._explained = variances / (variances + self.ridge)

    def _residuals(self, residuals: Floats) -> Floats:
        """The rows whose products sum to the covariance. A subclass may know of more."""
        return residuals

    def _expected(self, offsets: Floats) -> tuple[Floats, float]:
        """Where the classes are taken to lie, and the share of the means' noise that this holds."""
        return offsets, 1.0

    def solve(self, rows: Floats) -> Floats:
        """Rows times the inverse of the covariance, which is never formed."""
        return np.asarray(rows - (rows @ self._axes.T * self._explained) @ self._axes) / self.ridge

    def discriminant(self, noise: float = 0.0) -> Discriminant:
        """`noise` is a new trial's squared distance from its class's true mean.

        A mean of n trials carries 1/n of it, which uncorrected would count against rare classes.
        """
        offsets = self.means - self.centre
        expected, share = self._expected(offsets)
        weights, own = self.solve(expected), share * noise / self.counts
        bias = (own - (weights * offsets).sum(axis=1)) / 2 - weights @ self.centre
        return Discriminant(weights, bias - (bias + weights @ self.centre).mean())


def fit_lda(features: Floats, targets: ArrayLike, shrinkage: float) -> Discriminant:
    """From examples × features. `shrinkage` is scikit-learn's, and above 0."""
    ridge = shrinkage / (1 - shrinkage) / features.shape[1]
    found = Scatter(features, np.asarray(targets, int), ridge, balanced=True).discriminant()
    return Discriminant(found.weights / (1 - shrinkage), found.bias / (1 - shrinkage))


def fit_discriminant(
    windows: Sequence[Floats],
    targets: Indices,
    scatter_of: Callable[[Floats, Indices], Scatter] = Scatter,
) -> Discriminant:
    """From each trial's windows × features. Softmax of the result is a window's probabilities.

    Classes count equally, however many trials they have. The scores' scale is fitted on blocks
    of whole trials that were held out, so a decoder that can read nothing says so.
    """
    features = np.array([trial.mean(axis=0) for trial in windows])
    folds = class_blocks(targets, _FOLDS)
    scores = [np.empty(0)] * len(windows)
    noises = []
    for fold in np.unique(folds):
        held = folds == fold
        scatter = scatter_of(features[~held], targets[~held])
        noises.append(_noise(scatter, features[held], targets[held]) * scatter.ridge)
        model = scatter.discriminant(noises[-1] / scatter.ridge)
        for index in np.flatnonzero(held).tolist():
            # Times the ridge, scores from different numbers of trials share one scale.
            scores[index] = (windows[index] @ model.weights.T + model.bias) * scatter.ridge
    scatter = scatter_of(features, targets)
    model = scatter.discriminant(float(np.mean(noises)) / scatter.ridge)
    best = _best_scale(scores, targets)
    scale, held_out = best * scatter.ridge, best * np.array([each.mean(axis=0) for each in scores])
    return Discriminant(model.weights * scale, model.bias * scale, held_out)


def _noise(scatter: Scatter, features: Floats, targets: Indices) -> float:
    residuals = features - scatter.means[targets]
    distances = (scatter.solve(residuals) * residuals).sum(axis=1)
    return float(np.mean(distances / (1 + 1 / scatter.counts[targets])))


def _best_scale(scores: Sequence[Floats], targets: Indices) -> float:
    """Temperature scaling, with Platt's softened targets so that few trials give no certainty."""
    counts = np.bincount(targets)
    sizes = np.array([len(trial) for trial in scores])
    table, truth = np.vstack(scores), np.repeat(targets, sizes)
    shares = np.repeat(1 / (sizes * counts[targets]), sizes)
    doubt = 1 / (len(targets) + len(counts))
    wanted = np.eye(len(counts))[truth] * (1 - len(counts) * doubt) + doubt
    spread = float(table.std()) or 1.0

    def loss(exponent: float) -> float:
        logarithms = special.log_softmax(table * (np.exp(exponent) / spread), axis=1)
        return float(-shares @ (wanted * logarithms).sum(axis=1))

    # The scale stays positive: even a hopeless decoder has a favourite, held with no confidence.
    return float(np.exp(optimize.minimize_scalar(loss, bounds=(-5, 3)).x)) / spread
