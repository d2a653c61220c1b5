"""The published classifier of one window: CVA picks ten channels, and an LDA reads four samples."""

import numpy as np
from scipy import linalg

from twin.arrays import Floats, Indices
from twin.decoding.training.discriminant import Discriminant, fit_lda

KEPT_CHANNELS, CHOSEN_CHANNELS, WINDOW = 34, 10, 4
# Four samples of a 1 Hz signal are all but dependent, and a common average takes away a rank.
_RIDGE = 1e-6


def least_ocular(values: Floats, eyes: Floats) -> Indices:
    """The 34 rows that correlate least with the eyes, in their own order."""
    likeness = np.zeros(len(values))
    for eye in eyes - eyes.mean(axis=1, keepdims=True):
        likeness = np.maximum(likeness, np.abs(values @ eye) / (np.linalg.norm(eye) + 1e-12))
    return np.sort(np.argsort(likeness / (values.std(axis=1) + 1e-12))[:KEPT_CHANNELS])


def discriminant_power(samples: Floats, targets: Indices) -> Floats:
    """Each channel's share, from trials × channels, by canonical variate analysis.

    It is the squared within-class correlation with each variate, weighted by its eigenvalue.
    """
    classes, index = np.unique(targets, return_inverse=True)
    means = np.array([samples[index == k].mean(axis=0) for k in range(len(classes))])
    residuals, offsets = samples - means[index], means[index] - samples.mean(axis=0)
    within = residuals.T @ residuals
    within += (_RIDGE * np.trace(within) / len(within) + 1e-12) * np.eye(len(within))
    strengths, variates = linalg.eigh(offsets.T @ offsets, within)
    correlations = within @ variates / np.sqrt(np.diag(within))[:, None]
    power = correlations**2 @ np.maximum(strengths, 0)
    return np.asarray(power / max(power.sum(), 1e-300))


def fit_window(windows: Floats, targets: Indices) -> Discriminant:
    """From trials × channels × WINDOW. It takes such a window, flattened, and reads 40 numbers."""
    chosen = np.argsort(-discriminant_power(windows[..., -1], targets))[:CHOSEN_CHANNELS]
    lda = fit_lda(windows[:, chosen].reshape(len(windows), -1), targets, _RIDGE)
    weights = np.zeros((len(lda.bias), *windows.shape[1:]))
    weights[:, chosen] = lda.weights.reshape(len(weights), len(chosen), -1)
    return Discriminant(weights.reshape(len(weights), -1), lda.bias)
