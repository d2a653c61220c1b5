"""Recordings as a source that waits for no trial, for serving them live."""

from collections import deque
from collections.abc import Callable

import numpy as np

from twin.eeg.recording import Recording
from twin.eeg.source import Activity, Chunk, EEGSource

BREAK_SECONDS = 0.2
"""The pause that shows receivers a gap in a recording, or the change to the next file."""


class Player(EEGSource):
    """Plays recordings from end to end, once, with a break wherever samples do not follow on."""

    classes = ()

    def __init__(self, recordings: list[Recording]) -> None:
        first = recordings[0]
        self.channels, self.sfreq = first.channels, first.sfreq
        self.synthetic = any(recording.synthetic for recording in recordings)
        self.on_event: Callable[[str, int], None] = lambda label, offset: None
        self._recordings = recordings
        self.reset(np.random.SeedSequence(0))

    @property
    def finished(self) -> bool:
        return not self._stretches

    def reset(self, seed: np.random.SeedSequence) -> None:
        self._stretches = deque(
            (recording, start, end)
            for recording in self._recordings
            for start, end in zip(
                (0, *recording.gaps), (*recording.gaps, recording.data.shape[1]), strict=True
            )
        )
        self._pause = 0

    def read(self, due: int, activity: Activity) -> Chunk:
        if self._pause > 0 or self.finished:
            self._pause -= due
            return Chunk(np.empty((len(self.channels), 0)), held=True)
        recording, start, end = self._stretches.popleft()
        stop = min(start + due, end)
        if stop < end:
            self._stretches.appendleft((recording, stop, end))
        else:
            self._pause = round(BREAK_SECONDS * self.sfreq)
        for event in recording.events:
            if start <= event.onset < stop:
                self.on_event(event.label, event.onset - start)
        return Chunk(recording.data[:, start:stop])
