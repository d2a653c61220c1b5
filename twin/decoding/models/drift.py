"""Follows the slow drift of a classifier's scores, without labels."""

import numpy as np

from twin.arrays import Floats

_SLOW_GAIN, _FASTEST_GAIN, _TREND_GAIN = 0.04, 0.4, 0.2
# In spreads of a pause's scores. Noise alone gives the trend a third of one.
_CHANCE_TREND = 1.0
# Surprises are cut to these lengths, so that one artifact cannot move the offset far.
_USUAL_SURPRISE, _LARGEST_SURPRISE = 2.0, 4.0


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
        modest = _limited(surprise, _USUAL_SURPRISE)
        self._trend += _TREND_GAIN * (modest - self._trend)
        step = _SLOW_GAIN * modest
        if self._trend @ surprise > 0:
            haste = np.clip(np.linalg.norm(self._trend) - _CHANCE_TREND, 0, _FASTEST_GAIN)
            step += haste * _limited(surprise, _LARGEST_SURPRISE)
        self.offset = self.offset + self._spread * step


def _limited(vector: Floats, length: float) -> Floats:
    return vector / max(1.0, float(np.linalg.norm(vector)) / length)
