"""Finds a way home as straight lines in joint space: a plain one if it can, else by RRT-Connect."""

import math
from collections.abc import Generator, Iterator, Sequence
from contextlib import suppress

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel, Unreachable
from twin.control.clearances import ROUNDING, Clearances, Pair, Stretch
from twin.errors import TwinError

# Below this height the tool first rises, or it would sweep loose things off the table.
_LIFT = 0.05
_DETOUR_HEIGHTS = (0.0, 0.1, 0.25)
_DETOUR_PIECES = (2, 4, 8)
_TRIES = 1500
_REACH = 0.6

Route = list[Floats]


class NoWayHome(TwinError):
    pass


class HomePlanner:
    def __init__(self, model: ArmModel, pairs: Sequence[Pair], start: Floats) -> None:
        self._model, self._start = model, start
        self._home = model.nearest_turn(model.home, start)
        self._clearances = clearances = Clearances(pairs)
        self._measured: dict[bytes, list[float]] = {}
        # What is too near at the start may stay so, but get no nearer.
        self._least = np.minimum(clearances.margins, self._gaps(start)) - ROUNDING
        self._rng = np.random.default_rng(0)

    def plan(self) -> Generator[None, None, Route]:
        """Yields after each line that it checks, so that a running loop need not wait for it."""
        if fault := self._fault_at(self._home):
            raise NoWayHome(f"The arm cannot go home: {fault} there.")
        lifted = self._lifted()
        first = [lifted] if lifted is not None and self._is_clear(self._start, lifted) else []
        start = first[0] if first else self._start
        for route in self._plain_routes(start):
            for line in zip([start, *route], route, strict=False):
                clear = self._is_clear(*line)
                yield
                if not clear:
                    break
            else:
                return first + (yield from self._shortened(start, route))
        return first + (yield from self._shortened(start, (yield from self._search(start))))

    def _gaps(self, joints: Floats) -> list[float]:
        if (key := joints.tobytes()) not in self._measured:
            self._measured[key] = self._clearances.at(joints, range(len(self._clearances.pairs)))
        return self._measured[key]

    def _fault_at(self, joints: Floats) -> str:
        lacking = self._least - self._gaps(joints)
        return self._clearances.pairs[int(lacking.argmax())].fault if lacking.max() > 0 else ""

    def _is_clear(self, start: Floats, end: Floats) -> bool:
        if self._fault_at(start) or self._fault_at(end):
            return False
        clearances = self._clearances
        least = (self._least - [pair.dip for pair in clearances.pairs]).tolist()
        lines = map(Stretch, range(len(least)), self._gaps(start), self._gaps(end), least, least)
        travel = clearances.travel(start, end).tolist()
        return clearances.along(start, end, list(lines), travel) is not None

    def _solved(self, tool: Floats, near: Floats) -> Floats:
        model = self._model
        return model.solve(tool, near, model.tool_rotation(near) if model.steerable else None)

    def _lifted(self) -> Floats | None:
        x, y, z = self._model.tool_position(self._start)
        if z < self._model.table_height + _LIFT:
            with suppress(Unreachable):
                joints = self._solved(np.array([x, y, z + _LIFT]), self._start)
                # From an unusual pose, the solver's answer is no lift but another posture.
                return joints if np.abs(joints - self._start).max() < _REACH else None
        return None

    def _plain_routes(self, start: Floats) -> Iterator[Route]:
        """Straight in joint space, then with the tool on a line or over an arch."""
        yield [self._home]
        ends = self._model.tool_position(start), self._model.tool_position(self._home)
        for height in _DETOUR_HEIGHTS:
            for pieces in _DETOUR_PIECES:
                route = [start]
                with suppress(Unreachable):
                    for piece, tool in enumerate(np.linspace(*ends, pieces + 1)[1:-1], 1):
                        tool[2] += height * math.sin(math.pi * piece / pieces) ** 0.5
                        route.append(self._solved(tool, route[-1]))
                    yield [*route[1:], self._home]

    def _search(self, start: Floats) -> Generator[None, None, Route]:
        trees = outward, inward = _Tree(start), _Tree(self._home)
        for attempt in range(_TRIES):
            growing, other = trees[attempt % 2], trees[1 - attempt % 2]
            target = self._extend(growing, self._sample(growing))
            yield
            while target is not None and (reached := self._extend(other, target)) is not None:
                yield
                if reached is target:
                    return outward.branch()[::-1][1:] + inward.branch()[1:]
        line = np.linspace(start, self._home, 200)
        fault = next(filter(None, map(self._fault_at, line)), "something is in the way")
        raise NoWayHome(f"The arm has no clear way home: on the straight one, {fault}.")

    def _sample(self, tree: "_Tree") -> Floats:
        model, rng = self._model, self._rng
        known = tree.nodes[rng.integers(len(tree.nodes))]
        if rng.random() < 0.5:
            # In a small workspace, nearly all of joint space is out of bounds.
            with suppress(Unreachable):
                return self._solved(model.tool_position(known) + rng.normal(0, 0.1, 3), known)
        middle = (self._start + self._home) / 2
        around = np.abs(self._start - self._home) / 2 + rng.uniform(0.3, math.pi)
        low, high = (
            np.maximum(model.lower, middle - around),
            np.minimum(model.upper, middle + around),
        )
        return rng.uniform(low, high)

    def _extend(self, tree: "_Tree", target: Floats) -> Floats | None:
        distances = np.linalg.norm(np.array(tree.nodes) - target, axis=1)
        parent = int(distances.argmin())
        near, share = tree.nodes[parent], _REACH / max(distances[parent], _REACH)
        node = target if share == 1 else near + share * (target - near)
        if not self._is_clear(near, node):
            return None
        tree.nodes.append(node)
        tree.parents.append(parent)
        return node

    def _shortened(self, start: Floats, route: Route) -> Generator[None, None, Route]:
        """The arm stops at each corner, so it gets as few as will do."""
        short = [start]
        while route:
            skipped = len(route) - 1
            while skipped and not self._is_clear(short[-1], route[skipped]):
                skipped -= 1
                yield
            short.append(route[skipped])
            route = route[skipped + 1 :]
        return short[1:]


class _Tree:
    def __init__(self, root: Floats) -> None:
        self.nodes, self.parents = [root], [-1]

    def branch(self) -> Route:
        """From the newest node to the root."""
        route, index = [], len(self.nodes) - 1
        while index >= 0:
            route.append(self.nodes[index])
            index = self.parents[index]
        return route
