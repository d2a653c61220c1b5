"""The tangent space of delay-augmented covariances, with drift correction."""

import math
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.decoding.channels import motor_relevance, wants_motor
from twin.decoding.geometry import covariance, inverse_root, log_map, softmax
from twin.decoding.interface import Prediction
from twin.decoding.models.drift import DriftTracker
from twin.decoding.models.windowed import WindowedDecoder
from twin.decoding.profile import Profile
from twin.decoding.training.discriminant import fit_discriminant
from twin.eeg.filters import MAINS_HZ, band_pass, notches
from twin.eeg.recording import Recording
from twin.settings.decoding import RiemannSettings

SHRINKAGE = 0.003
_LEAST_PAUSES = 6
# The delayed copy doubles the matrices, whose cost is cubic: too much for a dense cap.
_MOST_CHANNELS_DELAYED = 32


def band_sections(band: tuple[float, float], sfreq: float) -> Floats:
    """A bank of one filter: the band, less the mains."""
    return np.vstack([band_pass(band, sfreq), notches(MAINS_HZ, sfreq)])[None]


def quarter_period(band: tuple[float, float], sfreq: float, channels: int) -> int:
    """The delay in samples, at the band's geometric middle; 0 for too many channels."""
    if channels > _MOST_CHANNELS_DELAYED:
        return 0
    low, high = band
    return max(1, round(sfreq / math.sqrt(max(low, high / 4) * high) / 4))


class RiemannDecoder(WindowedDecoder):
    """Covariances, mapped to the tangent space at their Riemannian mean, and shrinkage LDA.

    Each channel enters twice, once a quarter of a period late. The covariance then tells mu from
    beta, and holds the phase lags between channels as well as their power.

    Whitening by the symmetric root keeps each row of a tangent matrix at its electrode. So the
    entries can be weighted by how near they lie to the hand and foot areas: a prior that spares
    the few calibration trials from finding those areas. It knows no class.
    """

    settings: RiemannSettings
    takes_short_windows = True

    def _learn(self, parts: list[Recording]) -> None:
        from pyriemann.tangentspace import TangentSpace

        band = self.settings.band
        delay = min(quarter_period(band, self.sfreq, len(self.channels)), self.model["pause"] // 4)
        self.model |= {"sections": band_sections(band, self.sfreq), "delay": delay}
        trials, pauses, labels = [], [], []
        for example in self._examples(parts, per_trial=8):
            trials.append(np.array([self._covariance(window) for window in example.windows]))
            labels.append(example.target)
            if example.pause is not None:
                pauses.append(self._covariance(example.pause))
        space = TangentSpace().fit(np.array([trial.mean(axis=0) for trial in trials]))
        whitener = inverse_root(space.reference_)
        prior = self._prior(len(whitener))
        upper = np.triu_indices(len(whitener))
        windows = [log_map(trial, whitener)[:, *upper] * prior[upper] for trial in trials]
        classifier = fit_discriminant(windows, np.array(labels))
        weights = np.zeros((len(self.classes), *whitener.shape))
        weights[:, *upper] = classifier.weights * prior[upper]
        assert classifier.held_out is not None
        profile = Profile.of_scores(classifier.held_out, np.array(labels))
        self.model |= profile.state() | {
            "whitener": whitener,
            "weights": weights.reshape(len(weights), -1),
            "bias": classifier.bias,
        }
        if self.settings.recentre and len(pauses) >= _LEAST_PAUSES:
            scores = np.array([self._scores(pause) for pause in pauses])
            # From one pause to the next, so that drift within calibration is not taken for noise.
            spread = math.sqrt((np.diff(scores, axis=0) ** 2).sum(axis=1).mean() / 2)
            self.model |= {"pause_scores": scores.mean(axis=0), "pause_spread": spread or 1.0}

    def _prior(self, size: int) -> Floats:
        """The weight of each entry in a tangent matrix's upper triangle."""
        relevance = np.ones(size)
        if wants_motor(self.settings.channels):
            relevance = np.resize(motor_relevance(self.channels), size)
        # An entry off the diagonal stands for its mirror image too.
        return np.sqrt(np.outer(relevance, relevance) * (2 - np.eye(size)))

    def restore(self, state: dict[str, Any]) -> None:
        super().restore(state)
        self.profile, self._drift = Profile.restored(self.model), None
        if "pause_scores" in state:
            self._drift = DriftTracker(self.model["pause_scores"], state["pause_spread"])

    def _covariance(self, window: Floats) -> Floats:
        signals = window[0]
        if delay := self.model["delay"]:
            signals = np.concatenate([signals[:, delay:], signals[:, :-delay]])
        return covariance(signals, SHRINKAGE)

    def _scores(self, matrix: Floats) -> Floats:
        tangent = log_map(matrix, self.model["whitener"])
        return np.asarray(self.model["weights"] @ tangent.ravel() + self.model["bias"])

    def _observe_pause(self, window: Floats) -> None:
        if self._drift:
            self._drift.observe(self._scores(self._covariance(window)))

    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        scores = self._scores(self._covariance(window))
        # The classifier is linear, so moving its scores is moving the features' origin.
        corrected = scores - self._drift.offset if self._drift else scores
        return Prediction(start, end, softmax(corrected), scores)

    def scores(self, prediction: Prediction) -> Floats:
        assert prediction.margins is not None
        return prediction.margins
