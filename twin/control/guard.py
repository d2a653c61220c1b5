"""Keeps an arm and what it holds off the table, fixed things, keep-out boxes and itself."""

import itertools
import math
from dataclasses import dataclass
from functools import partial

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.clearances import ROUNDING, Clearances, Pair, Stretch
from twin.control.shapes import ArmShapes, Part
from twin.control.surroundings import Solid, Surroundings
from twin.errors import TwinError
from twin.settings.control import SafetySettings

# Margin, dip and stride, in metres. Fingers must all but graze the table to pick up a disk.
_TABLE, _THING, _ITSELF = (0.0015, 0.0005, 0.04), (0.005, 0.001, 0.012), (0.003, 0.001, 0.03)
_WALL = (-0.0002, 0.002, 0.06)
# What is held can be put down, so it may touch what it stood on.
_LOAD_ON_TABLE, _LOAD_ON_THING = (-0.0015, 0.0005, 0.04), (0.0, 0.001, 0.012)
_MOUNTED_JOINTS = 2
_TABLE_SIZE = (8.0, 8.0, 1.0)


@dataclass(frozen=True)
class Obstruction:
    fault: str
    push: Floats | None = None
    """The shift of the path's end that may clear it. None if the end itself is clear."""


class Guard:
    """A path is a straight line in joint space. What is too near already may get no nearer."""

    def __init__(self, model: ArmModel, settings: SafetySettings, around: Surroundings) -> None:
        self._model, self._around = model, around
        self.shapes = shapes = ArmShapes(model)
        top = model.table_height
        self._table = shapes.obstacle("the table", Solid(_TABLE_SIZE, (0, 0, top - 0.5)))
        self._things = [
            shapes.obstacle(f"the fixed thing at {_place(solid.centre)}", solid)
            for solid in around.fixed
            if solid.top > top
        ]
        self._boxes = []
        for number, corners in enumerate(settings.keep_out, 1):
            # No arm reaches further, and distances to a vast box are inexact.
            low, high = np.clip(np.reshape(corners, (2, 3)), [[-4], [-3]], [[3], [4]])
            box = Solid(tuple(high - low), tuple((low + high) / 2))
            self._boxes.append(shapes.obstacle(f"box {number} of safety.keep_out", box))
        moving = [part for part in shapes.parts if part.depth]
        # What touches at home is built that way: two links at a joint, or one at its mounting.
        optional = self._with_arm(moving)
        self._arm_pairs = [
            self._pair(a, b, _THING) for a in moving for b in self._things + self._boxes
        ]
        for part in moving:
            pairs = optional if part.depth <= _MOUNTED_JOINTS else self._arm_pairs
            pairs.append(self._pair(part, self._table, _TABLE))
        self._arm_pairs += [pair for pair in optional if pair.measure(model.home)[0] > pair.margin]
        self._arm_pairs += self._walls(settings)
        self.load: Part | None = None
        self._clearances = Clearances(self._arm_pairs)

    def _pair(self, part: Part, other: Part, spacing: tuple[float, float, float]) -> Pair:
        levers = part.levers.copy()
        levers[: other.depth] = 0
        name = other.name if other.link is None else f"its own {other.name}"
        fault = f"the {part.name} would touch {name}"
        return Pair(fault, partial(self.shapes.gap, part, other), levers, *spacing)

    def _with_arm(self, parts: list[Part]) -> list[Pair]:
        return [
            self._pair(part, other, _ITSELF)
            for part, other in itertools.product(parts, self.shapes.parts)
            if part.depth > other.depth + 1
            and {each.name.removeprefix("link ") for each in (part, other)}
            not in self._model.overlapping
        ]

    def _walls(self, settings: SafetySettings) -> list[Pair]:
        model = self._model

        def measure(inward: Floats, offset: float, joints: Floats) -> tuple[float, list[float]]:
            return float(model.tool_position(joints) @ inward) - offset, inward.tolist()

        offsets = (*settings.workspace_min, *(-side for side in settings.workspace_max))
        fault, levers = "the tool would leave the workspace", self.shapes.tool_levers
        return [
            Pair(fault, partial(measure, inward, offset), levers, *_WALL)
            for inward, offset in zip((*np.eye(3), *-np.eye(3)), offsets, strict=True)
        ]

    def check_home(self) -> None:
        for pair in self._arm_pairs:
            if pair.measure(self._model.home)[0] < pair.margin:
                raise TwinError(
                    f"At the arm's home, {pair.fault}. Move that, or choose another home."
                )

    def grasp(self, joints: Floats, standing: bool) -> None:
        """Take the gripper to hold an object as wide and as tall as any in the scenario.

        If it is `standing`, that is on what lies under the tool, and else around the tool.
        """
        loose, tool = self._around.loose, self._model.tool_position(joints)
        if not loose:
            return
        width = max(s.size[0] if s.round else math.hypot(*s.size[:2]) for s in loose)
        height = max(solid.size[2] for solid in loose)
        tops = (solid.top for solid in self._around.fixed if solid.lies_under(tool))
        bottom = max([self._model.table_height, *tops])
        if not standing:
            bottom = max(bottom, tool[2] - height)
        if tool[2] > bottom + height + ROUNDING:
            self.release()
            return
        solid = Solid((width, width, height), (*tool[:2], bottom + height / 2), round=True)
        self.load = load = self.shapes.rider("held object", solid, joints)
        pairs = [self._pair(load, self._table, _LOAD_ON_TABLE), *self._with_arm([load])]
        pairs += [self._pair(load, thing, _LOAD_ON_THING) for thing in self._things]
        pairs += [self._pair(load, box, _THING) for box in self._boxes]
        self._clearances = Clearances(self._arm_pairs + pairs)

    def release(self) -> None:
        if self.load:
            self.load, self._clearances = None, Clearances(self._arm_pairs)

    def forget(self) -> None:
        """The arm has taken a path that `redirect` did not see."""
        self._clearances.forget()

    def redirect(self, start: Floats, old_end: Floats, end: Floats) -> Obstruction | None:
        """What keeps the arm, on its way to `old_end`, from heading for `end` instead."""
        clearances = self._clearances
        # The new path is nowhere further from the present one than its end is.
        bounds = clearances.bounds - clearances.travel(old_end, end)
        if due := (bounds < clearances.margins).nonzero()[0].tolist():
            travel, unsure = clearances.travel(start, end).tolist(), []
            for index, at_end in zip(due, clearances.at(end, due), strict=True):
                pair = clearances.pairs[index]
                if at_end < pair.margin:
                    lacking = min(pair.margin, pair.measure(old_end)[0]) - at_end
                    if lacking > ROUNDING:
                        return Obstruction(pair.fault, lacking * np.array(pair.measure(end)[1]))
                bounds[index] = bound = at_end - travel[index]
                if bound < pair.margin - pair.dip:
                    unsure.append((index, pair, at_end))
            stretches = []
            for index, pair, at_end in unsure:
                at_start, enough = pair.measure(start)[0], pair.margin - pair.dip
                least = min(enough, min(at_start, at_end) - ROUNDING)
                stretches.append(Stretch(index, at_start, at_end, enough, least))
            found = clearances.along(start, end, stretches, travel)
            low = [each for each in stretches if each.at_start < each.enough]
            if found is None or clearances.sinks(start, end, low):
                return Obstruction("the way there is not clear")
            for index, bound in found.items():
                bounds[index] = bound
        clearances.bounds = bounds
        return None

    def pairs(self) -> list[Pair]:
        return list(self._clearances.pairs)


def _place(point: tuple[float, ...]) -> str:
    return "(" + ", ".join(f"{1000 * value:.0f}" for value in point) + ") mm"
