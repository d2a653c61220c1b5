"""Live decoders of self-paced reaches. They are causal, and told neither hand nor phase."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.decoding.channels import eye_channels, varying_channels
from twin.decoding.interface import Decoder, Prediction
from twin.decoding.models.reach import cva, direction, onset, spatial
from twin.decoding.models.reach.examples import AFTER, RATE, Ticks, TickStream, gather_ticks
from twin.decoding.models.settings import ReachDecoderSettings
from twin.decoding.models.slow import TickWindows
from twin.decoding.training.lda import Lda
from twin.decoding.trials import common_channels, conform, require_trials, trials_of
from twin.eeg.recording import Recording

_HISTORY = direction.LEAD + AFTER + 1


class ReachDecoder(Decoder):
    """A reach starts when the onset score passes its threshold; the score's peak is its onset."""

    settings: ReachDecoderSettings
    finds_onsets = True
    _followed_ticks = AFTER

    def __init__(self, settings: ReachDecoderSettings) -> None:
        self.settings = settings

    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        require_trials([t.label for each in recordings for t in trials_of(each, classes)], classes)
        self.classes = tuple(classes)
        self.sfreq = min(recording.sfreq for recording in recordings)
        available = common_channels(recordings)
        wanted = spatial.reach_channels(self.settings.channels, available)
        self.channels = varying_channels(recordings, wanted)
        # The electrodes by the eyes show what to ignore. In use they are not listened to.
        heard = tuple(dict.fromkeys([*self.channels, *eye_channels(available)]))
        ticks = gather_ticks(
            conform(recordings, heard, self.sfreq), self.classes, self.settings.band
        )
        eyes = spatial.eye_signals(ticks.values, heard)
        ticks = replace(ticks, values=ticks.values[: len(self.channels)])

        white = spatial.whitener(ticks.values, spatial.eye_patterns(ticks.values, eyes), RATE // 4)
        filters, kernel, threshold = onset.fit_onset(ticks, white, self.settings.false_starts)
        goal = self._fit_goal(ticks, eyes)
        mixing = np.vstack([filters, goal.pop("filters")])
        found = {"mixing": mixing, "kernel": kernel, "threshold": threshold}
        self.restore(found | goal)

    def _fit_goal(self, ticks: Ticks, eyes: Floats) -> dict[str, Floats]:
        """Spatial `filters`, and the arrays with which `_goal` reads their output."""
        white = spatial.whitener(ticks.values, spatial.eye_patterns(ticks.values, eyes), RATE // 2)
        return direction.fit_direction(ticks, white, len(self.classes))

    def _goal(self, signals: Floats, age: int) -> Floats:
        """The goals' probabilities, `age` ticks after the onset."""
        arrays = (self._model[name] for name in ("common", "patterns", "course"))
        return direction.goal_probabilities(signals[:, -direction.LEAD - age - 1 :], *arrays)

    def state(self) -> dict[str, Any]:
        return dict(self._model)

    def restore(self, state: dict[str, Any]) -> None:
        self._model: dict[str, Any] = {
            key: value.copy(order="C") if isinstance(value, np.ndarray) else value
            for key, value in state.items()
        }
        self._front = TickStream(self.settings.band, self.sfreq)
        self._windows = TickWindows(len(self._model["mixing"]), _HISTORY)
        self._reaches = 0
        self.reset()

    def reset(self) -> None:
        self._front.reset()
        self._windows.reset()
        self._ticks, self._peak = 0, 0.0
        self._age: int | None = None

    def update(self, samples: Floats) -> list[Prediction]:
        ticks, ends = self._front.process(samples)
        predictions: list[Prediction] = []
        # Tick by tick, since the last bits of a matrix product depend on its shape.
        for tick, end in zip(ticks.T, ends.tolist(), strict=True):
            (window,) = self._windows.process((self._model["mixing"] @ tick.copy())[:, None])
            self._ticks += 1
            if self._ticks > onset.WINDOW:
                predictions.append(self._predict(window, end))
        return predictions

    def _predict(self, window: Floats, end: int) -> Prediction:
        kernel, threshold = self._model["kernel"], self._model["threshold"]
        score = float((window[: len(kernel), -onset.WINDOW :] * kernel).sum())
        if self._age is not None:
            self._age = self._age + 1 if self._age < self._followed_ticks else None
        if score > (threshold if self._age is None else self._peak):
            self._reaches += self._age is None
            self._age, self._peak = 0, score
        start = max(0, end - round(onset.WINDOW * self.sfreq / RATE))
        if self._age is None:
            return Prediction(start, end, np.full(len(self.classes), 1 / len(self.classes)))
        goal = self._goal(window[len(kernel) :], self._age)
        return Prediction(start, end, goal, movement=self._reaches)


class CvaDecoder(ReachDecoder):
    """The published classifiers, one for each window until 1 s, timed from the decoded onset."""

    _followed_ticks = RATE

    def _fit_goal(self, ticks: Ticks, eyes: Floats) -> dict[str, Floats]:
        count = len(ticks.values)
        average = np.eye(count) - (count > 1) / count
        filters = average[cva.least_ocular(average @ ticks.values, eyes)]
        filters /= (filters @ ticks.values).std(axis=1, keepdims=True) + 1e-12
        ticks = replace(ticks, values=filters @ ticks.values)
        fitted = [
            cva.fit_window(ticks.epochs(age + np.arange(1 - cva.WINDOW, 1)), ticks.targets)
            for age in range(self._followed_ticks + 1)
        ]
        weights, bias = [each.weights for each in fitted], [each.bias for each in fitted]
        return {"filters": filters, "weights": np.array(weights), "bias": np.array(bias)}

    def _goal(self, signals: Floats, age: int) -> Floats:
        lda = Lda(self._model["weights"][age], self._model["bias"][age])
        return lda.probabilities(signals[:, -cva.WINDOW :].ravel())
