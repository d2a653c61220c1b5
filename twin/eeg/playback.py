"""Plays recordings sample by sample, stopping at the edges of each trial."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate

import numpy as np

from twin.eeg.recording import Event, Recording
from twin.eeg.source import Chunk, Script
from twin.errors import TwinError

TRIAL_SECONDS = 4.0
"""How long an event lasts when its file does not say."""


def whole_trials(recording: Recording) -> tuple[Event, ...]:
    """The events, each with a duration that ends by the next; less those that the end cuts off."""
    events = sorted(recording.events, key=lambda event: event.onset)
    trials = []
    for index, event in enumerate(events):
        duration = event.duration or round(TRIAL_SECONDS * recording.sfreq)
        if index + 1 < len(events):
            duration = min(duration, events[index + 1].onset - event.onset)
        if duration > 0 and 0 <= event.onset <= recording.data.shape[1] - duration:
            trials.append(replace(event, duration=duration))
    return tuple(trials)


class Playback(Script):
    """Recordings with the same channels and rate, one after another. Their events are the trials.

    It holds at the start until the first trial is cued up.
    """

    def __init__(self, recordings: Sequence[Recording]) -> None:
        self._data = [recording.data for recording in recordings]
        self._starts = list(accumulate((data.shape[1] for data in self._data), initial=0))
        placed = list(zip(self._starts, recordings, strict=False))
        self.trials = tuple(
            replace(trial, onset=start + trial.onset)
            for start, recording in placed
            for trial in whole_trials(recording)
        )
        """With onsets counted from the start of the first recording."""
        if not self.trials:
            names = ", ".join(recording.name for recording in recordings)
            raise TwinError(f"There is no whole trial in {names}. Give a longer recording.")
        gaps = {start + gap for start, recording in placed for gap in recording.gaps}
        self._breaks = sorted(gaps | set(self._starts[1:]))
        self._flashes = sorted(
            (start + flash.sample, flash.item)
            for start, recording in placed
            for flash in recording.flashes
        )
        self._position = self._onset = self._end = self._owed = 0
        self._told: int | None = None
        self._cued = 0
        self._after_gap = False

    def __len__(self) -> int:
        return len(self.trials)

    def cue_up(self) -> str:
        """Play on towards the next trial; after the last, start again from the beginning."""
        if self._cued == len(self.trials):
            self._cued, self._position, self._after_gap = 0, 0, True
        trial = self.trials[self._cued]
        self._cued += 1
        self._onset, self._end = trial.onset, trial.onset + trial.duration
        return trial.label

    def flashing(self) -> list[int]:
        told, self._told = self._told == self._position, self._position
        first, last = (bisect_left(self._flashes, (self._position + k,)) for k in (0, 1))
        return [] if told else [item for _, item in self._flashes[first:last]]

    @property
    def trial_started(self) -> bool:
        return self._cued > 0 and self._position >= self._onset

    @property
    def trial_ended(self) -> bool:
        return self._cued > 0 and self._position >= self._end

    def read(self, due: int) -> Chunk:
        """A chunk also ends at a gap, at the edges of the trial, and at a flash.

        What a flash has cut off comes with the next chunk, so that the recording keeps its pace.
        """
        start = self._position
        edge = self._onset if start < self._onset else self._end
        if due <= 0 or start == edge:
            return Chunk(np.empty((len(self._data[0]), 0)), held=due > 0)
        next_break = self._breaks[bisect_right(self._breaks, start)]
        reached = min(start + due + self._owed, edge, next_break)
        at = bisect_left(self._flashes, (start + 1,))
        stop = self._position = min([reached, *(flash[0] for flash in self._flashes[at : at + 1])])
        self._owed = reached - stop
        after_gap, self._after_gap = self._after_gap, stop == next_break
        file = bisect_right(self._starts, start) - 1
        offset = self._starts[file]
        samples = self._data[file][:, start - offset : stop - offset].copy()
        return Chunk(samples, after_gap=after_gap, held=stop == self._end and stop - start < due)
