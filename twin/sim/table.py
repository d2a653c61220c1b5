"""What lies on a simulated table besides a scenario's things: the printed sheet, and clutter."""

import colorsys
import math
from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import FAN, ArmModel
from twin.control.table import sheet
from twin.sim.furniture import TABLE_HEIGHT
from twin.sim.world import Colour, World

Circle = tuple[Floats, float]
"""The middle and the radius of a place on the table."""

# Thinner than a sticker, so that targets cover the print.
_INK, _CROSS = 0.0002, (0.001, 0.02)
_FLAT, _GAP, _BASE, _HAND = 0.001, 0.006, 0.13, 0.08
_TRIES = 200


def lay_down(world: World, body: int, at: Sequence[float], turn: float) -> None:
    turned = (0, 0, math.sin(turn / 2), math.cos(turn / 2))
    world.put(body, at, turned)
    world.wake()


def put_away(world: World, body: int, model: ArmModel) -> None:
    """On the floor under the table, each in a place of its own."""
    low, high = world.bullet.getAABB(body)
    z = model.table_height - TABLE_HEIGHT + (high[2] - low[2]) / 2
    world.place(body, (-0.2 * (body % 10), 0.2 * (body // 10), z))


def add_sheet(world: World, placement: sheet.Placement, top: float) -> None:
    bars = [(at, size) for at in sheet.CROSSES.values() for size in (_CROSS, _CROSS[::-1])]
    for at, size in (*sheet.black_bars(), *bars):
        body = world.add_box((*size, _INK), (0, 0, 0), (0.08, 0.08, 0.08), solid=False)
        lay_down(world, body, (*placement.to_robot(at), top), placement.turn)


class Clutter:
    """Scraps, boxes and tins. Every other one is oblong, in the very colour of a thing to find.

    They are seen and not touched, so the tall ones stand where the arm does not work.
    """

    def __init__(
        self, world: World, model: ArmModel, count: int, colours: Sequence[Colour], seed: int
    ) -> None:
        self._world, self._model = world, model
        self._rng = rng = np.random.default_rng([seed, count])
        self._pieces: list[tuple[int, float, float]] = []
        lookalikes = rng.permutation(len(colours)).tolist() * count
        for index in range(count):
            width, height = rng.uniform(0.012, 0.05), rng.choice([_FLAT, rng.uniform(0.01, 0.05)])
            colour = colorsys.hsv_to_rgb(rng.uniform(), *rng.uniform(0.6, 1, 2))
            length = width * rng.uniform(1, 2.5)
            if index % 2 == 0 and colours:
                colour, length = colours[lookalikes.pop()], width * rng.uniform(1.6, 2.5)
            if index % 4 == 1:
                body = world.add_cylinder(length / 2, height, (0, 0, 0), colour, solid=False)
            else:
                body = world.add_box((length, width, height), (0, 0, 0), colour, solid=False)
            self._pieces.append((body, math.hypot(length, width) / 2, height))

    def scatter(self, taken: Sequence[Circle]) -> None:
        """Anew, and clear of these places and of each other."""
        model, rng, taken = self._model, self._rng, [*taken, (np.zeros(2), _BASE)]
        near, far = model.reach
        for body, radius, height in self._pieces:
            put_away(self._world, body, model)
            for at in rng.uniform((0.1 * far, -0.7 * far), (1.12 * far, 0.7 * far), (_TRIES, 2)):
                in_reach = near - _HAND < math.hypot(*at) < far + _HAND
                if height > _FLAT and in_reach and abs(math.atan2(at[1], at[0])) < FAN + 0.2:
                    continue
                if all(math.dist(at, c) > radius + size + height + _GAP for c, size in taken):
                    place = (*at, model.table_height + height / 2)
                    lay_down(self._world, body, place, rng.uniform(0, math.pi))
                    taken.append((at, radius))
                    break
