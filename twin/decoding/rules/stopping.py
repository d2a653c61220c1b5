"""Chooses an item as soon as it is sure, in mid-cue, and nothing while the user looks at none."""

from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.decoding.geometry import softmax
from twin.decoding.interface import GIVE_UP, TRY_AGAIN, DecisionRule, Decoder, Prediction
from twin.eeg.stimuli import REST
from twin.settings.decoding import EvidenceSettings
from twin.timing import Phase

# With the items together this likely after the last try, the user was not at rest but unclear.
_WAS_TRYING = 0.9


class Stopping(DecisionRule):
    """A sequential test of each item against rest, which has half of the prior.

    Evidence for an item is carried into the next try. Evidence for rest is not, because the user
    may start to look at any time.
    """

    unanswered = REST
    _carried: Floats
    """From earlier tries: each class's log-likelihood ratio against rest."""
    _heard: Floats
    """The same, of this try so far."""

    def __init__(self, settings: EvidenceSettings, decoder: Decoder) -> None:
        self._settings, self._decoder = settings, decoder
        self._is_item = np.array([name != REST for name in decoder.classes])
        self._phase, self._cue_start, self._answered = Phase.PAUSE, 0, False
        self.begin_trial()

    def begin_trial(self) -> None:
        self._carried, self._heard = np.zeros((2, len(self._is_item)))
        self._tries, self.evidence = 0, None

    def reset(self) -> None:
        self._cue_start = 0
        self._heard = np.zeros(len(self._is_item))

    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        before, self._phase = self._phase, phase
        if before != Phase.CUE:
            if phase == Phase.CUE:
                self._cue_start, self._answered = position, False
            # A task that stays in Phase.ACT has no other try to give.
            return self._conclude() if phase == before == Phase.ACT and self._tries else None
        if self._answered:
            return None
        for prediction in predictions:
            if prediction.start >= self._cue_start and (sure := self._weigh(prediction)):
                return self._conclude(sure)
        if phase == Phase.CUE:
            return None
        self._tries += 1
        if self._tries >= self._settings.max_tries:
            return self._conclude()
        self._carried, self._heard = np.maximum(self._carried + self._heard, 0), 0 * self._heard
        return TRY_AGAIN

    def _weigh(self, prediction: Prediction) -> str | None:
        """The item that it is sure of, if any."""
        decoder, is_item = self._decoder, self._is_item
        self._heard = self._against_rest(decoder.scores(prediction))
        odds = (self._carried + self._heard)[is_item] - np.log(is_item.sum())
        *items, rest = softmax(np.append(odds, 0.0))
        self.evidence = np.full(len(is_item), rest)
        self.evidence[is_item] = items
        best = int((self.evidence * is_item).argmax())
        return decoder.classes[best] if self.evidence[best] >= self._settings.confidence else None

    def _against_rest(self, scores: Floats) -> Floats:
        if self._decoder.weighs_against_rest:
            return scores
        # Where another decoder knows no rest, its runner-up stands in.
        rest = scores[~self._is_item]
        return np.asarray(scores - (rest[0] if len(rest) else np.sort(scores)[-2]))

    def _conclude(self, choice: str | None = None) -> str:
        resting = self.evidence is not None and self.evidence[self._is_item].sum() < _WAS_TRYING
        self.begin_trial()
        self._answered = True
        return choice or (REST if resting and not self._is_item.all() else GIVE_UP)
