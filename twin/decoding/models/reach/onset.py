"""Finds a self-paced reach by its readiness potential: an LDA on the last two seconds."""

from dataclasses import replace

import numpy as np
from scipy import stats
from scipy.signal import find_peaks

from twin.arrays import Floats
from twin.decoding.models.reach.examples import BEFORE, RATE, Reaches
from twin.decoding.training.discriminant import fit_lda
from twin.errors import TwinError

WINDOW = BEFORE
COMPONENTS = 1
_POOLING = 2
_EVOKED = np.arange(-RATE, RATE // 2)
_AT_ONSET = np.arange(-1, 2)
_NEAR_ONSET_SECONDS = (-1.0, 0.75)
# From the onset: the person prepares or moves. All else is rest.
_REACH_SECONDS = (-1.5, 2.5)
_SHRINKAGE = 0.02
_LEAST_REST_SECONDS = 10


def onset_filters(reaches: Reaches, white: Floats) -> Floats:
    """The combinations of channels in which the mean reach stands out most, as in xDAWN."""
    evoked = white @ reaches.epochs(_EVOKED).mean(axis=0)
    axes = np.linalg.svd(evoked, full_matrices=False)[0][:, :COMPONENTS]
    return np.asarray(axes.T @ white)


def fit_onset(reaches: Reaches, white: Floats, false_starts: float) -> tuple[Floats, Floats, float]:
    """Spatial filters, a kernel (filters × WINDOW) over their output, and the kernel's threshold.

    The threshold comes from stretches whose reaches were held out.
    """
    scores = np.zeros(reaches.values.shape[1])
    for others, held in reaches.folds():
        settled = others.settled.copy()
        settled[held] = False
        filters, kernel, bias = _fit(replace(others, settled=settled), white)
        scores[held] = (_windows(filters @ reaches.values)[held] * kernel).sum(axis=(1, 2)) + bias
    filters, kernel, bias = _fit(reaches, white)
    return (
        filters,
        kernel,
        _threshold(scores, reaches.outside(*_REACH_SECONDS), false_starts) - bias,
    )


def _windows(signals: Floats) -> Floats:
    padded = np.pad(signals, ((0, 0), (WINDOW - 1, 0)))
    return np.lib.stride_tricks.sliding_window_view(padded, WINDOW, axis=1).swapaxes(0, 1)


def _fit(reaches: Reaches, white: Floats) -> tuple[Floats, Floats, float]:
    filters = onset_filters(reaches, white)
    windows = _windows(filters @ reaches.values)
    reaching = windows[(reaches.onsets[:, None] + _AT_ONSET).ravel()]
    other = windows[reaches.outside(*_NEAR_ONSET_SECONDS)][::2]
    examples = np.concatenate([other, reaching])
    pooled = examples.reshape(len(examples), -1, _POOLING).mean(axis=2)
    lda = fit_lda(pooled, np.arange(len(examples)) >= len(other), _SHRINKAGE)
    kernel = np.repeat(lda.weights[1] / _POOLING, _POOLING).reshape(len(filters), WINDOW)
    return filters, kernel, float(lda.bias[1])


def _threshold(scores: Floats, resting: np.ndarray, false_starts: float) -> float:
    """The level that so many separate peaks a minute of rest rise above.

    A few minutes hold too few such peaks to count, so it is Rice's level for Gaussian noise,
    unless clearly more of them pass that.
    """
    seconds = resting.sum() / RATE
    if seconds < _LEAST_REST_SECONDS:
        raise TwinError(
            f"Calibration has {seconds:.0f} s of rest between its reaches, too little to tell a "
            "reach from. Record trials at least 5 s apart."
        )
    mean, spread = scores[resting].mean(), scores[resting].std()
    rises = (scores[:-1] < mean) & (scores[1:] >= mean) & resting[1:]
    allowed = false_starts * seconds / 60
    gaussian = mean + spread * np.sqrt(2 * np.log(max(rises.sum() / allowed, 1)))
    at_rest = np.where(resting, scores, scores.min())
    peaks = np.sort(at_rest[find_peaks(at_rest, distance=2 * RATE)[0]])[::-1]
    surprising = int(stats.poisson.ppf(0.9, allowed))
    return float(np.max(peaks[surprising : surprising + 1], initial=gaussian))
