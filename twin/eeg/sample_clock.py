"""Which sample of a live stream was taken at a given time."""

from collections import deque
from statistics import median

from twin.eeg.source import Chunk

# Two seconds of steps: long enough to outvote late bursts, short enough to follow drift.
_REMEMBERED_CHUNKS = 80


class SampleClock:
    def __init__(self, sfreq: float) -> None:
        self._sfreq = sfreq
        self._origins: deque[float] = deque(maxlen=_REMEMBERED_CHUNKS)

    def hear(self, chunk: Chunk, count: int, now: float) -> None:
        """With this chunk, `count` samples have come."""
        if chunk.after_gap:
            self._origins.clear()
        self._origins.append(now - chunk.age - (count - 1) / self._sfreq)

    def sample_at(self, time: float) -> int | None:
        """It may have yet to arrive. None until a chunk was heard."""
        return round((time - median(self._origins)) * self._sfreq) if self._origins else None
