"""Seven-joint arms that work with a parallel gripper pointing down."""

from functools import cached_property

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import DOWN, ArmModel
from twin.control.chain import Chain
from twin.control.solver import Solver
from twin.settings.control import RobotSettings

FINGER_TRAVEL = 0.0425


class RedundantArm(ArmModel):
    """Spends the spare joint on keeping the elbow up.

    The URDF has a link `tip` between the fingertips, and joints `left_finger` and `right_finger`.
    """

    tool_speed = 0.5
    gripper_seconds = 0.6
    opening = 2 * FINGER_TRAVEL
    finger_names = ("left_finger", "right_finger")
    fingers_open = (FINGER_TRAVEL, FINGER_TRAVEL)
    fingers_closed = (0.0, 0.0)
    # Enough for half a kilogram. At a real gripper's 20 N, PyBullet pushes through a 4 g disk.
    finger_effort = 5.0
    table_height = 0.0
    keep_out: float
    least_manipulability: float
    """Both are the solver's."""

    def __init__(self, settings: RobotSettings) -> None:
        self.chain = chain = Chain(self.urdf, "tip")
        self.joint_names, self.joint_speeds = chain.names, chain.speeds
        self.lower, self.upper = chain.lower, chain.upper
        super().__init__(settings)

    def manipulability(self, joints: Floats) -> float:
        return self._solver.manipulability(joints)

    def solve(self, tool: Floats, near: Floats, rotation: Floats | None = None) -> Floats:
        joints = self._solver.solve(tool, DOWN if rotation is None else rotation, near)
        self.check_limits(joints, tool)
        return joints

    @cached_property
    def _solver(self) -> Solver:
        # With joints 3 and 5 as at home, the arm lies in an upright plane.
        solver = Solver(self.chain, self.home, weights=np.array([0, 0, 1.0, 0, 1.0, 0, 0]))
        solver.keep_out, solver.least_manipulability = self.keep_out, self.least_manipulability
        if self.steerable:
            solver.allow_for_steering()
        return solver
