"""The least distance between pairs of things while an arm moves straight through joint space."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats

Indices = NDArray[np.intp]

ROUNDING = 1e-6
_SOON = 0.05


@dataclass(frozen=True)
class Pair:
    fault: str
    """What it means when they meet, such as "the gripper would touch the table"."""
    measure: Callable[[Floats], tuple[float, Sequence[float]]]
    """At some joint angles: the distance, and the way to move the arm that widens it."""
    levers: Floats
    """The most that the distance changes for a unit of each joint's travel."""
    margin: float
    """The distance at which the arm comes to rest."""
    dip: float
    """How much of the margin it may use on the way there."""
    stride: float
    """Along a path, a measurement at every so much of `levers` misses nothing."""


class Clearances:
    """Keeps a lower bound on each distance over the present path, so that few need measuring."""

    def __init__(self, pairs: Sequence[Pair]) -> None:
        self.pairs = pairs
        self.levers = np.array([pair.levers for pair in pairs])
        self.margins, self.dips, self._strides = np.array(
            [(pair.margin, pair.dip, pair.stride) for pair in pairs]
        ).T
        self.everything = np.arange(len(pairs))
        self.forget()

    def forget(self) -> None:
        self.bounds = np.full(len(self.pairs), -np.inf)

    def shifted(self, old_end: Floats, end: Floats) -> Floats:
        """Bounds for a path from the present one to `end`, which is nowhere further from it."""
        return self.bounds - self.levers.dot(np.abs(end - old_end))

    def at(self, joints: Floats, which: Indices) -> Floats:
        return np.array([self.pairs[index].measure(joints)[0] for index in which.tolist()])

    def sinks(self, start: Floats, end: Floats, which: Indices, gaps: Floats) -> bool:
        """Whether a distance first falls. Sags between measurements would add up, path by path."""
        soon = start + _SOON * (end - start)
        return bool(which.size and (self.at(soon, which) < gaps - ROUNDING).any())

    def along(
        self,
        ends: tuple[Floats, Floats],
        gaps: tuple[Floats, Floats],
        which: Indices,
        enough: Floats,
        least: Floats,
    ) -> Floats | None:
        """Lower bounds, refined until they are `enough`. None if a distance is under `least`."""
        travel = self.levers[which].dot(np.abs(ends[1] - ends[0]))
        bounds = (gaps[0] + gaps[1] - travel) / 2
        unsure = ((bounds < enough) & (travel > self._strides[which])).nonzero()[0]
        if not unsure.size:
            return bounds
        which, enough, least = which[unsure], enough[unsure], least[unsure]
        middle = (ends[0] + ends[1]) / 2
        there = self.at(middle, which)
        if (there < least).any():
            return None
        first = self.along((ends[0], middle), (gaps[0][unsure], there), which, enough, least)
        if first is None:
            return None
        second = self.along((middle, ends[1]), (there, gaps[1][unsure]), which, enough, least)
        if second is None:
            return None
        bounds[unsure] = np.minimum(first, second)
        return bounds
