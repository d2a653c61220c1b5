"""Rules that answer once a cue, as it ends."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Generic, TypeVar

from twin.decoding.interface import GIVE_UP, DecisionRule, Decoder, Prediction
from twin.settings.decoding import CueVoteSettings, DecisionSettings, VoteSettings
from twin.timing import Phase

_Settings = TypeVar("_Settings", bound=DecisionSettings)


def confident(windows: Sequence[Prediction], threshold: float) -> list[Prediction]:
    return [each for each in windows if max(each.probabilities.tolist()) >= threshold]


def elected(decoder: Decoder, windows: Sequence[Prediction]) -> str:
    return (decoder.elect(windows) if windows else None) or GIVE_UP


class PerCue(DecisionRule, Generic[_Settings]):
    """Gathers the windows that end during a cue, and decides at the first step of Phase.ACT."""

    def __init__(self, settings: _Settings, decoder: Decoder) -> None:
        self._settings, self._decoder, self._phase = settings, decoder, Phase.PAUSE
        self.reset()

    def reset(self) -> None:
        # The phase is kept: a gap neither cancels a decision that is due nor brings a second one.
        self._cue_start = 0
        self._windows: list[Prediction] = []

    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        before, self._phase = self._phase, phase
        if before == Phase.CUE:
            self._windows += predictions
        elif phase == Phase.CUE:
            self._cue_start, self._windows = position, []
        if phase != Phase.ACT or before == Phase.ACT:
            return None
        windows, self._windows = self._windows, []
        return self._decide(windows, position)

    @abstractmethod
    def _decide(self, windows: list[Prediction], position: int) -> str | None: ...

    def _within_cue(self, windows: list[Prediction]) -> list[Prediction]:
        """Of a cue shorter than a window, the last window holds the most."""
        if self._decoder.finds_onsets:
            return windows  # They count from an onset, whose preparation may precede the cue.
        return [each for each in windows if each.start >= self._cue_start] or windows[-1:]


class Vote(PerCue[VoteSettings]):
    """The windows within the cue decide, by threshold and majority.

    With a queue (Choi and colleagues, 2024), the newest windows that passed the threshold vote
    instead, also those that began before the cue.
    """

    def _decide(self, windows: list[Prediction], position: int) -> str | None:
        settings = self._settings
        if isinstance(settings, CueVoteSettings) and settings.queue and windows:
            since = windows[-1].end - settings.queue * self._decoder.sfreq
            queued = sum(each.end > since for each in windows)
            return elected(self._decoder, confident(windows, settings.threshold)[-queued:])
        return elected(self._decoder, confident(self._within_cue(windows), settings.threshold))
