"""The slow potentials of a stream of EEG, causally and at a few samples a second."""

import math

import numpy as np

from twin.arrays import Floats, Indices
from twin.eeg.filters import CausalFilter, band_pass


def slow_sections(band: tuple[float, float], sfreq: float, order: int = 2) -> Floats:
    """A Butterworth low-pass of this order, after a first-order high-pass unless band[0] is 0.

    A steeper high-pass would ring, and turn a slow negativity into a later positive wave.
    """
    low_pass = band_pass((0, band[1]), sfreq, order)
    if not band[0]:
        return low_pass
    warped = math.tan(math.pi * band[0] / sfreq)
    high_pass = np.array([1, -1, 0, 1 + warped, warped - 1, 0]) / (1 + warped)
    return np.vstack([high_pass, low_pass])


class Downsampler:
    """Filters a stream and keeps `rate` samples a second. Keep the low-pass well below half that.

    Sample k is the filtered value of the last of the first ceil((k + 1) * sfreq / rate) inputs.
    """

    def __init__(self, sections: Floats, sfreq: float, rate: float) -> None:
        self._filter, self._stride = CausalFilter(sections), max(sfreq / rate, 1.0)
        self._arrived = self.count = 0

    @property
    def due(self) -> int:
        """How many inputs the next sample needs."""
        return math.ceil((self.count + 1) * self._stride)

    def process(self, samples: Floats) -> tuple[Floats, Indices]:
        """Channels × the new kept samples, and for each how many inputs had come."""
        first, self._arrived, due = self._arrived, self._arrived + samples.shape[1], []
        while self.due <= self._arrived:
            due.append(self.due)
            self.count += 1
        ends = np.array(due, int)
        return self._filter.process(samples)[:, ends - 1 - first], ends

    def step(self, samples: Floats) -> Floats:
        """As `process`, for exactly the inputs that the next sample still needs."""
        self._arrived, self.count = self._arrived + samples.shape[1], self.count + 1
        return self._filter.process(samples)[:, -1]


class History:
    """A stream's newest `length` samples. Zeros stand for what came before it."""

    def __init__(self, n_channels: int, length: int) -> None:
        self._past: Floats = np.zeros((n_channels, length))

    def extend(self, samples: Floats) -> Floats:
        """Channels × (`length` + new samples), oldest first."""
        joined = np.concatenate([self._past, samples], axis=1)
        self._past = joined[:, samples.shape[1] :]
        return joined
