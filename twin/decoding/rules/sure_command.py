"""`decision=evidence` for continuous driving."""

from collections.abc import Sequence

from twin.decoding.interface import GIVE_UP, DecisionRule, Decoder, Prediction
from twin.decoding.rules.running_evidence import RunningEvidence
from twin.settings.decoding import EvidenceSettings
from twin.timing import Phase


class SureCommand(DecisionRule):
    """A command starts at the confidence, and ends when half of its evidence is lost.

    Between commands the answer is GIVE_UP, on which the robot stands. Like the running vote, it
    speaks at each change, as a cue begins, and once a second.
    """

    def __init__(self, settings: EvidenceSettings, decoder: Decoder) -> None:
        self._decoder = decoder
        self._running = RunningEvidence(len(decoder.classes), settings.confidence)
        self._phase, self._given = Phase.PAUSE, GIVE_UP
        self.reset()

    def reset(self) -> None:
        self._running.reset()
        self._given_at = self._newest = 0

    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        cue_begins, self._phase = phase == Phase.CUE != self._phase, phase
        for each in predictions:
            self._running.add(each)
            self._newest = each.end
        sure = self._running.sure
        command = GIVE_UP if sure is None else self._decoder.classes[sure]
        due = self._newest - self._given_at >= int(self._decoder.sfreq)
        if not (due or cue_begins or command != self._given):
            return None
        self._given, self._given_at = command, self._newest
        return command
