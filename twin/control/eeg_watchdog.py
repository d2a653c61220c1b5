"""Stops the robot when the EEG is stale, flat or saturated."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.eeg.source import Chunk
from twin.errors import SafetyStop
from twin.settings.control import SafetySettings
from twin.timing import STEP_SECONDS

_CHECK_EVERY_STEPS = 3
_WINDOW_SECONDS = 0.35
_FLAT_UV = 0.01
# No brain, eye or muscle swings this far; and an input at its rail reads at least this much.
_SATURATED_UV = 5_000
_CLIPPED_SHARE = 0.3
# Coarse converters repeat values too, but only over a smaller swing.
_LEAST_CLIPPED_UV = 200


def _extremes(window: Floats) -> tuple[Floats, Floats]:
    """Of each row. For short rows this takes half the time of `min` and `max` along an axis."""
    values, starts = window.ravel(), np.arange(0, window.size, window.shape[1])
    return np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)


def flat_and_saturated(window: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Which channels of a short window (channels × samples, µV) are flat, and which saturated."""
    low, high = _extremes(window)
    swing = high - low
    flat = swing < _FLAT_UV
    saturated = (swing > _SATURATED_UV) | (flat & (np.abs(high) > _SATURATED_UV))
    for row in np.flatnonzero(swing > _LEAST_CLIPPED_UV):
        at_rail = np.count_nonzero((window[row] == low[row]) | (window[row] == high[row]))
        saturated[row] |= at_rail > max(8, _CLIPPED_SHARE * window.shape[1])
    return flat & ~saturated, saturated


class EEGWatchdog:
    def __init__(self, channels: Sequence[str], sfreq: float, settings: SafetySettings) -> None:
        self._channels, self._settings = channels, settings
        self._window = max(4, round(_WINDOW_SECONDS * sfreq))
        self.watch(range(len(channels)))

    def watch(self, rows: Sequence[int]) -> None:
        """Start afresh, judging quality on these channels."""
        self._rows = np.array(rows)
        self._silent_steps = self._steps = self._samples = 0

    def check_freshness(self, chunk: Chunk) -> None:
        count = chunk.samples.shape[1]
        self._samples += count
        self._silent_steps = 0 if count or chunk.held else self._silent_steps + 1
        age = max(chunk.age, self._silent_steps * STEP_SECONDS)
        if age >= self._settings.eeg_timeout:
            raise SafetyStop(
                f"The EEG is stale: no fresh sample for {age:.2f} s. "
                "Check the amplifier and the program that streams it."
            )

    def check_quality(self, newest: Floats) -> None:
        self._steps += 1
        if self._steps % _CHECK_EVERY_STEPS or self._samples < self._window or self._silent_steps:
            return
        window = newest[self._rows, -self._window :]
        low, high = _extremes(window)
        swings = (high - low).tolist()
        if min(swings) > _FLAT_UV and max(swings) <= _LEAST_CLIPPED_UV:
            return
        flat, saturated = flat_and_saturated(window)
        bad = flat | saturated
        if np.count_nonzero(bad) > self._settings.max_bad_channels * len(bad):
            kind = "flat" if flat.sum() >= saturated.sum() else "saturated"
            names = ", ".join(self._channels[row] for row in self._rows[bad])
            raise SafetyStop(
                f"The EEG is {kind} on {names}. Check the cap, the reference and the ground."
            )
