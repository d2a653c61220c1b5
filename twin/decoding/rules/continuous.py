"""`decision=vote` for continuous driving."""

from collections.abc import Sequence

from twin.decoding.interface import GIVE_UP, DecisionRule, Decoder, Prediction
from twin.settings.decoding import RunningVoteSettings
from twin.timing import Phase


class RunningVote(DecisionRule):
    """The latest windows elect a command, which is given as it changes and once a second.

    It is GIVE_UP, on which the robot stands, while no window reaches the threshold and after a
    gap in the EEG.
    """

    def __init__(self, settings: RunningVoteSettings, decoder: Decoder) -> None:
        self._settings, self._decoder = settings, decoder
        self._phase = Phase.PAUSE
        self._given = GIVE_UP
        self.reset()

    def reset(self) -> None:
        self._windows: list[Prediction] = []
        self._command, self._given_at = GIVE_UP, 0

    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        cue_begins, self._phase = phase == Phase.CUE != self._phase, phase
        due = False
        if predictions:
            end, sfreq = predictions[-1].end, self._decoder.sfreq
            since = end - max(1, self._settings.span * sfreq)
            self._windows = [each for each in (*self._windows, *predictions) if each.end > since]
            threshold = self._settings.threshold
            counted = [each for each in self._windows if each.probabilities.max() >= threshold]
            self._command = (self._decoder.elect(counted) if counted else None) or GIVE_UP
            due = end - self._given_at >= int(sfreq)
        # The agent forgets its choice as a trial starts, so a cue begins with a reminder.
        if not (due or cue_begins or self._command != self._given):
            return None
        self._given = self._command
        self._given_at = self._windows[-1].end if self._windows else position
        return self._command
