"""Turns a stream of EEG into a few samples a second of its slow potentials, causally."""

import math

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.eeg.filters import CausalFilter, band_pass

Indices = NDArray[np.int_]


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


class SlowFrontEnd:
    """Filters a stream and keeps `rate` samples a second, called ticks.

    Tick k is the filtered value of the last of the first ceil((k + 1) * sfreq / rate) samples, so
    how the stream is cut changes nothing. Keep the low-pass edge well below half of `rate`.
    """

    def __init__(self, sections: Floats, sfreq: float, rate: float) -> None:
        self._filter = CausalFilter(sections)
        self._stride = max(sfreq / rate, 1.0)
        self.reset()

    def reset(self) -> None:
        self._filter.reset()
        self._waiting: list[Floats] = []
        self._arrived = self._filtered = self._ticks = 0

    def process(self, samples: Floats) -> tuple[Floats, Indices]:
        """Channels × new ticks, and for each how many samples had come when it was taken."""
        self._waiting.append(samples.astype(float))
        self._arrived += samples.shape[1]
        due = []
        while (end := math.ceil((self._ticks + 1) * self._stride)) <= self._arrived:
            due.append(end)
            self._ticks += 1
        ends = np.array(due, int)
        if not due:
            return np.empty((len(samples), 0)), ends
        filtered = self._filter.process(np.concatenate(self._waiting, axis=1))
        ticks = filtered[:, ends - 1 - self._filtered]
        self._waiting, self._filtered = [], self._arrived
        return ticks, ends


class TickWindows:
    """The newest `length` ticks at each tick. Zeros stand for what came before the stream."""

    def __init__(self, n_channels: int, length: int) -> None:
        self._past: Floats = np.zeros((n_channels, length - 1))

    def reset(self) -> None:
        self._past = np.zeros_like(self._past)

    def process(self, ticks: Floats) -> Floats:
        """Channels × new ticks in; new ticks × channels × `length` out, oldest first."""
        count, length = ticks.shape[1], self._past.shape[1] + 1
        if not count:
            return np.empty((0, len(ticks), length))
        joined = np.concatenate([self._past, ticks], axis=1)
        self._past = joined[:, count:].copy()
        if count == 1:  # As online, where making the view would cost more than all the rest.
            return joined[None]
        return np.lib.stride_tricks.sliding_window_view(joined, length, axis=1).swapaxes(0, 1)
