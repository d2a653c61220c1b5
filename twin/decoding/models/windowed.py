"""What decoders share that filter the stream and classify a sliding window of it."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.decoding.channels import choose_channels, varying_channels
from twin.decoding.interface import Decoder, Prediction
from twin.decoding.trials import common_channels, conform, require_trials, trials_of
from twin.eeg.filters import CausalFilter, blocks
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


class WindowedDecoder(Decoder):
    """A subclass learns `model`, a dictionary of arrays, and predicts from nothing else.

    `model["sections"]` (bands × sections × 6) and the optional `model["mixing"]` (bands × rows ×
    channels) are its FilterBank. Windows are timed from the start of the latest cue.
    """

    settings: WindowSettings
    model: dict[str, Any]
    takes_short_windows = False
    """Whether a cue that ends before a window fits in it gets a shorter window of its own."""

    def __init__(self, settings: WindowSettings) -> None:
        self.settings = settings

    @abstractmethod
    def _learn(self, parts: list[Recording]) -> None:
        """Fill `model` from recordings without gaps, on the decoder's channels and rate."""

    @abstractmethod
    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        """Classify one window of bands × rows × samples."""

    def _observe_pause(self, window: Floats) -> None:
        """See the seconds just before a cue, if no other cue reaches into them."""

    def _choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return choose_channels(self.settings.channels, available)

    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        trials = [trial for each in recordings for trial in trials_of(each, classes)]
        require_trials([trial.label for trial in trials], classes)
        self.classes = tuple(classes)
        self.sfreq = min(recording.sfreq for recording in recordings)
        chosen = self._choose_channels(common_channels(recordings))
        self.channels = varying_channels(recordings, chosen)
        parts = conform(recordings, self.channels, self.sfreq)
        window = self._fitting_window(parts)
        self.model = {"window": window, "pause": min(window, round(_PAUSE_SECONDS * self.sfreq))}
        self._learn(parts)
        self.restore(self.model)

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

    def _new_bank(self) -> FilterBank:
        return FilterBank(self.model["sections"], self.model.get("mixing"))

    def state(self) -> dict[str, Any]:
        return dict(self.model)

    def restore(self, state: dict[str, Any]) -> None:
        # One memory layout, fitted or loaded, gives one order of summing and so the same bits.
        self.model = {
            key: value.copy(order="C") if isinstance(value, np.ndarray) else value
            for key, value in state.items()
        }
        self._window = int(state["window"])
        self._hop = max(1.0, self.settings.hop * self.sfreq)
        self.reset()

    def reset(self) -> None:
        self._bank = self._new_bank()
        self._signals: Floats | None = None
        self._waiting: list[Floats] = []
        self._unsent: list[Prediction] = []
        self._arrived = self._filtered = self._origin = self._pause_start = 0
        self._due = self._window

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

    def update(self, samples: Floats) -> list[Prediction]:
        predictions, self._unsent = self._unsent, []
        if not samples.shape[1]:
            return predictions
        self._waiting.append(samples.astype(float))
        self._arrived += samples.shape[1]
        while (end := self._due) <= self._arrived:
            predictions.append(self._predict(self._window_until(end), end - self._window, end))
            self._schedule(after=end)
        return predictions

    def _schedule(self, after: int) -> None:
        """Set the next window's end. Hops count from the origin, so rounding never adds up."""
        first = self._origin + self._window
        hops = math.floor((max(after, self._window - 1) - first) / self._hop)
        while (end := first + math.floor(hops * self._hop)) <= after or end < self._window:
            hops += 1
        self._due = end

    def _window_until(self, end: int) -> Floats:
        """Filter what waits, as far as `end`, and give the window that ends there."""
        if count := end - self._filtered:
            several = len(self._waiting) > 1
            waiting = np.concatenate(self._waiting, axis=1) if several else self._waiting[0]
            fresh = self._bank.process(np.ascontiguousarray(waiting[:, :count]))
            self._waiting, self._filtered = [waiting[:, count:]], end
            if self._signals is not None:
                fresh = np.concatenate([self._signals, fresh], axis=2)
            self._signals = fresh[..., -self._window :]
        assert self._signals is not None
        return self._signals
