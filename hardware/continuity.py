"""Lets through only samples that are finite, recent and unbroken, and says where a break was."""

import logging
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats

BACKLOG_SECONDS = 1.0
JITTER_SECONDS = 0.1
"""A larger jump in the timestamps is a gap. Many programs stamp bursts as they arrive."""
COUNTED_JITTER_SECONDS = 0.4
"""The same for a stream whose counter shows its losses."""
OTHER_CLOCK_SECONDS = 30.0
"""No buffer on the way holds samples for so long, so stamps that start further off are no delay."""
_DRIFT = 0.002
"""How much slower than this computer's a sender's own clock may run."""


@dataclass(frozen=True)
class Layout:
    name: str
    sfreq: float
    channels: tuple[str, ...]
    columns: tuple[int, ...]
    """Where each of the channels stands in a sample."""
    microvolts: tuple[float, ...]
    """µV for each unit, by channel."""
    counter: int | None = None
    """The column that numbers the samples."""
    synthetic: bool = False
    unit_assumed: bool = False
    """Whether the unit is only the one that its device usually sends."""


@dataclass(frozen=True)
class Run:
    samples: Floats
    """Channels × samples, µV."""
    stamps: Floats
    after_gap: bool


class SenderClock:
    """Brings the stamps of a sender that keeps its own time onto this computer's.

    Its quickest delivery counts as no delay, so a later backlog or stall still shows.
    """

    def __init__(self, name: str) -> None:
        self._name = name
        self._is_own: bool | None = None
        self._offset, self._then = np.inf, 0.0

    def offset(self, newest: float, now: float) -> float:
        if self._is_own is None:
            self._is_own = not -BACKLOG_SECONDS < now - newest < OTHER_CLOCK_SECONDS
            if self._is_own:
                logging.getLogger(__name__).warning(
                    "The stream %r has timestamps from a clock of its own, %.0f s off. Its "
                    "samples are timed by their arrival, so a constant delay goes unseen.",
                    *(self._name, abs(now - newest)),
                )
        if not self._is_own:
            return 0.0
        self._offset = min(self._offset + _DRIFT * (now - self._then), now - newest)
        self._then = now
        return self._offset


class Continuity:
    def __init__(self, layout: Layout, now: float, clock: SenderClock | None = None) -> None:
        self._layout, self._clock = layout, clock or SenderClock(layout.name)
        self._scales = np.array(layout.microvolts)[:, None]
        self._warned: set[str] = set()
        self._last_stamp = self._last_count = np.nan
        self._broken = False
        self.newest = now
        """When the newest finite sample was taken; at first, when listening began."""

    def accept(self, rows: Floats, stamps: Floats, now: float) -> Run:
        """The last unbroken run among these samples × columns."""
        layout = self._layout
        with np.errstate(invalid="ignore", over="ignore"):
            samples = rows[:, layout.columns].T * self._scales
        if not len(stamps):
            return Run(samples, stamps, False)
        jumps = self._jumps(rows, stamps)
        stamps = stamps + self._clock.offset(float(stamps[-1]), now)
        finite = np.isfinite(samples)
        whole = finite.all(axis=0)
        if whole.any():
            self.newest = min(float(stamps[whole][-1]), now)  # No sample comes from the future.
        if not whole.all():
            names = [layout.channels[i] for i in np.flatnonzero(~finite.all(axis=1))]
            self._warn("sends values that are no numbers on %s; they are gaps", ", ".join(names))

        # By count as well, since a sender's clock may be wrong.
        stale = stamps < now - BACKLOG_SECONDS
        stale[: -round(2 * BACKLOG_SECONDS * layout.sfreq) - 1] = True
        if stale[-1]:
            self._warn(
                "is %s s behind by its timestamps; check its computer, its clock and the network",
                f"{now - stamps[-1]:.1f}",
            )
        starts = [np.flatnonzero(~whole | stale) + 1, np.flatnonzero(jumps)]
        breaks = np.concatenate(starts)
        first = int(breaks.max(initial=0))
        broken = self._broken or bool(breaks.size)
        self._broken = first == len(stamps)  # Then the gap is told with the next samples.
        return Run(samples[:, first:], stamps[first:], broken and not self._broken)

    def _jumps(self, rows: Floats, stamps: Floats) -> Floats:
        slips = np.abs(np.diff(stamps, prepend=self._last_stamp) - 1 / self._layout.sfreq)
        self._last_stamp = stamps[-1]
        if self._layout.counter is None:
            return np.asarray(slips > JITTER_SECONDS)
        counts = rows[:, self._layout.counter].astype(float)
        # Past 2²⁴, a float32 counter moves in steps of more than one. Wrapping round is no loss.
        skipped = np.diff(counts, prepend=self._last_count) > np.maximum(1, counts / 2**23)
        self._last_count = counts[-1]
        return np.asarray(skipped | (slips > COUNTED_JITTER_SECONDS))

    def _warn(self, what: str, detail: str) -> None:
        if what not in self._warned:
            self._warned.add(what)
            logging.getLogger(__name__).warning(f"The stream %r {what}.", self._layout.name, detail)
