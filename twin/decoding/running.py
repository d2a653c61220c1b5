"""Gathers evidence without cues, for scenarios in which the user may change intent at any time."""

import math
from collections.abc import Sequence

import numpy as np

from twin.decoding.geometry import softmax
from twin.decoding.interface import Decoder, Prediction


class RunningEvidence:
    """The forward filter of a Markov chain over the classes.

    A window counts by the share of it that is new, so the hop does not change how fast the
    evidence grows. `seconds` is how long an intent usually lasts.
    """

    def __init__(self, decoder: Decoder, seconds: float) -> None:
        self._classes, self._lifetime = len(decoder.classes), seconds * decoder.sfreq
        self.reset()

    def reset(self) -> None:
        self.probabilities = np.full(self._classes, 1 / self._classes)
        self._end = 0

    def add(self, predictions: Sequence[Prediction]) -> None:
        for each in predictions:
            new, self._end = each.end - self._end, each.end
            kept = math.exp(-new / self._lifetime)
            prior = kept * self.probabilities + (1 - kept) / self._classes
            weight = min(1.0, new / max(1, each.end - each.start))
            self.probabilities = softmax(np.log(prior) + weight * each.log_probabilities)
