"""Joins amplifiers that each run on their own clock into one stream, at the lowest of their rates.

Samples are paired in order. When an amplifier has got ahead, one of its samples is left out:
interpolating instead would make its band power wax and wane with the clocks' phase.
"""

from collections.abc import Sequence

import numpy as np

from hardware.continuity import BACKLOG_SECONDS, JITTER_SECONDS, Layout, Run
from twin.arrays import Floats
from twin.eeg.filters import Resampler

SMOOTHING_SECONDS = 5.0
"""Timestamps are averaged over this long, so that their jitter costs no samples."""
_SLACK_SAMPLES = 1.5
_SLACK_SECONDS = 0.004
_RESAMPLER_DELAY = 8
_MANY = 10**12


class _Lane:
    """One amplifier's samples at the common rate, waiting for the others'."""

    def __init__(self, layout: Layout, sfreq: float) -> None:
        self._own_rate = layout.sfreq
        self._resampler = Resampler(layout.sfreq, sfreq, len(layout.channels))
        ratio = self._resampler.produced(_MANY) / _MANY
        self._rate = layout.sfreq * ratio
        self._delay = 0 if ratio == 1 else _RESAMPLER_DELAY / sfreq
        self.waiting: Floats = np.empty((len(layout.channels), 0))
        self._received = self._taken = 0
        self._origin = 0.0

    def __len__(self) -> int:
        return self.waiting.shape[1]

    @property
    def head_time(self) -> float:
        return self._origin + self._taken / self._rate - self._delay

    def add(self, run: Run) -> None:
        if run.after_gap:
            self._resampler.reset()
            self.waiting = self.waiting[:, :0]
            self._received = self._taken = 0
        if count := len(run.stamps):
            origin = np.mean(run.stamps - (self._received + np.arange(count)) / self._own_rate)
            self._received += count
            memory = min(self._received, SMOOTHING_SECONDS * self._own_rate)
            self._origin += float(origin - self._origin) * min(1, count / memory)
            self.waiting = np.hstack([self.waiting, self._resampler.process(run.samples)])

    def take(self, count: int) -> Floats:
        taken, self.waiting = self.waiting[:, :count], self.waiting[:, count:]
        self._taken += taken.shape[1]
        return taken


class Joiner:
    def __init__(self, layouts: Sequence[Layout]) -> None:
        self.sfreq = min(layout.sfreq for layout in layouts)
        self._lanes = [_Lane(layout, self.sfreq) for layout in layouts]
        self._slack = max(_SLACK_SAMPLES / self.sfreq, _SLACK_SECONDS)
        self._broken = self._flowing = False

    def join(self, runs: Sequence[Run]) -> tuple[Floats, bool]:
        """The samples that every amplifier has now given, and whether a gap came before them."""
        for lane, run in zip(self._lanes, runs, strict=True):
            lane.add(run)
            excess = len(lane) - round(BACKLOG_SECONDS * self.sfreq)
            lane.take(max(0, excess))
            self._broken |= run.after_gap or excess > 0
        if all(self._lanes):
            latest = max(lane.head_time for lane in self._lanes)
            for lane in self._lanes:
                if (lead := latest - lane.head_time) > self._slack:
                    lane.take(round(lead * self.sfreq))
                    self._broken |= self._flowing and lead > JITTER_SECONDS
        count = min(map(len, self._lanes))
        samples = np.vstack([lane.take(count) for lane in self._lanes])
        if not count:
            return samples, False
        after_gap, self._broken, self._flowing = self._broken, False, True
        return samples, after_gap
