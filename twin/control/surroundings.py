"""What a supervisor is told of the things and the people around a robot."""

from collections.abc import Callable
from dataclasses import dataclass

from twin.arrays import Floats

HAND_RADIUS = 0.035


@dataclass(frozen=True)
class Solid:
    """A box along the base's axes, or the upright cylinder that fits in it. In metres."""

    size: tuple[float, ...]
    centre: tuple[float, ...]
    round: bool = False

    @property
    def top(self) -> float:
        return self.centre[2] + self.size[2] / 2

    def lies_under(self, point: Floats) -> bool:
        over = all(abs(point[axis] - self.centre[axis]) <= self.size[axis] / 2 for axis in (0, 1))
        return over and self.top <= point[2]


@dataclass(frozen=True)
class Surroundings:
    """The scenario's layout, which a lab copies, so that it is known on hardware too."""

    fixed: tuple[Solid, ...] = ()
    loose: tuple[Solid, ...] = ()
    """What the arm may come to hold. Only the sizes count."""
    hands: Callable[[], Floats | None] = lambda: None
    """Hands × (x, y, z), with NaN for one that is not seen. None where no hand is tracked."""
