"""P300: an epoch after each flash is scored, and each item's scores are summed."""

from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Sequence

import numpy as np
from scipy import linalg, signal

from twin.arrays import Floats, Indices
from twin.decoding.channels import nearest_channels
from twin.decoding.geometry import softmax
from twin.decoding.interface import Prediction, State
from twin.decoding.models.evoked import EvokedDecoder
from twin.decoding.models.settings import ErpSettings
from twin.eeg.filters import CausalFilter, band_pass
from twin.eeg.flashes import FLASH_CLASSES, TARGET, labelled_flashes
from twin.eeg.recording import Marker, Recording
from twin.errors import TwinError
from twin.settings.decoding import CustomSettings

Scorer = Callable[[Floats], Floats]
"""From epochs × channels × samples to a number for each, higher for a target."""

_MOST_CHANNELS = 16
_SAMPLES_A_CYCLE = 2.6
_FEWEST_FLASHES, _FOLDS = 10, 5
# In standard deviations: beyond these a sample is an artifact, and a score says no more.
_LARGEST_SAMPLE, _LARGEST_SCORE = 4.0, 2.0
_SPREAD_FLASHES = 120
_SHRINKAGE = 0.03


class EpochDecoder(EvokedDecoder):
    """With the classes target and nontarget, each prediction is of one flash alone.

    Held-out epochs turn scores into likelihood ratios, so a decoder that reads nothing says so.
    """

    settings: ErpSettings | CustomSettings
    fits_any_items = True

    @abstractmethod
    def _train(self, epochs: Floats, targets: Indices) -> State: ...

    @abstractmethod
    def _scorer(self, trained: State) -> Scorer: ...

    def start(
        self,
        classes: Sequence[str],
        channels: Sequence[str],
        sfreq: float,
        upcoming: Sequence[Recording] = (),
    ) -> None:
        raise TwinError(
            "A P300 differs from person to person, so its decoder must be calibrated. Leave out "
            "calibration.trials=0, or use paradigm=ssvep, which needs no calibration."
        )

    def _choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return nearest_channels(self.settings.channels, available, "Pz", _MOST_CHANNELS)

    def _check_trials(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        """`_learn` counts the flashes that have a whole epoch."""

    def _prepare(self) -> None:
        low, high = self.settings.band
        sections = [band_pass((0, high), self.sfreq)]
        if low:
            # A steeper edge would ring for longer than the epoch.
            sections.append(signal.butter(2, low, "highpass", fs=self.sfreq, output="sos"))
        self._filter = CausalFilter(np.vstack(sections))
        self.length = round((self.settings.epoch or 0) * self.sfreq)
        """Of an epoch, in samples of the stream."""
        self._stride = max(1, int(self.sfreq / (_SAMPLES_A_CYCLE * high)))

    def _learn(self, parts: list[Recording]) -> None:
        self._prepare()
        found, hits = [], []
        for part in parts:
            self._filter.reset()
            data = self._filter.process(part.data)
            for flash, hit in labelled_flashes(part, self.classes):
                if flash.sample + self.length <= data.shape[1]:
                    found.append(data[:, flash.sample : flash.sample + self.length : self._stride])
                    hits.append(hit)
        epochs, targets = np.array(found), np.array(hits, int)
        for name, count in zip(FLASH_CLASSES, np.bincount(targets, minlength=2), strict=True):
            if count < _FEWEST_FLASHES:
                raise TwinError(
                    f"Calibration has {count} usable flashes of {name!r} and needs at least "
                    f"{_FEWEST_FLASHES}. Give more files or trials, or check eeg.labels."
                )
        self.model = self._train(epochs, targets) | self._held_out(epochs, targets)

    def _held_out(self, epochs: Floats, targets: Indices) -> State:
        # Stretches of time with equally many targets, since neighbouring epochs overlap.
        folds = np.minimum(np.cumsum(targets) * _FOLDS // (targets.sum() + 1), _FOLDS - 1)
        scores = np.empty(len(targets))
        for held in (folds == fold for fold in range(_FOLDS)):
            scores[held] = self._scorer(self._train(epochs[~held], targets[~held]))(epochs[held])
        means = np.array([scores[targets == kind].mean() for kind in (0, 1)])
        return {
            "middle": float(means.mean()),
            "apart": max(float(means[1] - means[0]), 1e-3 * float(scores.std())),
            "variance": float(np.var(scores - means[targets])) or 1.0,
            "share": float(targets.mean()),
        }

    def restore(self, state: State) -> None:
        self._prepare()
        super().restore(state)
        self._score, self._variance = self._scorer(self.model), self.model["variance"]

    def reset(self) -> None:
        super().reset()
        self._filter.reset()
        self._recent = np.zeros((len(self.channels), 0))
        self._flashes: deque[Marker] = deque()
        self._sums, self._cue, self._due = np.zeros(len(self._items)), 0, self.length

    def mark(self, marker: Marker) -> None:
        super().mark(marker)
        if marker.kind == "flash":
            if marker.sample + self.length <= self._arrived:
                return  # Told too late: its epoch has passed.
            self._flashes.append(marker)
            self._due = self._flashes[0].sample + self.length
        elif TARGET not in self.classes:
            self._flashes.clear()
            self._sums, self._cue = np.zeros(len(self._items)), marker.sample

    def _predict_due(self, end: int) -> Prediction | None:
        fresh = self._filter.process(self._take(end))
        self._recent = np.hstack([self._recent, fresh])[:, -self.length :]
        start, items = end - self.length, []
        while self._flashes and self._flashes[0].sample <= start:
            items.append(self._flashes.popleft().item)
        self._due = (self._flashes[0].sample if self._flashes else end) + self.length
        if not items:
            return None
        model = self.model
        score = float(self._score(self._recent[None, :, :: self._stride].copy())[0])
        score -= model["middle"]
        if TARGET in self.classes:
            odds = score * model["apart"] / model["variance"]
            odds += np.log(model["share"] / (1 - model["share"]))
            margins = np.array([odds * (name == TARGET) for name in self.classes])
            return Prediction(start, end, softmax(margins), margins)
        self._sums[[item for item in items if item < len(self._sums)]] += self._log_ratio(score)
        return self._prediction(self._cue, end, self._sums)

    def _log_ratio(self, score: float) -> float:
        model = self.model
        variance = max(self._variance, model["variance"])
        reach = model["apart"] / 2 + _LARGEST_SCORE * np.sqrt(variance)
        # Noise that has grown since calibration makes each flash worth less.
        residual = min(abs(score), 2 * reach) ** 2 - model["apart"] ** 2 / 4
        self._variance += (residual - self._variance) / _SPREAD_FLASHES
        return float(np.clip(score, -reach, reach) * model["apart"] / variance)


class ErpLda(EpochDecoder):
    """Shrinkage LDA. The noise is taken as stationary, so its covariance is block-Toeplitz."""

    def _train(self, epochs: Floats, targets: Indices) -> State:
        # 1.48 times the median size is a Gaussian's standard deviation.
        spread = 1.48 * np.median(abs(epochs), axis=(0, 2))[:, None]
        spread = np.maximum(spread, 1e-3 * spread.max() + 1e-9)
        scaled = (epochs / spread).clip(-_LARGEST_SAMPLE, _LARGEST_SAMPLE)
        means = np.array([scaled[targets == kind].mean(axis=0) for kind in (0, 1)])
        covariance = _block_toeplitz(scaled - means[targets])
        covariance += _SHRINKAGE * np.eye(len(covariance))
        weights = linalg.solve(covariance, (means[1] - means[0]).ravel(), assume_a="sym")
        weights = weights.reshape(means[0].shape) / spread
        return {"weights": weights, "limits": _LARGEST_SAMPLE * spread}

    def _scorer(self, trained: State) -> Scorer:
        weights, limits = trained["weights"], trained["limits"]
        return lambda epochs: (epochs.clip(-limits, limits) * weights).sum(axis=(1, 2))


def _block_toeplitz(residuals: Floats) -> Floats:
    """The flattened epochs' covariance, averaged over equal lags and tapered towards long ones."""
    count, channels, samples = residuals.shape
    flat = residuals.reshape(count, -1)
    full = (flat.T @ flat / count).reshape(channels, samples, channels, samples)
    lags = np.arange(1 - samples, samples)
    by_lag = np.array([np.trace(full, lag, 1, 3) for lag in lags.tolist()]) / samples
    steps = np.arange(samples)
    blocks = by_lag[steps - steps[:, None] + samples - 1]
    return np.asarray(blocks.transpose(2, 0, 3, 1).reshape(channels * samples, -1))
