"""Gathers evidence without cues, for scenarios in which the user may change intent at any time."""

import numpy as np
from scipy import special

from twin.decoding.interface import Prediction


class RunningEvidence:
    """Page's cumulative sum for each class, of its log-odds against its best rival.

    A window counts by the share of it that is new, so the hop does not change how fast a sum
    grows. Sums stay between 0 and the odds of `confidence`, so that old evidence delays nothing.
    """

    def __init__(self, classes: int, confidence: float) -> None:
        self._classes, self._needed = classes, float(special.logit(confidence))
        self.reset()

    def reset(self) -> None:
        self._sums, self._end = np.zeros(self._classes), 0
        self.sure: int | None = None
        """The class whose sum last reached the confidence, until half of that sum is lost."""

    def add(self, window: Prediction) -> None:
        new, self._end = window.end - self._end, window.end
        scores = window.log_probabilities
        second, best = np.sort(scores)[-2:]
        odds = scores - np.where(scores == best, second, best)
        share = min(1.0, new / max(1, window.end - window.start))
        self._sums = np.clip(self._sums + share * odds, 0, self._needed)
        if self._sums.max() >= self._needed:
            self.sure = int(self._sums.argmax())
        elif self.sure is not None and self._sums[self.sure] < self._needed / 2:
            self.sure = None
