"""Inverse kinematics of a serial chain, by damped least squares."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from twin.arrays import Floats
from twin.control import linalg
from twin.control.arm_model import Unreachable
from twin.control.chain import Chain, Placement
from twin.control.rotations import rotation_vector

Holds = Literal["rotation", "direction", "position"]
"""What an arm has the joints to choose: its tool's whole rotation, where it points, or neither."""

LEVER = 0.2
"""Errors in position (m) and attitude (rad) are compared at this lever (m)."""
ROWS: dict[Holds, int] = {"rotation": 6, "direction": 5, "position": 3}
"""How many of the Jacobian's rows count. A tool that points down may spin about the last."""
_TOLERANCE = 2e-5
_LONGEST_STRIDE = 0.12
# An iteration that makes less than this share of its stride has met the edge of the workspace.
_LEAST_PROGRESS = 0.1
_DAMPING = 1e-6
# The elbow finds its way back to the posture over about this much tool travel (m).
_POSTURE_TRAVEL = 0.15


class Solver:
    """Spends spare joints on staying near `posture`, each as strongly as its weight says."""

    keep_out = 0.0
    """The tool stays this far from the first joint's axis, or the gripper would hit the arm."""
    least_manipulability = 0.0
    """Poses nearer to a singularity than this are not entered: joints would race there."""

    def __init__(
        self, chain: Chain, posture: Floats, weights: Floats, holds: Holds = "rotation"
    ) -> None:
        self._chain, self._posture, self.holds = chain, posture, holds
        self._leans = (weights / _POSTURE_TRAVEL).tolist()
        self._rows = ROWS[holds]
        self._identity = np.eye(self._rows)
        self._endless = np.flatnonzero(np.isinf(chain.upper)).tolist()
        # Five joints in the usual order set a whole rotation, as long as the tool points down.
        self._rank = int(np.linalg.matrix_rank(chain.jacobian(posture)[: self._rows], 1e-3))

    def allow_for_steering(self) -> None:
        """To turn its tool from down to level, a wrist must pass the pose in which it is straight.

        That is a singularity of six joints, and near one of seven.
        """
        self.least_manipulability *= 0.25 if len(self._posture) > 6 else 0

    def manipulability(self, joints: Floats) -> float:
        """Yoshikawa's measure, which is 0 at a singularity."""
        jacobian = self._chain.jacobian(joints)[: self._rows]
        if self._rank < self._rows:
            return float(np.linalg.svd(jacobian, compute_uv=False)[: self._rank].prod())
        return math.sqrt(max(linalg.det(jacobian.dot(jacobian.T)), 0))

    def solve(self, tool: Floats, rotation: Floats, near: Floats) -> Floats:
        """Raises Unreachable. The joint limits are the caller's to check."""
        x, y, z = tool.tolist()
        if not math.hypot(x, y, z) < 2:
            raise Unreachable(tool, "it is out of the arm's reach")
        if math.hypot(x, y) < self.keep_out:
            raise Unreachable(tool, "it is too near the arm's own base")
        return self._converge(tool, rotation, self._facing(tool, near))

    def _facing(self, tool: Floats, near: Floats) -> Floats:
        """`near`, swung about the base if the goal lies far around it."""
        chain, joints = self._chain, np.array(near, float)
        (x, y, _), (goal_x, goal_y, _) = chain.place(joints).position, tool.tolist()
        swing = math.atan2(x * goal_y - y * goal_x, x * goal_x + y * goal_y)
        if abs(swing) > 0.2 and abs((upward := chain.jacobian(joints)[5])[0]) > 0.99:
            if not chain.lower[0] <= joints[0] + swing * upward[0] <= chain.upper[0]:
                swing -= math.copysign(math.tau, swing)
            joints[0] += swing * upward[0]
            if self.holds == "rotation":
                joints[-1] -= swing * upward[-1]
        return joints

    def _converge(self, tool: Floats, rotation: Floats, joints: Floats) -> Floats:
        start, gram, enough, rows = joints, None, math.inf, self._rows
        posture, wanted_pose = self._posture_near(joints), (tool.tolist(), rotation.tolist())
        while True:
            error, size = pose_error(self._chain.place(joints), *wanted_pose, self.holds)
            if size < _TOLERANCE:
                break
            if not size < enough:
                how = "" if self.holds == "position" else " with the gripper held that way"
                raise Unreachable(tool, f"it is out of reach{how}")
            jacobian = self._chain.jacobian(joints)[:rows]
            gram = jacobian.dot(jacobian.T)
            stride = min(size, _LONGEST_STRIDE)
            enough = size - _LEAST_PROGRESS * stride
            pulls = zip(posture, joints.tolist(), self._leans, strict=True)
            lean = np.array([(to - angle) * weight * stride for to, angle, weight in pulls])
            # Damping that grows with the error calms long strides, and costs no precision.
            damped = gram + self._identity * (_DAMPING * (1 + 2e5 * stride**2))
            wanted = np.array([part * (stride / size) for part in error[:rows]])
            joints = joints + lean + linalg.solve(damped, wanted - jacobian.dot(lean)).dot(jacobian)
        # The last Jacobian is near enough to rule most poses safe without computing another.
        if gram is not None and linalg.det(gram) < (1.5 * self.least_manipulability) ** 2:
            least = min(self.least_manipulability, self.manipulability(start))
            if self.manipulability(joints) < least:
                raise Unreachable(tool, "the arm would be too near a singularity")
        return joints

    def _posture_near(self, joints: Floats) -> list[float]:
        """With each endless joint within half a turn."""
        posture: list[float] = self._posture.tolist()
        for joint in self._endless:
            posture[joint] += math.tau * round((joints.item(joint) - posture[joint]) / math.tau, 0)
        return posture


def pose_error(
    placed: Placement, tool: Sequence[float], rotation: Sequence[Sequence[float]], holds: Holds
) -> tuple[list[float], float]:
    """The shift and the turn that take a link to the tool's place and rotation; and its size."""
    (x, y, z), ((xx, xy, xz), (yx, yy, yz), (zx, zy, zz)), _ = placed
    shift = tool[0] - x, tool[1] - y, tool[2] - z
    if holds == "position":
        return [*shift, 0, 0, 0], math.hypot(*shift)
    turn = [
        (a * xx + b * xy + c * xz, a * yx + b * yy + c * yz, a * zx + b * zy + c * zz)
        for a, b, c in rotation
    ]
    if holds == "direction":
        # Of the tool's axes, the one that should be upright now lies along this.
        x, y, z = turn[2]
        angle = math.atan2(aside := math.hypot(x, y), z)
        axis = [y * angle / aside, -x * angle / aside, 0] if aside else [angle, 0, 0]
    else:
        axis, angle = rotation_vector(turn)
    return [*shift, *axis], math.hypot(*shift, LEVER * angle)
