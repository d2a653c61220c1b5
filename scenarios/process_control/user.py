"""The simulated user, who plans afresh from wherever the last command left the arm."""

import heapq
from itertools import count, product

import numpy as np

from scenarios.process_control.steps import AXES, COMMANDS, Cursor, Grid, Point
from twin.arrays import Floats

REACHED = 0.010
"""A target is reached when the tool is within so many metres of it."""
_MOST_SEARCHED = 20_000


class Planner:
    def __init__(self, grid: Grid, target: Floats) -> None:
        self._grid = grid
        around = product(*(range(steps - 1, steps + 2) for steps in grid.nearest(target)))
        self.goals = {
            point
            for point in around
            if np.linalg.norm(grid.position(point) - target) < REACHED - 1e-6 and grid.allows(point)
        }

    def plan(self, start: Cursor) -> list[str]:
        """The fewest commands that lead to a goal, by A*. There are none where no way is found."""
        if not self.goals:
            return []
        order = count()
        # Of equally promising ways the longest comes first, so a free way is found at once.
        frontier: list[tuple[int, int, int, Cursor, list[str]]] = [(0, 0, next(order), start, [])]
        done: set[Cursor] = set()
        while frontier and len(done) < _MOST_SEARCHED:
            *_, cursor, way = heapq.heappop(frontier)
            if cursor.point in self.goals:
                return way
            if cursor in done:
                continue
            done.add(cursor)
            for command in COMMANDS:
                if (after := self._grid.after(cursor, command)) not in done:
                    least = len(way) + 1 + min(_unhindered(after, goal) for goal in self.goals)
                    entry = (least, -len(way), next(order), after, [*way, command])
                    heapq.heappush(frontier, entry)
        return []


def _unhindered(cursor: Cursor, goal: Point) -> int:
    """How many commands the goal would take if the arm had no limits."""
    axes = [(cursor.axis + turn) % len(AXES) for turn in range(len(AXES))]
    steps = [abs(goal[axis] - cursor.point[axis]) for axis in axes]
    changes = 2 if steps[2] else 1 if steps[1] else 0
    return sum(steps) + 2 * changes - (cursor.rested and changes > 0 and not steps[0])
