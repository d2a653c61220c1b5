"""The least distance between pairs of things while an arm moves straight through joint space."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats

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


class Stretch(NamedTuple):
    """What is known and wanted of one pair's distance along a line."""

    pair: int
    at_start: float
    at_end: float
    enough: float
    """A bound above this need not be refined."""
    least: float
    """A distance under this bars the line."""


class Clearances:
    """Keeps a lower bound on each distance over the present path, so that few need measuring.

    Bounds are arrays over all pairs. The few pairs that are measured go by index, in lists.
    """

    def __init__(self, pairs: Sequence[Pair]) -> None:
        self.pairs = pairs
        self.levers = np.array([pair.levers for pair in pairs])
        self.margins = np.array([pair.margin for pair in pairs])
        self.forget()

    def forget(self) -> None:
        self.bounds = np.full(len(self.pairs), -np.inf)

    def travel(self, start: Floats, end: Floats) -> Floats:
        """The most that each distance can change between two poses."""
        return self.levers.dot(np.abs(end - start))

    def at(self, joints: Floats, which: Iterable[int]) -> list[float]:
        return [self.pairs[index].measure(joints)[0] for index in which]

    def sinks(self, start: Floats, end: Floats, stretches: Sequence[Stretch]) -> bool:
        """Whether a distance first falls. Sags between measurements would add up, path by path."""
        if not stretches:
            return False
        soon = start + _SOON * (end - start)
        return any(
            self.pairs[each.pair].measure(soon)[0] < each.at_start - ROUNDING for each in stretches
        )

    def along(
        self, start: Floats, end: Floats, stretches: Sequence[Stretch], travel: list[float]
    ) -> dict[int, float] | None:
        """Each pair's lower bound, refined by halving the line. None if the line is barred."""
        bounds, firsts, seconds, middle = {}, [], [], None
        for index, at_start, at_end, enough, least in stretches:
            pair = self.pairs[index]
            bounds[index] = bound = (at_start + at_end - travel[index]) / 2
            if bound < enough and travel[index] > pair.stride:
                middle = (start + end) / 2 if middle is None else middle
                if (there := pair.measure(middle)[0]) < least:
                    return None
                firsts.append(Stretch(index, at_start, there, enough, least))
                seconds.append(Stretch(index, there, at_end, enough, least))
        if middle is None:
            return bounds
        travel = [each / 2 for each in travel]
        if (first := self.along(start, middle, firsts, travel)) is None:
            return None
        if (second := self.along(middle, end, seconds, travel)) is None:
            return None
        return bounds | {index: min(bound, second[index]) for index, bound in first.items()}
