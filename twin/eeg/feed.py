"""Takes each step's samples from a source, and keeps the newest second for the observation."""

import math
from collections.abc import Callable

import numpy as np

from twin.arrays import Floats
from twin.eeg.source import Activity, Chunk, EEGSource
from twin.errors import DeviceFault
from twin.timing import samples_until


class Feed:
    def __init__(self, source: EEGSource) -> None:
        self.source = source
        self.width = math.ceil(source.sfreq)
        self.listener: Callable[[Chunk], None] | None = None
        """Hears every chunk, also those that pass while the robot goes home."""
        self.muted = False
        """Samples are only counted, as zeros, and the source is not read."""
        self.restart()

    def restart(self) -> None:
        self.count = 0
        """Samples since the start."""
        self._steps = self._unseen = self.handed_over = 0
        self._gap = self._cut = False
        self._buffer = np.zeros((len(self.source.channels), 8 * self.width), np.float32)
        self._end = self.width

    @property
    def newest(self) -> Floats:
        return self._buffer[:, self._end - self.width : self._end]

    def due(self, steps: int) -> int:
        """How many samples the next so many steps take."""
        sfreq = self.source.sfreq
        return samples_until(self._steps + steps, sfreq) - samples_until(self._steps, sfreq)

    def pull(self, activity: Activity, steps: int = 1) -> Chunk:
        due = self.due(steps)
        self._steps += steps
        if self._cut or self.muted:
            chunk = Chunk(np.zeros((len(self._buffer), 0 if self._cut else due)))
        else:
            chunk = self.source.read(due, activity)
        samples, count = chunk.samples, chunk.samples.shape[1]
        # The sum of squares is the quicker test, but a huge number fails it too.
        if not (math.isfinite(np.vdot(samples, samples)) or np.isfinite(samples).all()):
            raise DeviceFault("The EEG source gave a sample that is not a number.")
        if chunk.after_gap:
            self._gap, self._unseen = True, 0
        kept = samples if count <= self.width else samples[:, -self.width :]
        if self._end + kept.shape[1] > self._buffer.shape[1]:
            self._buffer[:, : self.width] = self.newest
            self._end = self.width
        start, self._end = self._end, self._end + kept.shape[1]
        self._buffer[:, start : self._end] = kept
        self.count += count
        self._unseen += count
        if self.listener:
            self.listener(chunk)
        return chunk

    def hand_over(self) -> tuple[Floats, int, bool]:
        """The newest samples, how many of them are new, and whether those follow on."""
        new, valid = min(self._unseen, self.width), not self._gap and self._unseen <= self.width
        self._gap, self._unseen, self.handed_over = False, 0, self.count
        return self.newest.copy(), new, valid

    def cut(self) -> None:
        """Inject a fault: at the sender, where there is one of ours."""
        if fall_silent := getattr(self.source, "fall_silent", None):
            fall_silent()
        else:
            self._cut = True
