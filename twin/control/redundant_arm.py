"""Seven-joint arms that work with a parallel gripper pointing down."""

import math

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel, Unreachable
from twin.control.chain import Chain
from twin.settings.control import RobotSettings

FINGER_TRAVEL = 0.0425
# From the fingertips up to the middle of the pads.
_PAD_CENTRE = 0.018
# The tip's axes in the base frame: it points down, and the fingers close along y.
_DOWN = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
# Errors in position (m) and attitude (rad) are compared at this lever (m).
_LEVER = 0.2
_TOLERANCE = 2e-5
_LONGEST_STRIDE = 0.12
# An iteration that makes less than this share of its stride has met the edge of the workspace.
_LEAST_PROGRESS = 0.1
_DAMPING = 1e-6 * np.eye(6)
# The elbow finds its way back to the posture over about this much tool travel (m).
_POSTURE_TRAVEL = 0.15


class RedundantArm(ArmModel):
    """Solves by damped least squares, and spends the spare joint on keeping the elbow up.

    The URDF has a link `tip` between the fingertips, and joints `left_finger` and `right_finger`.
    """

    tool_speed = 0.5
    gripper_seconds = 0.6
    finger_names = ("left_finger", "right_finger")
    fingers_open = (FINGER_TRAVEL, FINGER_TRAVEL)
    fingers_closed = (0.0, 0.0)
    # Enough for half a kilogram. At a real gripper's 20 N, PyBullet pushes through a 4 g disk.
    finger_effort = 5.0
    table_height = 0.0
    keep_out: float
    """The tool stays this far from the first joint's axis, or the gripper would hit the arm."""
    least_manipulability: float
    """Poses nearer to a singularity than this are not entered: joints would race there."""

    def __init__(self, settings: RobotSettings) -> None:
        self.chain = chain = Chain(self.urdf, "tip")
        self.joint_names, self.joint_speeds = chain.names, chain.speeds
        self.lower, self.upper = chain.lower, chain.upper
        super().__init__(settings)
        # With joints 3 and 5 as at home, the arm lies in an upright plane.
        self._posture_weights = np.array([0, 0, 1.0, 0, 1.0, 0, 0])

    def tool_position(self, joints: Floats) -> Floats:
        return self.chain.pose(joints)[:3, 3].copy()

    def grasp_position(self, centre: Floats) -> Floats:
        height = max(centre[2] - _PAD_CENTRE, self.table_height + 0.001)
        return np.array([centre[0], centre[1], height])

    def manipulability(self, joints: Floats) -> float:
        """Yoshikawa's measure, which is 0 at a singularity."""
        jacobian = self.chain.jacobian(joints)
        return math.sqrt(max(np.linalg.det(jacobian.dot(jacobian.T)), 0))

    def solve(self, tool: Floats, near: Floats, rotation: Floats | None = None) -> Floats:
        x, y, z = tool.tolist()
        if not math.hypot(x, y, z) < 2:
            raise Unreachable(tool, "it is out of the arm's reach")
        if math.hypot(x, y) < self.keep_out:
            raise Unreachable(tool, "it is too near the arm's own base")
        rotation = _DOWN if rotation is None else rotation
        joints = self._converge(tool, rotation, self._facing(tool, near))
        self.check_limits(joints, tool)
        return joints

    def _facing(self, tool: Floats, near: Floats) -> Floats:
        """`near`, swung about the base if the goal lies far around it."""
        joints = np.array(near, float)
        (x, y), (goal_x, goal_y) = self.chain.pose(joints)[:2, 3].tolist(), tool[:2].tolist()
        swing = math.atan2(x * goal_y - y * goal_x, x * goal_x + y * goal_y)
        if abs(swing) > 0.2:
            upward = self.chain.jacobian(joints)[5]
            if not self.lower[0] <= joints[0] + swing * upward[0] <= self.upper[0]:
                swing -= math.copysign(math.tau, swing)
            joints[0] += swing * upward[0]
            joints[-1] -= swing * upward[-1]
        return joints

    def _converge(self, tool: Floats, rotation: Floats, joints: Floats) -> Floats:
        start, gram, enough = joints, None, math.inf
        posture = self.nearest_turn(self.home, joints)
        while True:
            error, size = _error(self.chain.pose(joints), tool, rotation)
            if size < _TOLERANCE:
                break
            if not size < enough:
                held = "pointing down" if rotation is _DOWN else "turned that way"
                raise Unreachable(tool, f"it is out of reach with the gripper {held}")
            jacobian = self.chain.jacobian(joints)
            gram = jacobian.dot(jacobian.T)
            stride = min(size, _LONGEST_STRIDE)
            enough = size - _LEAST_PROGRESS * stride
            lean = (posture - joints) * self._posture_weights * (stride / _POSTURE_TRAVEL)
            # Damping that grows with the error calms long strides, and costs no precision.
            damped = gram + _DAMPING * (1 + 2e5 * stride**2)
            wanted = error * (stride / size) - jacobian.dot(lean)
            joints = joints + lean + np.linalg.solve(damped, wanted).dot(jacobian)
        # The last Jacobian is near enough to rule most poses safe without computing another.
        if gram is not None and np.linalg.det(gram) < (1.5 * self.least_manipulability) ** 2:
            least = min(self.least_manipulability, self.manipulability(start))
            if self.manipulability(joints) < least:
                raise Unreachable(tool, "the arm would be too near a singularity")
        return joints


def _error(pose: Floats, tool: Floats, rotation: Floats) -> tuple[Floats, float]:
    """The shift and the turn that take the tip to the tool's place and rotation; and its size."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.dot(pose[:3, :3].T).tolist()
    axis = (zy - yz, xz - zx, yx - xy)
    twice_sine = math.hypot(*axis)
    angle = math.atan2(twice_sine, xx + yy + zz - 1)
    scale = angle / twice_sine if twice_sine else 0.0
    shift = (tool - pose[:3, 3]).tolist()
    error = np.array([*shift, axis[0] * scale, axis[1] * scale, axis[2] * scale])
    return error, math.hypot(*shift, _LEVER * angle)
