"""The decision rule of anticipation: it listens all the time, and is told of no onset."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.decoding.interface import IDLE_CLASSES, DecisionRule, Decoder, Prediction
from twin.decoding.rules.running_evidence import RunningEvidence
from twin.settings.decoding import DetectionSettings, EvidenceSettings
from twin.timing import Phase


class Detection(DecisionRule):
    """Chooses the likelier side while a movement is likely enough, and `rest` otherwise.

    It speaks whenever its choice changes, and repeats it as a cue starts.
    """

    def __init__(self, settings: DetectionSettings, decoder: Decoder) -> None:
        self._threshold, self._classes = settings.threshold, decoder.classes
        self._moving = np.array([name not in IDLE_CLASSES for name in decoder.classes])
        self._phase = Phase.PAUSE
        self.reset()

    def reset(self) -> None:
        self._standing: str | None = None

    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        cue_starts, self._phase = phase == Phase.CUE and self._phase != phase, phase
        before = self._standing
        if predictions:
            probabilities = predictions[-1].probabilities
            coming = self._moving.all() or self._is_coming(probabilities)
            allowed = self._moving == coming
            self._standing = self._classes[np.where(allowed, probabilities, -1).argmax()]
        return self._standing if cue_starts or self._standing != before else None

    def _is_coming(self, probabilities: Floats) -> bool:
        return bool(probabilities[self._moving].sum() >= self._threshold)


class SureDetection(Detection):
    """The same, from evidence gathered over time. A movement cannot be asked for again."""

    def __init__(self, settings: EvidenceSettings, decoder: Decoder) -> None:
        self._running = RunningEvidence(2, settings.confidence)
        super().__init__(DetectionSettings(threshold=settings.confidence), decoder)

    def reset(self) -> None:
        super().reset()
        self._running.reset()

    def update(self, predictions: Sequence[Prediction], phase: Phase, position: int) -> str | None:
        for each in predictions:
            moving = each.probabilities[self._moving].sum()
            self._running.add(replace(each, probabilities=np.array([1 - moving, moving])))
        return super().update(predictions, phase, position)

    def _is_coming(self, probabilities: Floats) -> bool:
        return self._running.sure == 1
