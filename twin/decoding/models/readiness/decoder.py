"""The default decoder: the readiness potential and the weakening rhythms, weighed by LDA."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import signal
from scipy.special import expit

from twin.arrays import Floats
from twin.decoding.channels import varying_channels
from twin.decoding.interface import IDLE_CLASSES, Decoder, Prediction
from twin.decoding.models.readiness import features
from twin.decoding.models.readiness.cleaning import cleaning_matrix
from twin.decoding.models.readiness.examples import Examples
from twin.decoding.models.readiness.features import FeatureStream
from twin.decoding.models.readiness.spatial import SpatialStatistics
from twin.decoding.models.settings import PreprocessingSettings
from twin.decoding.models.slow import Indices
from twin.decoding.training.lda import fit_lda
from twin.decoding.trials import common_channels, conform, require_trials
from twin.eeg.filters import blocks
from twin.eeg.recording import Recording
from twin.errors import TwinError

_FOLDS = 4
_MOVEMENT_LEADS = (0.0, 0.1, 0.2, 0.3)
_SIDE_LEADS = (-0.2, 0.0, 0.2)
# Trials with the cue and no movement are the hardest kind of idle, and so count again.
_SHAM_LEADS = np.tile(np.arange(0, 1, 0.05), 2)
_MOVEMENT_SHRINKAGE, _SIDE_SHRINKAGE = 0.01, 0.1
# Log-odds that are averaged over this time foresee more movements at the same rate of false alarms.
_SMOOTHING_SECONDS = 0.1


class ReadinessDecoder(Decoder):
    """Classes are one movement or two sides, and `rest`. The side comes from the rhythms alone,
    since a look at the arrow shows in the slow potentials.
    """

    settings: PreprocessingSettings
    model: dict[str, Any]
    _window_seconds = features.LAGS[-1] / features.RATE

    def __init__(self, settings: PreprocessingSettings) -> None:
        self.settings = settings

    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        self.classes, self.sfreq = tuple(classes), min(each.sfreq for each in recordings)
        self._check_task()
        self.channels = varying_channels(recordings, common_channels(recordings))
        parts = conform(recordings, self.channels, self.sfreq)
        examples = Examples(parts, classes)
        self.model = {"cleaning": cleaning_matrix(parts, self.settings.notch, self.settings.ica)}
        self._learn(examples)
        self.restore(self.model)

    def _check_task(self) -> None:
        if len(self.classes) < 2:
            require_trials([], self.classes)
        movements = [name for name in self.classes if name not in IDLE_CLASSES]
        if not 1 <= len(movements) <= 2 or len(self.classes) - len(movements) > 1:
            raise TwinError(
                f"decoder={self.settings.name} tells one or two movements from rest, and cannot "
                f"decode {', '.join(self.classes)}. Name fewer in eeg.labels."
            )
        if self.sfreq < features.LOWEST_SFREQ:
            raise TwinError(
                f"decoder={self.settings.name} needs at least {features.LOWEST_SFREQ:.0f} samples "
                f"a second, and this EEG has {self.sfreq:g}. Check eeg.sfreq."
            )

    def _learn(self, examples: Examples) -> None:
        statistics = SpatialStatistics(examples, self.model["cleaning"], self.settings.notch)
        self.model["slow"], self.model["rhythms"] = statistics.filters()
        of_movement, of_side = self._held_out_features(examples, statistics)
        idle = np.append(examples.idle, examples.before(examples.shams, _SHAM_LEADS))
        coming = examples.before(examples.movements, _MOVEMENT_LEADS)
        self.model["movement"] = _log_odds(of_movement, idle, coming, _MOVEMENT_SHRINKAGE)
        self.model["kept"] = math.exp(-1 / (features.RATE * _SMOOTHING_SECONDS))
        if len(examples.by_class) == 2:
            one, other = (examples.before(t, _SIDE_LEADS) for t in examples.by_class.values())
            self.model["side"] = _log_odds(of_side, one, other, _SIDE_SHRINKAGE)

    def _held_out_features(
        self, examples: Examples, statistics: SpatialStatistics
    ) -> tuple[Floats, Floats]:
        """Each stretch through filters fitted on the others, so LDA trusts none too much."""
        onsets = examples.movements
        cuts = np.unique(np.arange(1, _FOLDS) * len(onsets) // _FOLDS).clip(1)
        edges = [0, *np.unique((onsets[cuts - 1] + onsets[cuts]) // 2).tolist(), 2**62]
        stretches = []
        for start, stop in pairwise(edges):
            filters, found = statistics.filters(left_out=range(start, stop)), []
            for part in examples.parts:
                stream = FeatureStream(*filters, self.sfreq, self.settings.notch)
                outputs = (stream.process(block) for block in blocks(part.data))
                found += [_arranged(slow, power) for slow, power, ends in outputs if len(ends)]
            stretches.append([np.vstack(kind)[start:stop] for kind in zip(*found, strict=True)])
        of_movement, of_side = (np.vstack(kind) for kind in zip(*stretches, strict=True))
        return of_movement, of_side

    def state(self) -> dict[str, Any]:
        return dict(self.model)

    def restore(self, state: dict[str, Any]) -> None:
        self.model = {name: np.array(value, order="C") for name, value in state.items()}
        self.reset()

    def reset(self) -> None:
        model = self.model
        self._waiting: list[Floats] = []
        self._arrived = self._ticks = 0
        self._smoothed: Floats = np.zeros(1)
        self._stream = FeatureStream(
            model["slow"], model["rhythms"], self.sfreq, self.settings.notch
        )

    def update(self, samples: Floats) -> list[Prediction]:
        self._waiting.append(samples.astype(float))
        self._arrived += samples.shape[1]
        if self._arrived < math.ceil((self._ticks + 1) * (self.sfreq / features.RATE)):
            return []
        samples, self._waiting = np.concatenate(self._waiting, axis=1), []
        slow, power, ends = self._stream.process(samples)
        self._ticks += len(ends)
        of_movement, of_side = _arranged(slow, power)
        moving = self._movement_probabilities(samples, of_movement, ends)
        if not set(self.classes) & set(IDLE_CLASSES):
            moving = np.ones(len(ends))
        second = _probabilities(of_side, self.model["side"]) if "side" in self.model else 0.0
        sides = iter([moving * (1 - second), moving * second])
        table = np.array([1 - moving if c in IDLE_CLASSES else next(sides) for c in self.classes])
        window = round(self._window_seconds * self.sfreq)
        rows = zip(ends.tolist(), table.T, strict=True)
        return [Prediction(end - window, end, row) for end, row in rows if end >= window]

    def _movement_probabilities(self, samples: Floats, found: Floats, ends: Indices) -> Floats:
        """One for each of `ends`, from the new samples or from the features found in them."""
        # Decoders that were stored without `kept` do not smooth.
        weights, kept = self.model["movement"], float(self.model.get("kept", 0))
        odds = found @ weights[:-1] + weights[-1]
        if len(odds):
            odds, self._smoothed = signal.lfilter([1 - kept], [1, -kept], odds, zi=self._smoothed)
        return np.asarray(expit(odds))


def _arranged(slow: Floats, power: Floats) -> tuple[Floats, Floats]:
    """The features of movement against idle, and those of one side against the other."""
    return np.concatenate([slow, power[:, 0]], axis=1), power[:, 1] - power[:, 2]


def _log_odds(found: Floats, against: Indices, towards: Indices, shrinkage: float) -> Floats:
    """Weights, and then the bias."""
    rows = found[np.append(against, towards)]
    scale = rows.std(axis=0) + 1e-9
    lda = fit_lda(rows / scale, np.repeat([0, 1], [len(against), len(towards)]), shrinkage)
    return np.append((lda.weights[1] - lda.weights[0]) / scale, lda.bias[1] - lda.bias[0])


def _probabilities(found: Floats, weights: Floats) -> Floats:
    return np.asarray(expit(found @ weights[:-1] + weights[-1]))
