"""Rules that count from an onset which the decoder finds. With other decoders they are per cue."""

from collections.abc import Sequence

from twin.decoding.interface import GIVE_UP, Prediction
from twin.decoding.rules.evidence import Evidence
from twin.decoding.rules.per_cue import Vote, confident
from twin.timing import Phase

_PAUSE_SECONDS = 1.5


class OnsetVote(Vote):
    """Gives each new estimate of a movement's class at once. The phase only closes a trial."""

    cue_lead = _PAUSE_SECONDS
    _chosen: tuple[int, str] | None = None
    _closed: int | None = None

    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        choice = None
        for each in confident(predictions, self._settings.threshold):
            if each.movement is not None and each.movement != self._closed:
                estimate = each.movement, self._decoder.classes[each.probabilities.argmax()]
                if estimate != self._chosen:
                    self._chosen, choice = estimate, estimate[1]
        return super().update(predictions, phase, position) or choice

    def _decide(self, windows: list[Prediction], position: int) -> str | None:
        if not self._decoder.finds_onsets:
            return super()._decide(windows, position)
        if self._chosen is None:
            return GIVE_UP
        # What is left of this trial's movement must not start the robot in the next.
        self._closed, self._chosen = self._chosen[0], None
        return None


class OnsetEvidence(Evidence):
    """A movement is one try, and counts by its last estimate, which has seen all of it."""

    cue_lead = _PAUSE_SECONDS

    def _weigh(self, windows: list[Prediction]) -> bool:
        if not self._decoder.finds_onsets:
            return super()._weigh(windows)
        if moving := [each for each in windows if each.movement is not None]:
            self._filter.add(moving[-1].log_probabilities)
        return bool(moving)
