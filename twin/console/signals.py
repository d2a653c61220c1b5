"""EEG as the operator sees it: traces, and a verdict on each electrode."""

from typing import Any

import numpy as np
from scipy import signal

from twin.arrays import Floats
from twin.control.eeg_watchdog import flat_and_saturated
from twin.eeg.montage import positions

_QUALITY_SECONDS = 2
_TRACE_RATE = 62.5
# RMS in µV. Resting EEG has about 5 above 20 Hz; blinks lie below that band.
_NOISY_UV, _LINE_UV = 25, 20


def head_map(channels: list[str]) -> list[list[float] | None]:
    """Seen from above, with the ears at ±1 and the nose at y = 1. None where it is unknown."""
    x, y, z = (positions(channels) - (0, 0.015, 0.04)).T
    radius = np.arctan2(np.hypot(x, y), z) / (np.pi / 2) / np.maximum(np.hypot(x, y), 1e-9)
    flat = np.column_stack([x * radius, y * radius])
    return [
        None if np.isnan(place).any() else [round(x, 3) for x in place] for place in flat.tolist()
    ]


def verdicts(window: Floats, sfreq: float) -> list[str]:
    """good, flat, saturated, line (noise) or noisy, for each channel of a second or more."""
    flat, saturated = flat_and_saturated(window[:, -round(sfreq / 2) :])
    taper = np.hanning(window.shape[1])
    spectrum = np.fft.rfft((window - window.mean(axis=1, keepdims=True)) * taper)
    power = 2 * np.abs(spectrum) ** 2 / (window.shape[1] * (taper**2).sum())
    hertz = np.fft.rfftfreq(window.shape[1], 1 / sfreq)
    mains = (np.abs(hertz - 50) <= 2) | (np.abs(hertz - 60) <= 2)
    line = power[:, mains].sum(axis=1) > _LINE_UV**2
    noisy = power[:, (hertz >= 20) & (hertz <= 45)].sum(axis=1) > _NOISY_UV**2
    kinds = ["saturated", "flat", "noisy", "line"]
    return list(np.select([saturated, flat, noisy, line], kinds, "good").tolist())


class SignalView:
    def __init__(self, channel_count: int, sfreq: float) -> None:
        self._sfreq, self._filter = sfreq, signal.sosfilt
        self._every = max(1, round(sfreq / _TRACE_RATE))
        self.trace_rate = sfreq / self._every
        self._sections = signal.butter(
            3, (1, 0.45 * self.trace_rate), "band", fs=sfreq, output="sos"
        )
        self._state = np.zeros((len(self._sections), channel_count, 2))
        self._recent, self._count = np.zeros((channel_count, 0)), 0

    def add(self, samples: Floats) -> dict[str, Any]:
        if not self._count:
            self._offset = samples[:, :1]
        traces, self._state = self._filter(self._sections, samples - self._offset, zi=self._state)
        shown = {
            "traces": traces[:, -self._count % self._every :: self._every]
            .round()
            .astype(int)
            .tolist()
        }
        self._count += samples.shape[1]
        self._recent = np.hstack([self._recent, samples])[
            :, -round(_QUALITY_SECONDS * self._sfreq) :
        ]
        if self._recent.shape[1] >= self._sfreq:
            shown["quality"] = verdicts(self._recent, self._sfreq)
        return shown
