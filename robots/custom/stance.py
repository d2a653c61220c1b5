"""How an arm stands to its work: its home, how it holds its tool, and how far it then reaches."""

import math

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import Unreachable
from twin.control.chain import Chain
from twin.control.rotations import rotation_by, rotation_vector
from twin.control.solver import Holds, Solver

# Poses with less than this share of home's manipulability count as singular.
_LEAST_MANIPULABILITY = 0.15
# A tool that is tilted at home points down after this share of its height there.
_UPRIGHT_AFTER = 0.7


class Stance:
    """`rotation` is the tool's at work. From another at home, it turns to that as it leaves."""

    def __init__(
        self, chain: Chain, home: Floats, rotation: Floats, holds: Holds, table_height: float
    ) -> None:
        self.chain, self.home, self.rotation, self.holds = chain, home, rotation, holds
        weights = np.ones(len(home))
        if holds == "rotation":
            weights[[0, -1]] = 0  # These follow the tool around the base.
        self.solver = solver = Solver(chain, home, weights, holds)
        solver.least_manipulability = _LEAST_MANIPULABILITY * solver.manipulability(home)
        pose = chain.pose(home)
        self._home_tool = pose[:3, 3]
        self._turn, self._tilt = rotation_vector(pose[:3, :3] @ rotation.T)
        self._upright_from = max(_UPRIGHT_AFTER * (self._home_tool[2] - table_height), 0.05)

    def rotation_at(self, tool: Floats) -> Floats:
        away = math.dist(tool, self._home_tool) / self._upright_from
        if not away < 1 or self._tilt < 1e-3:
            return self.rotation
        share = 1 - away**2 * (3 - 2 * away)
        return rotation_by(np.multiply(share, self._turn)) @ self.rotation

    def solve(self, tool: Floats, near: Floats, rotation: Floats | None = None) -> Floats:
        if rotation is not None and self.holds != "rotation":
            raise Unreachable(tool, "this arm cannot choose how its tool is turned")
        wanted = self.rotation_at(tool) if rotation is None else rotation
        return self.solver.solve(tool, wanted, near)
