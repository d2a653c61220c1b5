"""The paper's least-squares FIR high-pass, causal and with state."""

import numpy as np
from scipy import signal

from twin.arrays import Floats
from twin.decoding.models.windowed import FilterBank

EDGE_HZ = 1.64
_SECONDS = 64 / 250


def high_pass_taps(sfreq: float) -> Floats:
    """Of order 64 at 250 Hz, and as long in time at other rates."""
    count = 2 * max(1, round(_SECONDS * sfreq / 2)) + 1
    bands = [0, EDGE_HZ / 100, EDGE_HZ, sfreq / 2]
    taps = signal.firls(count, bands, [0, 0, 1, 1], weight=[1e4, 1], fs=sfreq)
    # An amplifier's offset is many thousand times the EEG, so none of it may pass.
    return np.asarray(taps - taps.mean())


class HighPass(FilterBank):
    """A bank of one band, which filters as if the first sample had always been there."""

    def __init__(self, taps: Floats) -> None:
        self._taps = taps
        self._past: Floats | None = None

    def process(self, samples: Floats) -> Floats:
        if not samples.shape[1]:
            return np.empty((1, *samples.shape))
        memory = len(self._taps) - 1
        if self._past is None:
            self._past = np.repeat(samples[:, :1].astype(float), memory, axis=1)
        joined = np.hstack([self._past, samples])
        self._past = joined[:, -memory:].copy()
        return np.array([[np.convolve(row, self._taps, "valid") for row in joined]])
