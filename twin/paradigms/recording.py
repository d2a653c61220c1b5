"""Records the EEG of a paradigm's trials, with their events and flashes."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from twin.arrays import Floats
from twin.eeg.recording import Event, Marker, Recording
from twin.eeg.source import Activity, EEGSource
from twin.errors import TwinError
from twin.spaces import RobotState, TaskObservation


class Recordable(Protocol):
    """A Paradigm or a Timetable."""

    activity: Activity
    events: list[Event]
    sample: int

    @property
    def due(self) -> int:
        """How many samples the next step takes."""

    @property
    def running(self) -> bool: ...

    def begin_trial(self, sample: int) -> None: ...

    def step(self, sample: int, robot: RobotState, choice: str | None) -> None: ...

    def observation(self) -> TaskObservation: ...


class Step(NamedTuple):
    samples: Floats
    follows_on: bool
    events: Sequence[Event]


def flashes_in(observation: TaskObservation, next_sample: int) -> list[Marker]:
    if "flash" not in observation:
        return []
    onset = next_sample + int(observation.get("flash_offset", 0))
    items = np.flatnonzero(observation["flash"]).tolist()
    return [Marker("flash", onset, item) for item in items]


def record(
    paradigm: Recordable,
    source: EEGSource,
    trials: int,
    name: str = "",
    conduct: Callable[[], Iterator[Step]] | None = None,
) -> Recording:
    """So many trials, with no robot and no decoder. Those that a gap cuts through get no event.

    A run gives `conduct`, which takes the paradigm through one trial on the environment's clock.
    """
    if trials < 1:
        raise TwinError("This needs labelled trials, so calibration.trials cannot be 0 here.")
    conduct = conduct or partial(unattended, paradigm, source)
    chunks: list[Floats] = []
    events: list[Event] = []
    flashes: list[Marker] = []
    gaps, count = [], 0
    for _ in range(trials):
        for samples, follows_on, ended in conduct():
            if count and not follows_on:
                gaps.append(count)
            chunks.append(samples.astype(np.float32))
            count += samples.shape[1]
            # The paradigm also counts samples from before the block, and those that were skipped.
            events += [replace(e, onset=e.onset + count - paradigm.sample) for e in ended]
            flashes += flashes_in(paradigm.observation(), count)
    whole = tuple(
        event
        for event in events
        if event.onset >= 0 and not any(0 < gap - event.onset < event.duration for gap in gaps)
    )
    origin = (name, source.synthetic, tuple(flashes))
    return Recording(np.hstack(chunks), source.sfreq, source.channels, whole, tuple(gaps), *origin)


def unattended(paradigm: Recordable, source: EEGSource) -> Iterator[Step]:
    """One trial, as fast as the source gives its samples."""
    paradigm.begin_trial(paradigm.sample)
    while paradigm.running:
        chunk = source.read(paradigm.due, paradigm.activity)
        paradigm.step(paradigm.sample + chunk.samples.shape[1], {}, None)
        ended, paradigm.events = paradigm.events, []
        yield Step(chunk.samples, not chunk.after_gap, ended)
