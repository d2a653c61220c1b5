"""What every reader hands over, before units, names and missing values are checked."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.eeg.recording import Event
from twin.errors import TwinError
from twin.settings.labels import event_name

MAX_VALUES = 250_000_000
"""Channels × samples in one recording: 2 GB in memory."""
TRIGGER_NAME = re.compile(
    r"(?:dig\s+d?)?(?:trig(?:ger)?|trg|markers?|mkr|events?|stim(?:ulus|ulation)?|status|labels?"
    r"|class(?:es)?|annotations?|cue|condition|direction|task|target)"
    r"(?:[\s_.-]*(?:channel|id|code|type|name|value|label|marker|\d+))?s?"
    r"|[a-z]+[\s_.-]?(?:label|marker|trigger|class)s?|trial[\s_.-]?type",
    re.IGNORECASE,
)
_SHORTEST_STATE = 0.5
"""Seconds. A code that is held for less is a pulse, and says nothing of the trial's length."""


@dataclass
class Contents:
    data: Floats
    """EEG channels × samples, in the file's own unit. NaN where a value is missing."""
    sfreq: float
    channels: list[str]
    """Empty strings where the file has no names."""
    scales: list[float | None]
    """Each channel's µV for one stored unit; None where the file does not say."""
    events: list[Event] = field(default_factory=list)
    gaps: list[int] = field(default_factory=list)
    synthetic: bool = False
    bads: set[int] = field(default_factory=set)
    """The rows that the file marks as bad."""

    def keep_channels(self, kept: list[int]) -> None:
        if kept != list(range(len(self.channels))):
            self.data = self.data[kept]
            self.bads = {row for row, index in enumerate(kept) if index in self.bads}
            self.channels = [self.channels[index] for index in kept]
            self.scales = [self.scales[index] for index in kept]


def check_size(path: Path, n_channels: int, n_samples: int) -> None:
    if n_channels * int(n_samples) > MAX_VALUES:
        raise TwinError(
            f"{path} has {n_channels} channels of {n_samples:,} samples, and the limit is "
            f"{MAX_VALUES:,} values a file. Split it into runs, or lower its rate."
        )


def runs_of(values: NDArray[Any]) -> list[tuple[int, int]]:
    """The start and end of each stretch of equal values."""
    edges = (np.flatnonzero(values[1:] != values[:-1]) + 1).tolist()
    return list(zip([0, *edges], [*edges, len(values)], strict=True)) if len(values) else []


def trigger_events(codes: Floats, sfreq: float, zero_is_event: bool = False) -> list[Event]:
    """An event wherever a trigger channel takes a new value other than zero."""
    codes = np.nan_to_num(codes, nan=0.0, posinf=0.0, neginf=0.0)
    return [
        Event(
            event_name(codes[start]),
            start,
            (end - start) * (end - start >= _SHORTEST_STATE * sfreq),
        )
        for start, end in runs_of(codes)
        if codes[start] or zero_is_event
    ]
