"""The default decoder: tangent spaces of the mu and beta bands, with drift correction."""

import math
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.decoding.channels import motor_relevance, wants_motor
from twin.decoding.discriminant import fit_discriminant
from twin.decoding.drift import DriftTracker
from twin.decoding.geometry import covariance, inverse_root, log_map, softmax
from twin.decoding.interface import Prediction
from twin.decoding.settings import RiemannSettings
from twin.decoding.windowed import WindowedDecoder
from twin.eeg.filters import HIGHEST_EDGE, MAINS_HZ, band_pass, notches
from twin.eeg.recording import Recording

SHRINKAGE = 0.003
_LEAST_PAUSES = 6


class RiemannDecoder(WindowedDecoder):
    """Covariances, mapped to the tangent space at their Riemannian mean, and shrinkage LDA.

    Whitening by the symmetric root keeps each row of a tangent matrix at its electrode. So the
    entries can be weighted by how near they lie to the hand and foot areas: a prior that spares
    the few calibration trials from finding those areas. It knows no class.
    """

    settings: RiemannSettings

    def _learn(self, parts: list[Recording]) -> None:
        from pyriemann.tangentspace import TangentSpace

        mains = notches(MAINS_HZ, self.sfreq)
        self.model["sections"] = np.array(
            [np.vstack([band_pass(band, self.sfreq), mains]) for band in self._bands()]
        )
        trials, pauses, labels = [], [], []
        for example in self._examples(parts, per_trial=8):
            trials.append(np.array([covariance(window, SHRINKAGE) for window in example.windows]))
            labels.append(example.target)
            if example.pause is not None:
                pauses.append(covariance(example.pause, SHRINKAGE))
        by_band = np.array([trial.mean(axis=0) for trial in trials]).swapaxes(0, 1)
        whitener = inverse_root(np.array([TangentSpace().fit(each).reference_ for each in by_band]))
        prior = self._prior()
        windows = [(log_map(trial, whitener) * prior).reshape(len(trial), -1) for trial in trials]
        classifier = fit_discriminant(windows, np.array(labels))
        weights = classifier.weights * np.tile(prior.ravel(), len(whitener))
        self.model |= {"whitener": whitener, "weights": weights, "bias": classifier.bias}
        if self.settings.recentre and len(pauses) >= _LEAST_PAUSES:
            scores = np.array([self._scores(pause) for pause in pauses])
            # From one pause to the next, so that drift within calibration is not taken for noise.
            spread = math.sqrt((np.diff(scores, axis=0) ** 2).sum(axis=1).mean() / 2)
            self.model |= {"pause_scores": scores.mean(axis=0), "pause_spread": spread or 1.0}

    def _bands(self) -> list[tuple[float, float]]:
        """The band, halved at its geometric middle if it is wide: 8–30 Hz gives mu and beta."""
        low, high = self.settings.band
        high = min(high, HIGHEST_EDGE * self.sfreq)
        middle = math.sqrt(low * high)
        return [(low, middle), (middle, high)] if 0 < 3 * low < high else [self.settings.band]

    def _prior(self) -> Floats:
        relevance = np.ones(len(self.channels))
        if wants_motor(self.settings.channels):
            relevance = motor_relevance(self.channels)
        return np.sqrt(np.outer(relevance, relevance))

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self._drift = None
        if "pause_scores" in state:
            self._drift = DriftTracker(self.model["pause_scores"], state["pause_spread"])

    def _scores(self, covariances: Floats) -> Floats:
        tangent = log_map(covariances, self.model["whitener"])
        return np.asarray(self.model["weights"] @ tangent.ravel() + self.model["bias"])

    def _observe_pause(self, window: Floats) -> None:
        if self._drift:
            self._drift.observe(self._scores(covariance(window, SHRINKAGE)))

    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        scores = self._scores(covariance(window, SHRINKAGE))
        # The classifier is linear, so moving its scores is moving the tangent space's origin.
        return Prediction(
            start, end, softmax(scores - self._drift.offset if self._drift else scores)
        )
