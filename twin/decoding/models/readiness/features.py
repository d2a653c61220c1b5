"""Causal features, twenty times a second: the recent slow potential, and the rhythms' power."""

import numpy as np

from twin.arrays import Floats, Indices
from twin.decoding.models.slow import Downsampler, History, slow_sections
from twin.eeg.filters import HIGHEST_EDGE, CausalFilter, band_pass, notches

RATE = 20
HIGH_PASS = 0.1
BANDS = ((8.0, 14.0), (16.0, 28.0))
LAGS = np.array([0, 2, 4, 7, 10, 14, 19, 25, 32])
"""In samples at RATE. The potential changes fastest just before the onset."""
MEMORIES = np.array([0.25, 1.0, 6.0])
"""Seconds over which power is averaged. The longest is the baseline, and so follows drift."""
LOWEST_SFREQ = BANDS[-1][1] / HIGHEST_EDGE
_SLOW_EDGE = 4.0
_LEAST_POWER = 1e-3
_NEWEST_FIRST = LAGS[-1] - LAGS


def slow_downsampler(sfreq: float, notch: float) -> Downsampler:
    sections = np.vstack([slow_sections((HIGH_PASS, _SLOW_EDGE), sfreq), notches((notch,), sfreq)])
    return Downsampler(sections, sfreq, RATE)


def band_sections(sfreq: float, notch: float) -> list[Floats]:
    return [np.vstack([band_pass(band, sfreq, 2), notches((notch,), sfreq)]) for band in BANDS]


class FeatureStream:
    """`slow` is one spatial filter. `rhythms` is bands × groups × filters × channels.

    Each rhythm filter is scaled to a usual power of 1. A group's features are the mean logarithm
    of its filters' powers, for each band and memory.
    """

    def __init__(self, slow: Floats, rhythms: Floats, sfreq: float, notch: float) -> None:
        self._mixing = np.vstack([slow, rhythms.reshape(-1, len(slow))])
        self._shape = rhythms.shape[:3]
        self._averaging = np.full(self._shape[2], 1 / self._shape[2])
        self.slow = slow_downsampler(sfreq, notch)
        self._history = History(1, LAGS[-1])
        self._bands = [CausalFilter(sections) for sections in band_sections(sfreq, notch)]
        self._waiting = np.empty((len(self._mixing) - 1, 0))
        self._done = 0
        self._gains = -np.expm1(-1 / (RATE * MEMORIES))[:, None]
        self._powers = np.ones((len(MEMORIES), len(self._waiting)))

    def process(self, samples: Floats) -> tuple[Floats, Floats]:
        """For each new sample at RATE: the features of movement, and those of its side."""
        mixed = self._mixing @ samples
        self._waiting = np.concatenate([self._waiting, mixed[1:]], axis=1)
        slow, ends = self.slow.process(mixed[:1])
        if not len(ends):
            powers = self._shape[0] * len(MEMORIES)
            return np.empty((0, len(LAGS) + powers)), np.empty((0, powers))
        lagged = self._history.extend(slow)[0, np.arange(len(ends))[:, None] + _NEWEST_FIRST]
        power = self._log_powers(ends)
        return np.concatenate([lagged, power[:, 0]], axis=1), power[:, 1] - power[:, 2]

    def step(self, samples: Floats) -> tuple[Floats, Floats]:
        """As `process`, for exactly the samples that the next features still need."""
        mixed, count = self._mixing @ samples, samples.shape[1]
        self._done += count
        past = self._history.extend(self.slow.step(mixed[:1])[:, None])
        by_band = zip(self._bands, mixed[1:].reshape(len(self._bands), -1, count), strict=True)
        filtered = np.concatenate([band.process(rows) for band, rows in by_band])
        self._powers += self._gains * (np.vecdot(filtered, filtered) / count - self._powers)
        logs = np.log(self._powers + _LEAST_POWER).reshape(-1, *self._shape[1:])
        power = logs @ self._averaging
        return np.concatenate([past.take(_NEWEST_FIRST), power[:, 0]]), power[:, 1] - power[:, 2]

    def _log_powers(self, ends: Indices) -> Floats:
        """Ends × groups × (memories · bands)."""
        edges = np.append(0, ends - self._done)
        due, self._waiting = self._waiting[:, : edges[-1]], self._waiting[:, edges[-1] :]
        self._done = int(ends[-1])
        by_band = zip(self._bands, due.reshape(len(self._bands), -1, edges[-1]), strict=True)
        squares = np.concatenate([band.process(rows) for band, rows in by_band]) ** 2
        means = np.add.reduceat(squares, edges[:-1], axis=1) / np.diff(edges)
        powers = np.empty((len(ends), *self._powers.shape))
        for index, mean in enumerate(means.T):
            powers[index] = self._powers = self._powers + self._gains * (mean - self._powers)
        logs = np.log(powers + _LEAST_POWER).reshape(len(ends), -1, *self._shape[1:]).mean(axis=3)
        return np.asarray(logs.swapaxes(1, 2))
