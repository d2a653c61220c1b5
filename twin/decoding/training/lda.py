"""Shrinkage LDA: fitted by scikit-learn, and then nothing but two arrays."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from twin.arrays import Floats


@dataclass(frozen=True)
class Lda:
    weights: Floats
    """Classes × features."""
    bias: Floats

    def scores(self, features: Floats) -> Floats:
        """Log-probabilities but for a constant, of one row of features or of many."""
        return features @ self.weights.T + self.bias

    def probabilities(self, features: Floats) -> Floats:
        return np.asarray(special.softmax(self.scores(features), axis=-1))


def fit_lda(features: Floats, targets: ArrayLike, shrinkage: float | None = None) -> Lda:
    """From examples × features, with targets 0, 1, ... Classes count equally, however frequent.

    Without `shrinkage` it is Ledoit and Wolf's, which is too little where examples overlap.
    """
    from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

    count = len(np.unique(targets))
    fitted = LinearDiscriminantAnalysis(
        "lsqr", "auto" if shrinkage is None else shrinkage, np.full(count, 1 / count)
    ).fit(features, targets)
    if count > 2:
        return Lda(fitted.coef_, fitted.intercept_)
    halves = np.array([-0.5, 0.5])
    return Lda(halves[:, None] * fitted.coef_, halves * fitted.intercept_)
