"""What every built-in decoder shares: one way to be fitted, stored and fed."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.decoding.channels import varying_channels
from twin.decoding.interface import Decoder, Prediction, State
from twin.decoding.trials import (
    common_channels,
    conform,
    labels_of,
    require_trials,
)
from twin.eeg.recording import Recording
from twin.settings.decoding import DecoderSettings


class StreamingDecoder(Decoder):
    """A subclass learns `model`, and predicts from nothing else.

    Samples wait until a prediction is due, and are then taken up to that sample and no further.
    So the arithmetic is the same to the last bit however the stream is cut.
    """

    model: State
    _due: int
    """The end of the next prediction's window. `reset` and `_predict_due` move it on."""

    def __init__(self, settings: DecoderSettings) -> None:
        self.settings = settings

    @abstractmethod
    def _choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]: ...

    @abstractmethod
    def _learn(self, parts: list[Recording]) -> None:
        """Fill `model` from recordings without gaps, on the decoder's channels and rate."""

    @abstractmethod
    def _predict_due(self, end: int) -> Prediction | None: ...

    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        self._check_trials(recordings, classes)
        self.classes, self.sfreq = tuple(classes), min(each.sfreq for each in recordings)
        chosen = self._choose_channels(common_channels(recordings))
        self.channels, self.model = varying_channels(recordings, chosen), {}
        if flat := [name for name in chosen if name not in self.channels]:
            self.warn(f"Flat throughout calibration, so left out: {', '.join(flat)}.")
        self._learn(self._parts(recordings))
        self.restore(self.model)

    def _check_trials(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        require_trials(labels_of(recordings, classes), classes)

    def _parts(self, recordings: Sequence[Recording]) -> list[Recording]:
        return conform(recordings, self.channels, self.sfreq)

    def state(self) -> State:
        return dict(self.model)

    def restore(self, state: State) -> None:
        # One memory layout, fitted or loaded, gives one order of summing and so the same bits.
        self.model = {
            key: value.copy(order="C") if isinstance(value, np.ndarray) else value
            for key, value in state.items()
        }
        self.reset()

    def reset(self) -> None:
        self._waiting: list[Floats] = []
        self._unsent: list[Prediction] = []
        self._arrived = self._taken = 0

    def update(self, samples: Floats) -> list[Prediction]:
        predictions, self._unsent = self._unsent, []
        if samples.shape[1]:
            self._waiting.append(samples.astype(float))
            self._arrived += samples.shape[1]
        while self._due <= self._arrived:
            predictions += self._predict_some()
        return predictions

    def _predict_some(self) -> list[Prediction]:
        """The prediction that is due. A decoder may add later ones, if that changes no bit."""
        prediction = self._predict_due(self._due)
        return [prediction] if prediction else []

    def _take(self, end: int) -> Floats:
        """The samples from the last that were taken until `end`."""
        if not self._waiting:
            return np.zeros((len(self.channels), 0))
        several, count = len(self._waiting) > 1, end - self._taken
        waiting = np.concatenate(self._waiting, axis=1) if several else self._waiting[0]
        self._waiting, self._taken = [waiting[:, count:]] if count < waiting.shape[1] else [], end
        return np.ascontiguousarray(waiting[:, :count])
