"""Live decoders of self-paced reaches. They are causal, and told neither hand nor phase."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.decoding.channels import eye_channels
from twin.decoding.interface import IDLE_CLASSES, Prediction
from twin.decoding.models.reach import cva, direction, onset, spatial
from twin.decoding.models.reach.examples import AFTER, RATE, Reaches, SlowPotentials, gather_reaches
from twin.decoding.models.settings import ReachDecoderSettings
from twin.decoding.models.slow import History
from twin.decoding.models.streaming import StreamingDecoder
from twin.decoding.training.discriminant import Discriminant
from twin.decoding.trials import common_channels, conform
from twin.eeg.recording import Recording


class ReachDecoder(StreamingDecoder):
    """A reach starts when the onset score passes its threshold; the score's peak is its onset.

    Between reaches it answers `rest` if that is a class, and otherwise favours no goal.
    """

    settings: ReachDecoderSettings
    finds_onsets = True
    _followed = AFTER
    _reaches = 0

    def _choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return spatial.reach_channels(self.settings.channels, available)

    def _parts(self, recordings: Sequence[Recording]) -> list[Recording]:
        # The electrodes by the eyes show what to ignore. In use they are not listened to.
        heard = dict.fromkeys([*self.channels, *eye_channels(common_channels(recordings))])
        return conform(recordings, tuple(heard), self.sfreq)

    def _learn(self, parts: list[Recording]) -> None:
        goals = [name for name in self.classes if name not in IDLE_CLASSES]
        if 2 <= len(goals) < len(self.classes):
            self.model["is_goal"] = np.isin(self.classes, goals)
        reaches = gather_reaches(parts, goals if self.model else self.classes, self.settings.band)
        eyes = spatial.eye_signals(reaches.values, parts[0].channels)
        reaches = replace(reaches, values=reaches.values[: len(self.channels)])
        white = spatial.whitener(reaches.values, eyes, RATE // 4)
        filters, kernel, threshold = onset.fit_onset(reaches, white, self.settings.false_starts)
        goal = self._fit_goal(reaches, eyes)
        mixing = np.vstack([filters, goal.pop("filters")])
        self.model |= {"mixing": mixing, "kernel": kernel, "threshold": threshold, **goal}

    def _fit_goal(self, reaches: Reaches, eyes: Floats) -> dict[str, Floats]:
        """Spatial `filters`, and the arrays with which `_goal` reads their output."""
        white = spatial.whitener(reaches.values, eyes, RATE // 2)
        return direction.fit_direction(reaches, white, int(reaches.targets.max()) + 1)

    def _goal(self, signals: Floats, age: int) -> Floats:
        """The goals' probabilities, `age` samples after the onset."""
        arrays = (self.model[name] for name in ("common", "patterns", "course"))
        return direction.goal_probabilities(signals[:, -direction.LEAD - age - 1 :], *arrays)

    def reset(self) -> None:
        super().reset()
        self._slow = SlowPotentials(self.settings.band, self.sfreq)
        self._history = History(len(self.model["mixing"]), direction.LEAD + AFTER)
        self._is_goal = self.model.get("is_goal", np.ones(len(self.classes), bool))
        resting = self._is_goal == self._is_goal.all()
        self._at_rest = resting / resting.sum()
        self._due, self._peak = self._slow.due, 0.0
        self._age: int | None = None

    def _predict_due(self, end: int) -> Prediction | None:
        newest = self._slow.step(self._take(end))
        window = self._history.extend((self.model["mixing"] @ newest)[:, None])
        self._due = self._slow.due
        if self._slow.count <= onset.WINDOW:
            return None
        kernel = self.model["kernel"]
        score = float(np.vdot(window[: len(kernel), -onset.WINDOW :], kernel))
        if self._age is not None:
            self._age = self._age + 1 if self._age < self._followed else None
        if score > (self.model["threshold"] if self._age is None else self._peak):
            self._reaches += self._age is None
            self._age, self._peak = 0, score
        start = max(0, end - round(onset.WINDOW * self.sfreq / RATE))
        if self._age is None:
            return Prediction(start, end, self._at_rest.copy())
        probabilities = np.zeros(len(self.classes))
        probabilities[self._is_goal] = self._goal(window[len(kernel) :], self._age)
        return Prediction(start, end, probabilities, movement=self._reaches)

    def elect(self, predictions: Sequence[Prediction]) -> str | None:
        """A reach's last estimate has seen the most of it, and rest says nothing of a goal."""
        reaching = [each for each in predictions if each.movement is not None]
        if not reaching and self._is_goal.all():
            return None
        return super().elect(reaching[-1:] or predictions)


class CvaDecoder(ReachDecoder):
    """The published classifiers, one for each window until 1 s, timed from the decoded onset."""

    _followed = RATE

    def _fit_goal(self, reaches: Reaches, eyes: Floats) -> dict[str, Floats]:
        count = len(reaches.values)
        average = np.eye(count) - (count > 1) / count
        filters = average[cva.least_ocular(average @ reaches.values, eyes)]
        filters /= (filters @ reaches.values).std(axis=1, keepdims=True) + 1e-12
        reaches = replace(reaches, values=filters @ reaches.values)
        fitted = [
            cva.fit_window(reaches.epochs(age + np.arange(1 - cva.WINDOW, 1)), reaches.targets)
            for age in range(self._followed + 1)
        ]
        weights, bias = [each.weights for each in fitted], [each.bias for each in fitted]
        return {"filters": filters, "weights": np.array(weights), "bias": np.array(bias)}

    def _goal(self, signals: Floats, age: int) -> Floats:
        lda = Discriminant(self.model["weights"][age], self.model["bias"][age])
        return lda.probabilities(signals[:, -cva.WINDOW :].ravel())
