"""Follows drift without labels or pauses, and does not take a long run of one class for it."""

import math
from collections import deque
from itertools import combinations_with_replacement

import numpy as np
from scipy import special

from twin.arrays import Floats
from twin.decoding.profile import Profile

# How many observations are remembered, and the factor by which each fades at the next.
_REMEMBERED, _FADING = 60, 0.96
# In spreads: the bias that is likely even where nothing else in the EEG has changed.
_LEAST_BIAS = 0.3
# Drift usually touches the scores as it does any other direction, and sometimes far more.
_SCALES, _SCALE_ODDS = np.array([1.0, 4.0]), np.array([0.8, 0.2])
# The chance that the classes come equally often, and the least share that any is given.
_BALANCED, _LEAST_SHARE = 0.5, 0.01
# Student's t, so that an artifact moves nothing far.
_TAILS = 10
# A pause is shorter than a cue, and holds the aftermath of the last one. This guess at its
# variance counts as so many of calibration's pauses.
_PAUSE_NOISE, _PAUSE_DOUBT = 2.0, 4
_ITERATIONS = 5


class BiasEstimator:
    """The shift that all classes' scores share, from the latest scores alone.

    Scores that lean to one side are a bias, or a user who keeps asking for one class. So each mix
    of classes is a hypothesis, with the bias that fits it best. They are weighed by how the scores
    cluster, by the pauses if there are any, and by how far the EEG has moved in the many directions
    that no class touches: where nothing else has changed, a large bias is unlikely.
    """

    def __init__(self, profile: Profile, pauses: Floats | None = None) -> None:
        """`pauses` holds the scores of those in calibration."""
        assert profile.separation
        classes, (spread, distance, _) = len(profile.layout), profile.separation
        self._to_spreads = (np.eye(classes) - 1 / classes) @ profile.whitener * (2**0.5 / spread)
        self._to_scores = np.linalg.pinv(self._to_spreads, rcond=1e-9)
        self._means = max(distance, 0.3) * profile.layout
        self._pause = None if profile.pause is None else profile.pause @ self._to_spreads
        self._pause_noise = _PAUSE_NOISE
        if pauses is not None:
            seen = (pauses @ self._to_spreads).var(axis=0, ddof=1).sum() / (classes - 1)
            self._pause_noise += (seen - _PAUSE_NOISE) * len(pauses) / (len(pauses) + _PAUSE_DOUBT)
        mixes, odds = _mixes(classes)
        self._log_mixes = np.log(np.repeat(mixes, len(_SCALES), axis=0))
        self._log_odds = np.log(np.outer(odds, _SCALE_ODDS).ravel())
        self._scales = np.tile(_SCALES, len(mixes))
        self._cues: deque[Floats] = deque(maxlen=_REMEMBERED)
        self._pauses: deque[Floats] = deque(maxlen=_REMEMBERED)
        self._anchor: Floats = np.zeros(classes)
        self.bias: Floats = np.zeros(classes)
        """What to take from the scores."""

    def anchor(self) -> None:
        """From now on, expect the bias to stay where it is, and no longer to be zero."""
        self._anchor = self.bias @ self._to_spreads

    def add(self, scores: Floats, moved: float, pause: bool = False) -> None:
        """A few seconds' scores. `moved` is the EEG's change since the anchor, in its spreads."""
        if not pause:
            self._cues.append(scores @ self._to_spreads)
        elif self._pause is not None:
            self._pauses.append(scores @ self._to_spreads - self._pause)
        shift = self._estimate(_LEAST_BIAS**2 + (self._scales * moved) ** 2)
        self.bias = (self._anchor + shift) @ self._to_scores

    def _estimate(self, variances: Floats) -> Floats:
        """Expectation-maximisation under each hypothesis, and then their weighted mean."""
        classes = len(self._means)
        cues, pauses = (
            np.reshape(each, (-1, classes)) - self._anchor for each in (self._cues, self._pauses)
        )
        fading, pause_fading = (_FADING ** np.arange(len(each))[::-1] for each in (cues, pauses))
        offsets = cues[:, None] - self._means
        usual = np.median(cues, axis=0) if len(cues) else 0.0
        biases = usual - np.exp(self._log_mixes) @ self._means * bool(len(cues))
        for _ in range(_ITERATIONS):
            fits, trust = _student(offsets - biases[:, None, None], 1.0)
            # Student's tails are too heavy to underflow, so these need not be summed as logarithms.
            odds = np.exp(fits + self._log_mixes[:, None])
            totals = odds.sum(axis=2)
            pause_fits, pause_trust = _student(pauses - biases[:, None], self._pause_noise)
            weights = odds * trust * (fading / totals)[..., None]
            pause_weights = pause_trust * pause_fading
            evidence = np.log(totals) @ fading + pause_fits @ pause_fading
            evidence -= (biases**2).sum(axis=1) / (2 * variances)
            precisions = weights.sum(axis=(1, 2)) + pause_weights.sum(axis=1) + 1 / variances
            pulls = np.tensordot(weights, offsets, 2) + pause_weights @ pauses
            biases = pulls / precisions[:, None]
        evidence += self._log_odds - (classes - 1) / 2 * np.log(variances * precisions)
        return np.asarray(special.softmax(evidence) @ biases)


def _student(residuals: Floats, variance: float) -> tuple[Floats, Floats]:
    """Log-likelihoods, and the weight that each residual has in a mean."""
    misfit, power = (
        np.einsum("...i,...i", residuals, residuals) / variance,
        _TAILS + residuals.shape[-1] - 1,
    )
    return -power / 2 * np.log1p(misfit / _TAILS), power / (_TAILS + misfit) / variance


def _mixes(classes: int) -> tuple[Floats, Floats]:
    """Shares of the classes, the equal ones first, and how likely each row is beforehand."""
    parts = next((n for n in (4, 3, 2) if math.comb(classes + n - 1, n) <= 40), 1)
    picks = combinations_with_replacement(range(classes), parts)
    uneven = np.array([np.bincount(pick, minlength=classes) / parts for pick in picks])
    mixes = np.vstack([np.full(classes, 1 / classes), uneven]) + _LEAST_SHARE
    odds = np.array([_BALANCED, *[(1 - _BALANCED) / len(uneven)] * len(uneven)])
    return mixes / mixes.sum(axis=1, keepdims=True), odds
