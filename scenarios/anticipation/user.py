"""The simulated person's hands: reach over the object, push it to a mark, and come back."""

from collections.abc import Iterator

import numpy as np

from scenarios.anticipation import table
from twin.arrays import Floats
from twin.paradigms.hands import HANDS, SimulatedHands

STIRRING_STEPS = 2
"""A hand starts so many steps before it is fast enough to count as moving, which is its onset."""
_TOUCHING = (table.PALM_SIZE[1] + table.OBJECT_SIZE[1]) / 2
_BEYOND = _TOUCHING + 0.04
_ARCH = 0.12


def push_aside(hands: SimulatedHands, side: str) -> Iterator[Floats]:
    """Both hands' positions, one step after another."""
    rest = table.RESTING_HANDS[HANDS.index(side)]
    inward = np.array([0, -table.SIGNS[side], 0])
    centre, mark = (np.append(table.PLACES[name][:2], rest[2]) for name in ("centre", side))
    for target, seconds, lift in (
        (centre + _BEYOND * inward, 0.7, _ARCH),
        (mark + _TOUCHING * inward, 0.8, 0.0),
        (rest, 0.6, _ARCH / 3),
    ):
        hands.reach(side, target, seconds, lift)
        while hands.moving:
            yield hands.step()
