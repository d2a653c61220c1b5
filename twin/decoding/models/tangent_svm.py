"""The decoder of Choi and colleagues (2024): trained by the libraries, run from plain arrays."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from twin.arrays import Floats, Indices
from twin.decoding.geometry import covariance, inverse_root, log_map, shrunk
from twin.decoding.interface import Prediction, State
from twin.decoding.models.settings import TangentSvmSettings
from twin.decoding.models.windowed import WindowedDecoder
from twin.decoding.trials import common_channels, conform, labels_of, trials_of
from twin.eeg.filters import band_pass
from twin.eeg.montage import cap_channels, channel_key
from twin.eeg.recording import Recording

RATE = 160.0
EPSILON = 1e-6
"""The share of the mean variance that is added to a covariance's diagonal."""
# Every training window may become a support vector, which each prediction pays for.
_TRAINING_WINDOWS = 300
_WINDOWS_AT_ONCE = 16
_DIFFERENCE = (1.0, -1.0, 0.0, 1.0, 0.0, 0.0)


def paper_channels(available: Sequence[str]) -> tuple[str, ...]:
    """The paper's 30 electrodes from a cap that has most of them and more; else the whole cap."""
    cap = {channel_key(name) for name in cap_channels("motor30")}
    shared = tuple(name for name in available if channel_key(name) in cap)
    return shared if len(available) > len(cap) and 2 * len(shared) > len(cap) else tuple(available)


def sections_for(band: tuple[float, float], sfreq: float, difference: bool) -> Floats:
    sections = band_pass(band, sfreq)
    return np.vstack([sections, _DIFFERENCE]) if difference else sections


def at_paper_rate(recordings: Sequence[Recording]) -> list[Recording]:
    sfreq = min(RATE, *(recording.sfreq for recording in recordings))
    return conform(recordings, common_channels(recordings), sfreq)


class TangentSvm(WindowedDecoder):
    """With more than two classes, one machine tells each class from the rest."""

    settings: TangentSvmSettings

    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        super().fit(at_paper_rate(recordings), classes)

    def _choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]:
        if self.settings.channels == ("paper",):
            return paper_channels(available)
        return super()._choose_channels(available)

    def _learn(self, parts: list[Recording]) -> None:
        from pyriemann.tangentspace import TangentSpace

        from twin.decoding.training.svm import as_arrays, calibrated_svm

        sections = sections_for(self.settings.band, self.sfreq, self.settings.difference)
        self.model["sections"] = sections[None]
        covariances, targets, trials = self.training_set(parts)
        space = TangentSpace().fit(covariances)
        features = space.transform(covariances)
        positives = range(len(self.classes)) if len(self.classes) > 2 else [1]
        machines = [calibrated_svm(features, targets == k, trials) for k in positives]
        self.model |= {"whitener": inverse_root(space.reference_), **as_arrays(machines, features)}

    def training_set(self, parts: list[Recording]) -> tuple[Floats, Indices, Indices]:
        """Covariances of windows spread over each trial, with their class and trial numbers."""
        window = self.model["window"]
        rows: list[tuple[Floats, int, int]] = []
        count = max(1, _TRAINING_WINDOWS // len(labels_of(parts, self.classes)))
        for part in parts:
            signals = self._new_bank().process(part.data)[0]
            for trial in (t for t in trials_of(part, self.classes) if t.duration >= window):
                starts = np.linspace(trial.onset + trial.duration - window, trial.onset, count)
                known = self.classes.index(trial.label), len(rows)
                for start in np.unique(starts.astype(int)):
                    rows.append((covariance(signals[:, start : start + window], EPSILON), *known))
        covariances, targets, trials = map(np.array, zip(*rows, strict=True))
        return covariances, targets, trials

    def restore(self, state: State) -> None:
        super().restore(state)
        # pyRiemann's vectors are upper triangles, with √2 on the entries off the diagonal.
        rows, columns = np.triu_indices(len(self.channels))
        self._upper = rows * len(self.channels) + columns
        self._scale = np.where(rows == columns, 1, np.sqrt(2))
        self._support_norms = (self.model["support"] ** 2).sum(axis=1)

    def _predict_some(self) -> list[Prediction]:
        """A step brings several windows, which share the filter's work and NumPy's overheads."""
        ends: list[int] = []
        while self._due <= self._arrived and len(ends) < _WINDOWS_AT_ONCE:
            ends.append(self._due)
            self._schedule(after=self._due)
        signals, length = self._signals_until(ends[-1])[0], self._window
        start = ends[-1] - signals.shape[1]
        windows = (signals[:, end - start - length : end - start] for end in ends)
        shares = self._probabilities(
            np.array([window @ window.T for window in windows]) / (length - 1)
        )
        return [Prediction(end - length, end, row) for end, row in zip(ends, shares, strict=True)]

    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        signals = window[0]
        return Prediction(
            start, end, self._probabilities((signals @ signals.T)[None] / (end - start - 1))[0]
        )

    def _probabilities(self, covariances: Floats) -> Floats:
        """Each row is worked out by itself, so its bits do not depend on the others."""
        model = self.model
        tangents = log_map(shrunk(covariances, EPSILON), model["whitener"])
        features = tangents.reshape(len(tangents), -1).take(self._upper, 1) * self._scale
        products = (model["support"] @ features[..., None])[..., 0]
        closeness = 2 * products - self._support_norms - np.vecdot(features, features)[:, None]
        kernels = np.exp(model["gamma"] * closeness[:, None])
        shares = special.expit(np.vecdot(kernels, model["weights"]) + model["bias"])
        if shares.shape[1] == 1:
            return np.concatenate([1 - shares, shares], axis=1)
        return np.asarray(shares / shares.sum(axis=1, keepdims=True))
