"""How a reach's goal estimates become a choice: each at once, or gathered over several reaches."""

from collections.abc import Sequence

from twin.decoding.interface import GIVE_UP, DecisionRule, Decoder, Prediction
from twin.decoding.models.reach.decoder import ReachDecoder, ReachPrediction
from twin.decoding.rules.evidence import Evidence
from twin.decoding.rules.vote import Vote
from twin.settings.decoding import VoteSettings
from twin.timing import Phase


class NewestGoal(DecisionRule):
    """The phase only closes a trial. A decoder that finds no onsets gets the usual vote instead."""

    def __init__(self, settings: VoteSettings, decoder: Decoder) -> None:
        self._threshold, self._classes = settings.threshold, decoder.classes
        self._vote = None if isinstance(decoder, ReachDecoder) else Vote(settings, decoder)
        self._phase = Phase.PAUSE
        self._chosen: tuple[int, str] | None = None
        self._closed: int | None = None

    def reset(self) -> None:
        if self._vote:
            self._vote.reset()

    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        if self._vote:
            return self._vote.update(predictions, phase, position)
        before, self._phase, choice = self._phase, phase, None
        for each in predictions:
            reach = each.reach if isinstance(each, ReachPrediction) else None
            if reach is None or reach == self._closed:
                continue
            estimate = reach, self._classes[int(each.probabilities.argmax())]
            if each.probabilities.max() >= self._threshold and estimate != self._chosen:
                self._chosen, choice = estimate, estimate[1]
        if phase != Phase.ACT or before == Phase.ACT:
            return choice
        chosen, self._chosen = self._chosen, None
        if chosen is None:
            return GIVE_UP
        # What is left of this trial's reach must not start the robot in the next.
        self._closed = chosen[0]
        return choice


class ReachEvidence(Evidence):
    """A reach is one try, and counts by its last estimate, which has seen all of it."""

    def _weigh(self, windows: list[Prediction]) -> bool:
        if not isinstance(self._decoder, ReachDecoder):
            return super()._weigh(windows)
        reaching = [e for e in windows if isinstance(e, ReachPrediction) and e.reach is not None]
        if reaching:
            self._filter.add(reaching[-1].log_probabilities)
        return bool(reaching)
