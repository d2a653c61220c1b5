"""What decoders share that filter the stream and classify a sliding window of it."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Indices
from twin.decoding.channels import choose_channels
from twin.decoding.interface import Prediction, State
from twin.decoding.models.streaming import StreamingDecoder
from twin.decoding.trials import require_trials, trials_of
from twin.eeg.filters import CausalFilter, band_pass, blocks
from twin.eeg.recording import Recording
from twin.settings.decoding import WindowSettings

# A trial's start holds no imagery yet, and may fill at most a quarter of a training window.
_REACTION_SECONDS = 0.5
_PAUSE_SECONDS = 2.0


def _usual_length(durations: list[int]) -> int:
    """The median, less the few samples by which a live stream's trials differ."""
    median = float(np.median(durations))
    # Fitting takes two trials, so the second longest must hold the window, unless it is a stump.
    second_longest = sorted(durations)[-2:][0]
    least = min(0.85 * median, max(second_longest, 0.5 * median))
    return min(duration for duration in durations if duration >= least)


class FilterBank:
    """Channels × samples in, bands × rows × samples out. Without `mixing`, rows are channels."""

    def __init__(self, sections: Floats, mixing: Floats | None = None) -> None:
        self._filters = [CausalFilter(each) for each in sections]
        self._mixing = mixing

    def process(self, samples: Floats) -> Floats:
        if len(self._filters) == 1 and self._mixing is None:
            return self._filters[0].process(samples)[None]
        inputs = [samples] * len(self._filters) if self._mixing is None else self._mixing @ samples
        return np.array([each.process(x) for each, x in zip(self._filters, inputs, strict=True)])


@dataclass(frozen=True)
class Example:
    """One calibration trial, filtered."""

    target: int
    windows: list[Floats]
    """Each is bands × rows × samples."""
    pause: Floats | None
    """The seconds just before the cue, if no other trial reaches into them."""


class WindowedDecoder(StreamingDecoder):
    """Windows are timed from the start of the latest cue.

    `model["sections"]` (bands × sections × 6) and the optional `model["mixing"]` (bands × rows ×
    channels) are its FilterBank.
    """

    settings: WindowSettings
    takes_short_windows = False
    """Whether a cue that ends before a window fits in it gets a shorter window of its own."""

    @abstractmethod
    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        """Classify one window of bands × rows × samples."""

    def _observe_pause(self, window: Floats) -> None:
        """See the seconds just before a cue, if no other cue reaches into them."""

    def _choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return choose_channels(self.settings.channels, available)

    def _parts(self, recordings: Sequence[Recording]) -> list[Recording]:
        parts = super()._parts(recordings)
        self.model = self._timing(self._fitting_window(parts))
        return parts

    def _timing(self, window: int) -> State:
        return {"window": window, "pause": min(window, round(_PAUSE_SECONDS * self.sfreq))}

    def _fitting_window(self, parts: list[Recording]) -> int:
        """The window in samples: as set, unless most trials of some class are shorter."""
        trials = [trial for part in parts for trial in trials_of(part, self.classes)]
        usual = min(
            _usual_length([trial.duration for trial in trials if trial.label == name])
            for name in self.classes
        )
        window = max(2, min(round(self.settings.window * self.sfreq), usual))
        require_trials([trial.label for trial in trials if trial.duration >= window], self.classes)
        return window

    def _examples(
        self, parts: list[Recording], per_trial: int, reaction: float = _REACTION_SECONDS
    ) -> Iterator[Example]:
        """Each trial that holds a window, with at most so many windows spread over it."""
        window, pause = self.model["window"], self.model["pause"]
        for part in parts:
            bank, filtered, free_from = self._new_bank(), 0, 0
            for trial in trials_of(part, self.classes):
                end = trial.onset + trial.duration
                first = trial.onset - pause if trial.onset - pause >= free_from else trial.onset
                for block in blocks(part.data[:, filtered:first]):
                    bank.process(block)
                signals = bank.process(part.data[:, first:end])
                filtered = free_from = end
                if (slack := trial.duration - window) < 0:
                    continue
                skip = min(max(0, round(reaction * self.sfreq - window / 4)), slack)
                count = min(per_trial, 1 + math.ceil(4 * (slack - skip) / window))
                starts = np.linspace(skip, slack, count).astype(int) + trial.onset - first
                yield Example(
                    self.classes.index(trial.label),
                    [signals[..., start : start + window] for start in starts],
                    signals[..., :pause] if first < trial.onset else None,
                )

    def _band_passed(
        self, parts: list[Recording], per_trial: int = 3
    ) -> tuple[Floats, Indices, Indices]:
        """Windows × channels × samples in `decoder.band`, with their targets and trials."""
        self.model["sections"] = band_pass(self.settings.band, self.sfreq)[None]
        rows = [
            (window[0], example.target, trial)
            for trial, example in enumerate(self._examples(parts, per_trial))
            for window in example.windows
        ]
        windows, targets, trials = map(np.array, zip(*rows, strict=True))
        return windows, targets, trials

    def _new_bank(self) -> FilterBank:
        return FilterBank(self.model["sections"], self.model.get("mixing"))

    def reset(self) -> None:
        super().reset()
        self._bank, self._hop = self._new_bank(), max(1.0, self.settings.hop * self.sfreq)
        self._signals: Floats | None = None
        self._origin = self._pause_start = 0
        self._due = self._window = int(self.model["window"])

    def set_cue(self, showing: bool) -> None:
        if not showing:
            self._finish_short_cue()
            self._pause_start = self._arrived
            return
        if self._arrived - self._pause_start >= (pause := self.model["pause"]):
            self._observe_pause(self._window_until(self._arrived)[..., -pause:])
        self._origin = self._arrived
        self._schedule(after=self._arrived)

    def _finish_short_cue(self) -> None:
        start, end = self._origin, self._arrived
        seen_whole = start > 0 and start >= self._pause_start
        if (
            self.takes_short_windows
            and seen_whole
            and self._window / 4 + 2 < end - start < self._window
        ):
            self._unsent.append(
                self._predict(self._window_until(end)[..., start - end :], start, end)
            )

    def _predict_due(self, end: int) -> Prediction:
        self._schedule(after=end)
        return self._predict(self._window_until(end), end - self._window, end)

    def _schedule(self, after: int) -> None:
        """Set the next window's end. Hops count from the origin, so rounding never adds up."""
        first = self._origin + self._window
        hops = math.floor((max(after, self._window - 1) - first) / self._hop)
        while (end := first + math.floor(hops * self._hop)) <= after or end < self._window:
            hops += 1
        self._due = end

    def _window_until(self, end: int) -> Floats:
        return self._signals_until(end)[..., -self._window :]

    def _signals_until(self, end: int) -> Floats:
        """Filter what waits, as far as `end`. Gives that, after a window of what came before."""
        if end > self._taken:
            fresh = self._bank.process(self._take(end))
            if self._signals is not None:
                fresh = np.concatenate([self._signals[..., -self._window :], fresh], axis=2)
            self._signals = fresh
        assert self._signals is not None
        return self._signals
