"""Rules that listen all the time, for users who may change their intent at any moment."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import Generic, TypeVar

import numpy as np
from scipy import special

from twin.decoding.interface import GIVE_UP, IDLE_CLASSES, DecisionRule, Decoder, Prediction
from twin.decoding.rules.per_cue import confident, elected
from twin.settings.decoding import (
    DecisionSettings,
    DetectionSettings,
    EvidenceSettings,
    RunningVoteSettings,
)
from twin.timing import Phase

_Settings = TypeVar("_Settings", bound=DecisionSettings)
_FIRST_SCORED_SECOND = 2


class RunningEvidence:
    """Page's cumulative sum for each class, of its log-odds against its best rival.

    A window counts by the share of it that is new, so the hop does not change how fast a sum
    grows. Sums stay between 0 and the odds of `confidence`, so that old evidence delays nothing.
    """

    def __init__(self, classes: int, confidence: float) -> None:
        self._sums, self._end, self._needed = np.zeros(classes), 0, float(special.logit(confidence))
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


class Continuous(DecisionRule, Generic[_Settings]):
    """A choice always stands. It is given as it changes, as a cue begins, and once a second.

    After a gap in the EEG it is GIVE_UP, on which a robot stands.
    """

    _repeat_seconds = 1.0

    def __init__(self, settings: _Settings, decoder: Decoder) -> None:
        self._settings, self._decoder, self._phase = settings, decoder, Phase.PAUSE
        self._given: str | None = GIVE_UP
        self.reset()

    def reset(self) -> None:
        self._standing: str | None = GIVE_UP
        self._given_at = self._newest = 0

    @abstractmethod
    def _choose(self, predictions: Sequence[Prediction]) -> str:
        """What stands after these, which are new and at least one."""

    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        # The agent forgets its choice as a trial starts, so a cue begins with a reminder.
        cue_begins, self._phase = phase == Phase.CUE != self._phase, phase
        if predictions:
            self._standing, self._newest = self._choose(predictions), predictions[-1].end
        due = self._newest - self._given_at >= self._repeat_seconds * int(self._decoder.sfreq)
        if not (due or cue_begins or self._standing != self._given):
            return None
        self._given, self._given_at = self._standing, self._newest or position
        return self._standing

    def answer_times(self, seconds: float) -> list[float]:
        return list(range(_FIRST_SCORED_SECOND, int(seconds) + 1)) or [seconds]


class RunningVote(Continuous[RunningVoteSettings]):
    """The latest windows elect a command. It is GIVE_UP while none reaches the threshold."""

    def reset(self) -> None:
        super().reset()
        self._windows: list[Prediction] = []

    def _choose(self, predictions: Sequence[Prediction]) -> str:
        since = predictions[-1].end - max(1, self._settings.span * self._decoder.sfreq)
        self._windows = [each for each in (*self._windows, *predictions) if each.end > since]
        return elected(self._decoder, confident(self._windows, self._settings.threshold))


class SureCommand(Continuous[EvidenceSettings]):
    """A command starts at the confidence, and ends when half of its evidence is lost."""

    def reset(self) -> None:
        super().reset()
        self._running = RunningEvidence(len(self._decoder.classes), self._settings.usual_confidence)

    def _choose(self, predictions: Sequence[Prediction]) -> str:
        for each in predictions:
            self._running.add(each)
        return GIVE_UP if self._running.sure is None else self._decoder.classes[self._running.sure]


class Detector(Continuous[_Settings]):
    """Chooses the likelier side while a movement is coming, and `rest` otherwise.

    It neither repeats itself nor gives up, and is scored by what stands at the onset.
    """

    cue_lead = 0.0
    _repeat_seconds = math.inf

    def reset(self) -> None:
        super().reset()
        self._standing = self._given = None
        classes = self._decoder.classes
        self._idle = [index for index, name in enumerate(classes) if name in IDLE_CLASSES]
        self._moving = [index for index, name in enumerate(classes) if name not in IDLE_CLASSES]

    def _chance_of_moving(self, prediction: Prediction) -> float:
        return sum(map(prediction.probabilities.item, self._moving))

    @abstractmethod
    def _is_coming(self, predictions: Sequence[Prediction]) -> bool: ...

    def _choose(self, predictions: Sequence[Prediction]) -> str:
        coming = not self._idle or self._is_coming(predictions)
        shares = predictions[-1].probabilities.tolist()
        allowed = self._moving if coming and self._moving else self._idle
        return self._decoder.classes[max(allowed, key=shares.__getitem__)]

    def answer_times(self, seconds: float) -> list[float]:
        return [0.0]


class Detection(Detector[DetectionSettings]):
    def _is_coming(self, predictions: Sequence[Prediction]) -> bool:
        return self._chance_of_moving(predictions[-1]) >= self._settings.threshold


class SureDetection(Detector[EvidenceSettings]):
    def reset(self) -> None:
        super().reset()
        self._running = RunningEvidence(2, self._settings.usual_confidence)

    def _is_coming(self, predictions: Sequence[Prediction]) -> bool:
        for each in predictions:
            moving = self._chance_of_moving(each)
            self._running.add(replace(each, probabilities=np.array([1 - moving, moving])))
        return self._running.sure == 1
