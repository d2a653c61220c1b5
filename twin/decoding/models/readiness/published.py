"""What the five published models share, and the one among them that is no network."""

import math
from abc import abstractmethod

import numpy as np

from twin.arrays import Floats, Indices
from twin.decoding.models.readiness.decoder import ReadinessDecoder
from twin.decoding.models.readiness.examples import Examples
from twin.decoding.models.readiness.features import HIGH_PASS, RATE
from twin.decoding.models.settings import PublishedSettings
from twin.decoding.models.slow import Downsampler, History, slow_sections
from twin.decoding.training.discriminant import Discriminant, fit_lda
from twin.eeg.filters import blocks, notches

WINDOW_SECONDS = 1.0
# The published window ends as the arrow goes, which is about so long before the onset.
REACTION_SECONDS = 0.2
_PASSED_SHARE = 0.4


class WindowStream:
    """The published preprocessing, made causal, and the last second of it at any moment."""

    def __init__(self, cleaning: Floats, sfreq: float, settings: PublishedSettings) -> None:
        # A whole stride keeps the kept samples evenly spaced.
        rate = sfreq / max(1, math.floor(sfreq / settings.rate))
        band = slow_sections((HIGH_PASS, _PASSED_SHARE * rate), sfreq, order=4)
        sections = np.vstack([band, notches((settings.notch,), sfreq)])
        self._downsampler, self._cleaning = Downsampler(sections, sfreq, rate), cleaning
        self._length = round(WINDOW_SECONDS * rate)
        self._history = History(len(cleaning), self._length)

    def process(self, samples: Floats, ends: Indices) -> Floats:
        """Windows × channels × samples: one up to each of `ends`, which lie in these samples."""
        kept, taken_at = self._downsampler.process(samples)
        joined = self._history.extend(self._cleaning @ kept)
        windows = np.lib.stride_tricks.sliding_window_view(joined, self._length, axis=1)
        return windows[:, np.searchsorted(taken_at, ends, side="right")].swapaxes(0, 1)


class PublishedDecoder(ReadinessDecoder):
    """Tells the second in which the arrow shows from the second before it, as published.

    Trials without a movement, where there are any, add to the idle class. The paper decodes no
    side, so that comes from `readiness`.
    """

    settings: PublishedSettings
    _window_seconds = WINDOW_SECONDS

    @abstractmethod
    def _learn_windows(self, windows: Floats, targets: Indices, trials: Indices) -> None:
        """Add to `model`. `targets` is 1 for anticipation; `trials` says whose each window is."""

    @abstractmethod
    def _classify(self, windows: Floats) -> Floats:
        """The probability of anticipation for each."""

    def _learn_movement(self, examples: Examples, found: Floats) -> None:
        onsets = np.append(examples.movements, examples.shams)
        indices = examples.before(onsets, [REACTION_SECONDS, REACTION_SECONDS + WINDOW_SECONDS])
        trials = np.arange(len(indices)) // 2
        targets = (np.arange(len(indices)) % 2 == 0) & (trials < len(examples.movements))
        self._learn_windows(self._windows_at(examples, indices), targets.astype(int), trials)

    def _windows_at(self, examples: Examples, indices: Indices) -> Floats:
        ordered, windows = np.sort(indices), []
        for part, first, stop in zip(
            examples.parts, examples.starts, examples.starts[1:], strict=False
        ):
            own = ordered[(ordered >= first) & (ordered < stop)] - first
            ends, done = np.ceil((own + 1) * self.sfreq / RATE), 0
            stream = WindowStream(self.model["cleaning"], self.sfreq, self.settings)
            for block in blocks(part.data):
                due = ends[(ends > done) & (ends <= done + block.shape[1])]
                windows.append(stream.process(block, due.astype(int)))
                done += block.shape[1]
        return np.concatenate(windows)[np.searchsorted(ordered, indices)]

    def reset(self) -> None:
        super().reset()
        self._windows = WindowStream(self.model["cleaning"], self.sfreq, self.settings)

    def _movement_probability(self, samples: Floats, found: Floats, end: int) -> float:
        return float(self._classify(self._windows.process(samples, np.array([end])))[0])


class MatchedFilter(PublishedDecoder):
    """An effect-matched spatial filter (Schurger and colleagues), a matched filter and LDA."""

    def _learn_windows(self, windows: Floats, targets: Indices, trials: Indices) -> None:
        coming = windows[targets == 1].mean(axis=0)
        effect = (coming - windows[targets == 0].mean(axis=0)).mean(axis=1)
        spatial = effect / (np.linalg.norm(effect) or 1)
        self.model["template"] = np.outer(spatial, spatial @ coming)
        lda = fit_lda(self._matches(windows), targets, shrinkage=0.5)  # Moot for one feature.
        self.model["weights"], self.model["bias"] = lda.weights, lda.bias

    def _matches(self, windows: Floats) -> Floats:
        return np.asarray(np.einsum("nct,ct->n", windows, self.model["template"])[:, None])

    def _classify(self, windows: Floats) -> Floats:
        lda = Discriminant(self.model["weights"], self.model["bias"])
        return lda.probabilities(self._matches(windows))[:, 1]
