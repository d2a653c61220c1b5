"""One decision a cue, by threshold and majority."""

from collections.abc import Sequence

from twin.decoding.interface import GIVE_UP, DecisionRule, Decoder, Prediction
from twin.settings.decoding import CueVoteSettings, VoteSettings
from twin.timing import Phase


class Vote(DecisionRule):
    """Decides at the first step of Phase.ACT, from the windows that lie within the cue.

    With a queue (Choi and colleagues, 2024), the newest windows that passed the threshold vote
    instead, also those that began before the cue.
    """

    def __init__(self, settings: VoteSettings, decoder: Decoder) -> None:
        self._threshold = settings.threshold
        self._queue = settings.queue if isinstance(settings, CueVoteSettings) else None
        self._decoder = decoder
        self._phase = Phase.PAUSE
        self.reset()

    def reset(self) -> None:
        # The phase is kept: a gap neither cancels a decision that is due nor brings a second one.
        self._cue_start = 0
        self._windows: list[Prediction] = []

    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        before, self._phase = self._phase, phase
        if before == Phase.CUE:
            self._windows += predictions
        if phase == before:
            return None
        if phase == Phase.CUE:
            self._cue_start, self._windows = position, []
        return self._decide() if phase == Phase.ACT else None

    def _decide(self) -> str:
        windows, self._windows = self._windows, []
        if self._queue and windows:
            since = windows[-1].end - self._queue * self._decoder.sfreq
            counted = self._confident(windows)[-sum(each.end > since for each in windows) :]
        else:
            # Of a cue shorter than a window, the last window holds the most.
            within = [each for each in windows if each.start >= self._cue_start] or windows[-1:]
            counted = self._confident(within)
        return (self._decoder.elect(counted) if counted else None) or GIVE_UP

    def _confident(self, windows: list[Prediction]) -> list[Prediction]:
        return [each for each in windows if each.probabilities.max() >= self._threshold]
