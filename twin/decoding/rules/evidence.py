"""Asks again until one class is likely enough, and gives up when that is out of reach."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.decoding.interface import GIVE_UP, TRY_AGAIN, Decoder, Prediction
from twin.decoding.profile import Profile
from twin.decoding.rules.intent_filter import IntentFilter
from twin.decoding.rules.per_cue import PerCue
from twin.settings.decoding import EvidenceSettings
from twin.timing import Phase

# It gives up early when the tries that are left have less than this chance of deciding.
_HOPELESS, _FEWEST_TRIES = 0.02, 3
# Nor is someone who probably cannot be read put through so many more.
_LIKELY_UNREADABLE, _LONG_WAIT = 0.6, 5
# Of a pause, the last seconds count, but not those in which a rhythm rebounds from the last cue.
_PAUSE_SECONDS, _REBOUND_SECONDS = 6.2, 1.2


class Evidence(PerCue[EvidenceSettings]):
    """A cue is one observation, however many windows overlap in it. It answers as the cue ends.

    A task grants another try by leaving Phase.ACT at once. If it stays, the answer is GIVE_UP.
    """

    def __init__(self, settings: EvidenceSettings, decoder: Decoder) -> None:
        super().__init__(settings, decoder)
        classes = decoder.classes
        profile = decoder.profile or Profile.regular(len(classes))
        self._filter = IntentFilter(profile, classes.index("rest") if "rest" in classes else None)
        self._tries = 0

    def reset(self) -> None:
        # Earlier tries stay: a gap does not change what the user wants.
        super().reset()
        self._calm_from = 0.0
        self._before: deque[Prediction] = deque()

    def begin_trial(self) -> None:
        if self._tries:
            self._filter.end_trial()
        self._tries, self.evidence = 0, None

    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        if self._phase != Phase.CUE:
            self._before += predictions
            since = max(self._calm_from, position - _PAUSE_SECONDS * self._decoder.sfreq)
            while self._before and self._before[0].start < since:
                self._before.popleft()
        if phase == self._phase == Phase.ACT and self._tries:
            return self._conclude(GIVE_UP)
        return super().update(predictions, phase, position)

    def _weigh(self, windows: list[Prediction]) -> bool:
        """Add the try that has just ended to the evidence. False if it held nothing."""
        cue = self._within_cue(windows)
        if not cue or not np.isfinite(scores := self._pooled(cue)).all():
            return False
        if self._before and np.isfinite(pause := self._pooled(self._before)).all():
            self._filter.add(scores, pause, min(1.0, _span(self._before) / _span(cue)))
        else:
            self._filter.add(scores)
        return True

    def _pooled(self, windows: Sequence[Prediction]) -> Floats:
        return np.asarray(np.mean([self._decoder.scores(each) for each in windows], axis=0))

    def _decide(self, windows: list[Prediction], position: int) -> str:
        self._tries += 1
        self._calm_from = position + _REBOUND_SECONDS * self._decoder.sfreq
        left = self._settings.max_tries - self._tries
        confidence = self._settings.usual_confidence if left else self._settings.last_confidence
        if self._weigh(windows):
            self.evidence = self._filter.probabilities
            if self.evidence.max() >= confidence:
                return self._conclude(self._decoder.classes[int(self.evidence.argmax())])
        if not left or (self._tries >= _FEWEST_TRIES and self._is_hopeless(left)):
            return self._conclude(GIVE_UP)
        return TRY_AGAIN

    def _is_hopeless(self, left: int) -> bool:
        if left >= _LONG_WAIT and self._filter.unreadable > _LIKELY_UNREADABLE:
            return True
        return self._filter.could_reach(self._settings.last_confidence, left) < _HOPELESS

    def _conclude(self, choice: str) -> str:
        self.begin_trial()
        return choice


def _span(windows: Sequence[Prediction]) -> int:
    return max(1, windows[-1].end - windows[0].start)
