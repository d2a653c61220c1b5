"""Continuous EEG with its events: what readers give, and what decoders are fitted on."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from twin.arrays import Floats

SYNTHETIC_MARK = "twin synthetic EEG"
"""How the description of a FIF file begins when no person was recorded."""


@dataclass(frozen=True)
class Event:
    label: str
    onset: int
    """The index of its first sample."""
    duration: int = 0
    """In samples; 0 when the file does not say."""


@dataclass(frozen=True)
class Marker:
    """What happened on the screen, as far as a decoder may know it: never the class."""

    kind: Literal["cue_on", "cue_off", "flash"]
    sample: int
    item: int = 0
    """Which item flashed."""


@dataclass(frozen=True)
class Recording:
    data: Floats
    """Channels × samples, µV, finite."""
    sfreq: float
    channels: tuple[str, ...]
    events: tuple[Event, ...] = ()
    gaps: tuple[int, ...] = ()
    """Indices of the samples that do not follow on from the one before."""
    name: str = ""
    synthetic: bool = False
    flashes: tuple[Marker, ...] = ()
    """Of items on the screen. The cues' edges follow from `events`."""
    bads: tuple[str, ...] = ()
    """The channels that the file marks as bad."""

    def renamed(self, names: Mapping[str, str]) -> "Recording":
        """With its events under other labels. Those that `names` lacks keep theirs."""
        events = tuple(replace(e, label=names.get(e.label, e.label)) for e in self.events)
        return replace(self, events=events)

    def followed_by(self, later: "Recording") -> "Recording":
        """One recording of both, with a gap between them. They have the same channels and rate."""
        shift = self.data.shape[1]
        events = (replace(each, onset=each.onset + shift) for each in later.events)
        flashes = (replace(each, sample=each.sample + shift) for each in later.flashes)
        return replace(
            self,
            data=np.hstack([self.data, later.data]),
            events=(*self.events, *events),
            gaps=(*self.gaps, shift, *(gap + shift for gap in later.gaps)),
            flashes=(*self.flashes, *flashes),
        )

    def repeats(self, earlier: Event, later: Event) -> bool:
        """Whether `later` looks like the same trial's marker sent again, as some programs do."""
        close = later.onset - earlier.onset < 3 * self.sfreq
        return close and earlier.label == later.label and not earlier.duration
