"""What every reader hands over, before units, names and missing values are checked."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.eeg.recording import Event
from twin.errors import TwinError

MAX_VALUES = 250_000_000
"""Channels × samples in one recording: 2 GB in memory."""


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
