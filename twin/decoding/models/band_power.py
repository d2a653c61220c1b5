"""The AX-18A paper's decoder (Ramirez-Moreno and Gutiérrez): band power and pairwise LDA."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray
from scipy import signal, special

from twin.arrays import Floats
from twin.decoding.channels import choose_channels, eye_channels, wants_motor
from twin.decoding.geometry import softmax
from twin.decoding.interface import Prediction
from twin.decoding.models.windowed import WindowedDecoder
from twin.decoding.training.discriminant import fit_lda
from twin.decoding.trials import (
    common_channels,
    conform,
    labels_of,
    require_trials,
    trials_of,
)
from twin.eeg.filters import HIGHEST_EDGE, band_pass, notches
from twin.eeg.montage import positions
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.settings.decoding import BandPowerSettings

_FRONT_END_HZ = (1.0, 100.0)
_HIGHEST_MAP_HZ = 70
_BAND_WIDTH_HZ, _BAND_STEP_HZ = 4.0, 2.0
_NEIGHBOURS = 4
# Nearer electrodes share most of a rhythm, which subtracting them would cancel.
_NEIGHBOUR_METRES = (0.045, 0.11)
_LEAST_POWER = 1e-10


@dataclass(frozen=True)
class RSquaredMaps:
    channels: tuple[str, ...]
    frequencies: Floats
    """In Hz: 1 to 70, or as far as the rate allows."""
    maps: dict[tuple[str, str], Floats]
    """For each pair of classes, channels × frequencies: the variance that the class explains."""


def r_squared_maps(recordings: Sequence[Recording], classes: Sequence[str]) -> RSquaredMaps:
    """Where and at which frequency the trials' power tells each pair of classes apart."""
    require_trials(labels_of(recordings, classes), classes)
    channels = common_channels(recordings)
    parts = conform(recordings, channels, min(each.sfreq for each in recordings))
    frequencies, spectra, targets = _trial_spectra(parts, classes, laplacian(channels))
    shown = (frequencies > 0.5) & (frequencies < _HIGHEST_MAP_HZ + 0.5)
    maps = {
        (classes[first], classes[second]): _r_squared(spectra[..., shown], targets, first, second)
        for first, second in combinations(range(len(classes)), 2)
    }
    return RSquaredMaps(channels, frequencies[shown], maps)


def laplacian(channels: Sequence[str]) -> Floats:
    """Each channel less the mean of its neighbours. Fewer than three surround nothing."""
    places = positions(channels)
    distances = np.linalg.norm(places[:, None] - places, axis=2)
    matrix = np.eye(len(channels))
    for row, away in zip(matrix, distances, strict=True):
        near = np.flatnonzero((away > _NEIGHBOUR_METRES[0]) & (away < _NEIGHBOUR_METRES[1]))
        near = near[np.argsort(away[near], kind="stable")][:_NEIGHBOURS]
        if len(near) >= 3:
            row[near] = -1 / len(near)
    return matrix


def _trial_spectra(
    parts: Sequence[Recording], classes: Sequence[str], mixing: Floats
) -> tuple[Floats, Floats, NDArray[np.int_]]:
    """Frequencies about 1 Hz apart, power as trials × rows × frequencies, and each one's class."""
    sfreq = parts[0].sfreq
    second = round(sfreq)
    spectra, targets = [], []
    for part in parts:
        for trial in trials_of(part, classes):
            samples = mixing @ part.data[:, trial.onset : trial.onset + trial.duration]
            length = min(second, trial.duration)
            spectra.append(signal.welch(samples, sfreq, nperseg=length, nfft=second)[1])
            targets.append(classes.index(trial.label))
    return np.fft.rfftfreq(second, 1 / sfreq), np.array(spectra), np.array(targets)


def _r_squared(powers: Floats, targets: NDArray[np.int_], first: int, second: int) -> Floats:
    either = (targets == first) | (targets == second)
    values = np.log(powers[either] + _LEAST_POWER)
    values -= values.mean(axis=0)
    label = (targets[either] == first) - np.mean(targets[either] == first)
    spread = (values**2).sum(axis=0) * (label @ label)
    return np.asarray(np.tensordot(label, values, 1) ** 2 / np.maximum(spread, _LEAST_POWER))


class BandPowerDecoder(WindowedDecoder):
    """Each pair of classes has its own channels, bands and LDA. r² chooses them."""

    settings: BandPowerSettings

    def _choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]:
        if not wants_motor(self.settings.channels):
            return choose_channels(self.settings.channels, available)
        # The Laplacian of a motor channel reaches beyond the motor ones, but never to the eyes.
        centres = choose_channels(self.settings.channels, available)
        near_eyes = set(eye_channels(available)) - set(centres)
        usable = [name for name in available if name not in near_eyes]
        reached = laplacian(usable)[[usable.index(name) for name in centres]].any(axis=0)
        return tuple(name for name, needed in zip(usable, np.ravel(reached), strict=True) if needed)

    def _learn(self, parts: list[Recording]) -> None:
        pairs = list(combinations(range(len(self.classes)), 2))
        columns = self._choose_features(parts, pairs)
        rows, labels = [], []
        for example in self._examples(parts, per_trial=4):
            rows += [self._log_power(window) for window in example.windows]
            labels += [example.target] * len(example.windows)
        features, targets = np.array(rows), np.array(labels)
        weights, bias = np.zeros((len(pairs), features.shape[1])), np.zeros(len(pairs))
        for index, (first, second) in enumerate(pairs):
            either = (targets == first) | (targets == second)
            lda = fit_lda(features[either][:, columns[index]], targets[either] == second, 0.01)
            weights[index, columns[index]] = lda.weights[1] - lda.weights[0]
            bias[index] = lda.bias[1] - lda.bias[0]
        self.model |= {"weights": weights, "bias": bias, "pairs": np.array(pairs)}

    def _choose_features(
        self, parts: list[Recording], pairs: list[tuple[int, int]]
    ) -> list[list[int]]:
        """Set the filters for each pair's r² peaks, and give the columns that are that pair's."""
        wanted = self.settings.channels
        centres = choose_channels(wanted, self.channels) if wants_motor(wanted) else self.channels
        mixing = laplacian(self.channels)[[self.channels.index(name) for name in centres]]
        frequencies, spectra, targets = _trial_spectra(parts, self.classes, mixing)
        bands = self._candidate_bands()
        inside = np.array([(frequencies >= low) & (frequencies <= high) for low, high in bands])
        powers = spectra @ inside.T
        peaks = [
            _peaks(_r_squared(powers, targets, *pair), self.settings.features) for pair in pairs
        ]
        chosen = sorted({peak for each in peaks for peak in each})
        front_end = np.vstack(
            [band_pass(_FRONT_END_HZ, self.sfreq), notches((self.settings.notch,), self.sfreq)]
        )
        self.model |= {
            "features": [[centres[row], *bands[band]] for row, band in chosen],
            "mixing": np.array([mixing[[row]] for row, _ in chosen]),
            "sections": np.array(
                [np.vstack([front_end, band_pass(bands[band], self.sfreq)]) for _, band in chosen]
            ),
        }
        return [[chosen.index(peak) for peak in each] for each in peaks]

    def _candidate_bands(self) -> list[tuple[float, float]]:
        low = max(self.settings.band[0], _FRONT_END_HZ[0])
        high = min(self.settings.band[1], HIGHEST_EDGE * self.sfreq)
        if high - low < 1:
            raise TwinError(
                f"decoder.band leaves less than 1 Hz between 1 Hz and what {self.sfreq:g} samples "
                "a second can hold. Widen it, or check eeg.sfreq."
            )
        starts = np.arange(low, max(low, high - _BAND_WIDTH_HZ) + 1e-9, _BAND_STEP_HZ)
        return [(float(start), min(float(start) + _BAND_WIDTH_HZ, high)) for start in starts]

    @staticmethod
    def _log_power(window: Floats) -> Floats:
        return np.asarray(np.log((window[:, 0] ** 2).mean(axis=1) + _LEAST_POWER))

    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        margins = self.model["weights"] @ self._log_power(window) + self.model["bias"]
        # A class is as likely as it is to win all its pairs.
        wins = special.log_expit(margins[:, None] * (-1, 1))
        scores = np.bincount(self.model["pairs"].ravel(), wins.ravel())
        return Prediction(start, end, softmax(scores.astype(float)), margins)

    def elect(self, predictions: Sequence[Prediction]) -> str | None:
        """Each pair's classifier gives its mode. The class named most wins; a tie is nothing."""
        margins = np.array([prediction.margins for prediction in predictions])
        lead = np.sign(margins).sum(axis=0)
        second_wins = np.where(lead == 0, margins.sum(axis=0), lead) > 0
        votes = np.bincount(np.where(second_wins, *self.model["pairs"].T[::-1]))
        return self.classes[votes.argmax()] if np.sum(votes == votes.max()) == 1 else None


def _peaks(r_squared: Floats, count: int) -> list[tuple[int, int]]:
    """The best (row, band) places, of which no two overlap."""
    left = r_squared.copy()
    peaks: list[tuple[int, int]] = []
    while len(peaks) < count and left.max() >= 0:
        row, band = map(int, np.unravel_index(left.argmax(), left.shape))
        peaks.append((row, band))
        left[row, max(0, band - 1) : band + 2] = -1
    return peaks
