"""Follows the slow drift of a classifier's scores, without labels."""

import numpy as np

from twin.arrays import Floats

_SLOW_GAIN, _FASTEST_GAIN = 0.05, 0.5
_TREND_GAIN = 0.2
# Noise alone gives the squared trend a mean of 0.11.
_CHANCE_TREND = 0.25
_LARGEST_SURPRISE = 3.0


class DriftTracker:
    """Compares the scores in the pause before each cue with those in calibration's pauses.

    A pause is the same whatever is asked next, so a long run of one class does not pass for
    drift, as it would in a running mean of all the EEG. The tracker is slow while pauses scatter
    as they did in calibration, and quickens when several in a row lie to one side.
    """

    def __init__(self, usual: Floats, spread: float) -> None:
        self._usual, self._spread = usual, spread
        self._trend = np.zeros_like(usual)
        self.offset = np.zeros_like(usual)
        """What to take from the scores."""

    def observe(self, scores: Floats) -> None:
        surprise = (scores - self._usual - self.offset) / self._spread
        # One artifact must not move the offset far.
        surprise /= max(1.0, float(np.linalg.norm(surprise)) / _LARGEST_SURPRISE)
        before, self._trend = self._trend, self._trend + _TREND_GAIN * (surprise - self._trend)
        agreement = max(0.0, float(before @ self._trend)) if before @ surprise > 0 else 0.0
        gain = min(_SLOW_GAIN + max(0.0, agreement - _CHANCE_TREND) / 2, _FASTEST_GAIN)
        self.offset = self.offset + gain * self._spread * surprise
