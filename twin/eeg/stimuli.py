"""Items that flicker or flash on the screen, and the classes that they stand for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.eeg.source import ActivityPart

EVOKED = ("ssvep", "p300")
"""The paradigms with stimuli."""
REST = "rest"
MOST_ITEMS = 8
Place = tuple[float, float]
"""From the picture's top left, as shares of its width and height."""


def items_of(classes: Sequence[str]) -> tuple[str, ...]:
    """A flash marker's `item` counts in these."""
    return tuple(name for name in classes if name != REST)


def numbered(count: int) -> tuple[str, ...]:
    """The classes of items that flash."""
    return tuple(str(number + 1) for number in range(count))


def frequency_of(name: str) -> float | None:
    """In Hz, for a class such as 13, 8.57 or 13hz."""
    found = re.fullmatch(r"([0-9]{1,2}(?:\.[0-9]+)?) ?(?:hz)?", name.strip().lower())
    return float(found[1]) if found and float(found[1]) >= 1 else None


def plainly_named(name: str) -> str:
    """13 for 13.0 or 13hz. Any other class stays as it is."""
    return f"{hertz:g}" if (hertz := frequency_of(name)) else name


@dataclass(frozen=True)
class Stimuli(ActivityPart):
    items: tuple[str, ...]
    """The classes on offer."""
    places: tuple[Place, ...]
    attended: str
    """One of the items, or rest. No screen may show it."""

    def distances(self) -> Floats:
        """Of each item from the attended one. At rest the gaze is far from all."""
        if self.attended not in self.items:
            return np.full(len(self.items), np.inf)
        places = np.array(self.places)
        return np.asarray(np.linalg.norm(places - places[self.items.index(self.attended)], axis=1))


@dataclass(frozen=True)
class Flicker(Stimuli):
    """Each item's brightness follows a sine, at the frequency that it is named after."""

    response = "twin.subjects.responses.flicker:FlickerResponse"

    @property
    def frequencies(self) -> tuple[float, ...]:
        return tuple(frequency_of(name) or 0.0 for name in self.items)


@dataclass(frozen=True)
class Flashes(Stimuli):
    """The items light up one at a time."""

    response = "twin.subjects.responses.flashes:FlashResponse"

    lit: str | None = None
