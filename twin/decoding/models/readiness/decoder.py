"""`decoder=readiness`: the readiness potential and the rhythms' ERD, weighed by LDA."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.special import expit

from twin.arrays import Floats, Indices
from twin.decoding.interface import IDLE_CLASSES, Prediction
from twin.decoding.models.readiness import features
from twin.decoding.models.readiness.cleaning import cleaning_matrix
from twin.decoding.models.readiness.examples import Examples
from twin.decoding.models.readiness.features import FeatureStream
from twin.decoding.models.readiness.spatial import SpatialStatistics
from twin.decoding.models.settings import PreprocessingSettings
from twin.decoding.models.streaming import StreamingDecoder
from twin.decoding.training.discriminant import fit_lda
from twin.decoding.trials import require_trials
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


class ReadinessDecoder(StreamingDecoder):
    """Classes are one movement or two sides, and `rest`. The side comes from the rhythms alone,
    since a look at the arrow shows in the slow potentials.
    """

    settings: PreprocessingSettings
    _window_seconds = features.LAGS[-1] / features.RATE

    def _check_trials(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        require_trials([], classes, least=0)
        movements = [name for name in classes if name not in IDLE_CLASSES]
        if not 1 <= len(movements) <= 2 or len(classes) - len(movements) > 1:
            raise TwinError(
                f"decoder={self.settings.name} tells one or two movements from rest, and cannot "
                f"decode {', '.join(classes)}. Name fewer in eeg.labels, or choose another decoder."
            )
        if (sfreq := min(each.sfreq for each in recordings)) < features.LOWEST_SFREQ:
            raise TwinError(
                f"decoder={self.settings.name} needs at least {features.LOWEST_SFREQ:.0f} samples "
                f"a second, and this EEG has {sfreq:g}. Check eeg.sfreq."
            )

    def _choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return available

    def _learn(self, parts: list[Recording]) -> None:
        examples = Examples(parts, self.classes)
        self.model["cleaning"] = cleaning_matrix(parts, self.settings.notch, self.settings.ica)
        statistics = SpatialStatistics(examples, self.model["cleaning"], self.settings.notch)
        self.model["slow"], self.model["rhythms"] = statistics.filters()
        of_movement, of_side = self._held_out_features(examples, statistics)
        self._learn_movement(examples, of_movement)
        if len(examples.by_class) == 2:
            one, other = (examples.before(t, _SIDE_LEADS) for t in examples.by_class.values())
            self.model["side"] = _log_odds(of_side, one, other, _SIDE_SHRINKAGE)

    def _learn_movement(self, examples: Examples, found: Floats) -> None:
        idle = np.append(examples.idle, examples.before(examples.shams, _SHAM_LEADS))
        coming = examples.before(examples.movements, _MOVEMENT_LEADS)
        self.model["movement"] = _log_odds(found, idle, coming, _MOVEMENT_SHRINKAGE)
        self.model["kept"] = math.exp(-1 / (features.RATE * _SMOOTHING_SECONDS))

    def _held_out_features(
        self, examples: Examples, statistics: SpatialStatistics
    ) -> tuple[Floats, Floats]:
        """Each stretch through filters fitted on the others, so LDA trusts none too much."""
        onsets = examples.movements
        cuts = np.unique(np.arange(1, _FOLDS) * len(onsets) // _FOLDS).clip(1)
        edges = [0, *np.unique((onsets[cuts - 1] + onsets[cuts]) // 2).tolist(), 2**62]
        stretches = []
        for start, stop in pairwise(edges):
            filters = statistics.filters(left_out=range(start, stop))
            found: list[tuple[Floats, Floats]] = []
            for part in examples.parts:
                stream = FeatureStream(*filters, self.sfreq, self.settings.notch)
                found += map(stream.process, blocks(part.data))
            stretches.append([np.vstack(kind)[start:stop] for kind in zip(*found, strict=True)])
        of_movement, of_side = (np.vstack(kind) for kind in zip(*stretches, strict=True))
        return of_movement, of_side

    def reset(self) -> None:
        super().reset()
        filters = self.model["slow"], self.model["rhythms"]
        self._stream = FeatureStream(*filters, self.sfreq, self.settings.notch)
        self._due, self._smoothed = self._stream.slow.due, 0.0

    def _predict_due(self, end: int) -> Prediction | None:
        samples = self._take(end)
        of_movement, of_side = self._stream.step(samples)
        self._due = self._stream.slow.due
        moving = self._movement_probability(samples, of_movement, end)
        if set(self.classes).isdisjoint(IDLE_CLASSES):
            moving = 1.0
        second = float(expit(_odds(of_side, self.model["side"]))) if "side" in self.model else 0.0
        sides = iter([moving * (1 - second), moving * second])
        row = np.array([1 - moving if c in IDLE_CLASSES else next(sides) for c in self.classes])
        start = end - round(self._window_seconds * self.sfreq)
        return Prediction(start, end, row) if start >= 0 else None

    def _movement_probability(self, samples: Floats, found: Floats, end: int) -> float:
        """From the new samples, or from the features found in them."""
        # Decoders that were stored without `kept` do not smooth.
        kept, odds = float(self.model.get("kept", 0)), _odds(found, self.model["movement"])
        self._smoothed = kept * self._smoothed + (1 - kept) * odds
        return float(expit(self._smoothed))


def _log_odds(found: Floats, against: Indices, towards: Indices, shrinkage: float) -> Floats:
    """Weights, and then the bias."""
    rows = found[np.append(against, towards)]
    scale = rows.std(axis=0) + 1e-9
    lda = fit_lda(rows / scale, np.repeat([0, 1], [len(against), len(towards)]), shrinkage)
    return np.append((lda.weights[1] - lda.weights[0]) / scale, lda.bias[1] - lda.bias[0])


def _odds(found: Floats, weights: Floats) -> float:
    return float(found.dot(weights[:-1])) + weights.item(-1)
