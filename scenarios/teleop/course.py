"""The course: a slalom through gates in three cross walls. The robot starts at the origin."""

import math
from itertools import pairwise

Point = tuple[float, float]

GATES: tuple[Point, ...] = ((3.0, 1.2), (6.0, -1.2), (9.0, 0.8))
GATE_WIDTH = 1.6
_BACK, _END, _SIDE = -1.5, 11.0, 3.2

WALLS: tuple[tuple[Point, Point], ...] = (
    *(((x, -_SIDE), (x, _SIDE)) for x in (_BACK, _END)),
    *(((_BACK, y), (_END, y)) for y in (-_SIDE, _SIDE)),
    *(((x, y + side * GATE_WIDTH / 2), (x, side * _SIDE)) for x, y in GATES for side in (-1, 1)),
)
"""The two ends of each. All run along x or y."""


def gates_behind(x: float) -> int:
    return sum(x > gate_x for gate_x, _ in GATES)


def metres_to_go(x: float, y: float) -> float:
    return sum(math.dist(*leg) for leg in pairwise([(x, y), *GATES[gates_behind(x) :]]))


def aim(x: float, y: float) -> Point:
    """Where to head from here: in front of the next gate, and through it once in line."""
    for gate_x, gate_y in GATES:
        off_line = abs(y - gate_y)
        # A gate is done with when the tail is through it too.
        if x < gate_x or (x < gate_x + 0.5 and off_line < GATE_WIDTH / 2):
            return gate_x + 1.0 - 2.0 * min(off_line, 1.0) * (x < gate_x), gate_y
    return x + 1, y
