"""The rules of process control: a grid of 10 mm steps, and what each command does on it."""

from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel, Unreachable
from twin.settings.control import SafetySettings

STEP = 0.010
COMMANDS = ("left", "right", "rest")
AXES = ("y", "z", "x")
"""The paper's names, in the order in which they come: forward, up and to the robot's right."""
DIRECTIONS = np.array([[1.0, 0, 0], [0, 0, 1], [0, -1, 0]])
"""Each of those axes in the base's frame."""

Point = tuple[int, ...]
"""Steps from home along each of AXES."""


def targets_for(model: ArmModel, given: tuple[float, ...] | None) -> Floats:
    """Targets × 3."""
    usual = np.round([model.reach[0] + 0.05, 0, model.table_height + 0.034], 3)
    return np.reshape(given or usual, (-1, 3))


class Cursor(NamedTuple):
    point: Point = (0, 0, 0)
    axis: int = 0
    rested: bool = False
    """The last command was a rest, so another changes the axis."""


class Grid:
    """The places that steps from home lead to."""

    def __init__(self, model: ArmModel, safety: SafetySettings) -> None:
        self._model, self._home = model, model.tool_position(model.home)
        self._lowest = np.maximum(safety.workspace_min, (-np.inf, -np.inf, model.table_height))
        self._highest = np.array(safety.workspace_max)
        self._allowed: dict[Point, bool] = {}

    def position(self, point: Point) -> Floats:
        return np.asarray(self._home + STEP * (point @ DIRECTIONS))

    def nearest(self, position: Floats) -> Point:
        return tuple(round(steps) for steps in (DIRECTIONS @ (position - self._home) / STEP))

    def allows(self, point: Point) -> bool:
        """Whether it is within the joint limits and the workspace, and not under the table."""
        if point not in self._allowed:
            self._allowed[point] = self._can_be_at(self.position(point))
        return self._allowed[point]

    def _can_be_at(self, position: Floats) -> bool:
        try:
            self._model.solve(position, self._model.home)
        except Unreachable:
            return False
        return bool(((position >= self._lowest) & (position <= self._highest)).all())

    def after(self, cursor: Cursor, command: str | None) -> Cursor:
        """No command changes nothing, and a step beyond a limit is not taken."""
        point, axis, rested = cursor
        if command is None:
            return cursor
        if command == "rest":
            return Cursor(point, (axis + rested) % len(AXES), not rested)
        along = point[axis] + (1 if command == "right" else -1)
        moved = (*point[:axis], along, *point[axis + 1 :])
        return Cursor(moved if self.allows(moved) else point, axis)
