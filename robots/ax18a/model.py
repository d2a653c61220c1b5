"""The AX-18A's limits and kinematics."""

import math
from pathlib import Path

import numpy as np

from robots.ax18a import conformal
from robots.ax18a.settings import AX18ASettings
from twin.arrays import Floats
from twin.control.arm_model import ArmModel, Unreachable
from twin.control.chain import Chain
from twin.errors import TwinError

FINGER_OPEN = 0.0
FINGER_CLOSED = -0.18
# Closing at stall torque throws a light object out of the fingers.
FINGER_TORQUE = 0.1

# Offsets in the arm's plane, as (forward, up).
_SHOULDER = (0.079575, 0.0445)
_UPPER_ARM = 0.1815
_WRIST = (0.070, 0.023)
# From the wrist: midway between the fingertips, and between their lower front corners.
TIP = (0.1515, -0.0255)
CORNER = (0.1515, -0.0365)

_LOWEST_HOME = 0.05
_LIMITS = {
    "confirmed": ((-1.22, -1.047, -1.88, -2.61), (1.22, 1.972, 1.88, 2.61)),
    "wide": ((-1.6, -1.047, -2.44, -2.61), (1.6, 2.44, 1.885, 2.61)),
}
# The arm is solved in its own plane, as if it were panned to straight ahead.
_FORWARD, _PITCH_AXIS = np.array([1.0, 0, 0]), np.array([0, -1.0, 0])
_SHOULDER_POINT = np.array([_SHOULDER[0], 0, _SHOULDER[1]])
_ELBOW_CIRCLE = conformal.Circle(
    conformal.sphere(_SHOULDER_POINT, _UPPER_ARM), conformal.plane(_PITCH_AXIS)
)


class AX18A(ArmModel):
    urdf = Path(__file__).with_name("ax18a.urdf")
    joint_names = ("pan", "shoulder", "elbow", "roll")
    joint_speeds = np.full(4, 1.17)
    # Turned aside, out of the camera's view of the table.
    home = np.array([1.1, 1.6, -1.6, 0.0])
    tool_speed = 0.35
    gripper_seconds = 0.4
    finger_names = ("left_finger", "right_finger")
    fingers_open = (FINGER_OPEN, -FINGER_OPEN)
    fingers_closed = (FINGER_CLOSED, -FINGER_CLOSED)
    finger_effort = FINGER_TORQUE
    fingers_geared = False
    opening = 0.055
    slants = True
    hand_axes = np.array([[0.0, 0, 1], [1, 0, 0], [0, 1, 0]])
    table_height = -0.049
    reach = (0.315, 0.430)

    def __init__(self, settings: AX18ASettings, tool: tuple[float, float] | None = None) -> None:
        super().__init__(settings)
        self.chain = Chain(self.urdf, "tip")
        self.lower, self.upper = (np.array(side) for side in _LIMITS[settings.limits])
        self._tool = tool = tool or (TIP if settings.tool == "tip" else CORNER)
        along, above = _WRIST[0] + tool[0], _WRIST[1] + tool[1]
        self._forearm, self._forearm_tilt = math.hypot(along, above), math.atan2(above, along)
        if settings.home:
            try:
                self.home = self.solve(np.array(settings.home), self.home)
            except Unreachable as error:
                raise TwinError(f"{error} Choose another robot.home.") from None
            if settings.home[2] < self.table_height + _LOWEST_HOME:
                raise TwinError("robot.home must be at least 5 cm above the table. Raise its z.")

    @property
    def joint_accelerations(self) -> Floats:
        """A servo has no such limit but its torque, which gives top speed in about a step."""
        return np.full(4, 40.0)

    def tool_position(self, joints: Floats) -> Floats:
        pan, shoulder, elbow, roll = joints.tolist()
        along = _WRIST[0] + self._tool[0]
        above, aside = _WRIST[1] + self._tool[1] * math.cos(roll), self._tool[1] * math.sin(roll)
        cos, sin = math.cos(shoulder + elbow), math.sin(shoulder + elbow)
        radius = _SHOULDER[0] + _UPPER_ARM * math.cos(shoulder) + along * cos - above * sin
        height = _SHOULDER[1] + _UPPER_ARM * math.sin(shoulder) + along * sin + above * cos
        cos, sin = math.cos(pan), math.sin(pan)
        return np.array([radius * cos - aside * sin, radius * sin + aside * cos, height])

    def solve(self, tool: Floats, near: Floats, rotation: Floats | None = None) -> Floats:
        """Elbow up and the wrist level, by meeting spheres and planes. `near` plays no part."""
        if rotation is not None:
            raise Unreachable(tool, "four joints cannot choose how the tool is turned")
        x, y, z = tool.tolist()
        if not ((radius := math.hypot(x, y)) > 1e-6 and math.isfinite(radius + z)):
            raise Unreachable(tool, "it is on the pan axis, or not a finite position")
        ahead = np.array([radius, 0, z])
        elbows = _ELBOW_CIRCLE.meet(conformal.sphere(ahead, self._forearm))
        if not elbows:
            raise Unreachable(tool, "it is out of the arm's reach")
        arms = [(elbow - _SHOULDER_POINT, ahead - elbow) for elbow in elbows]
        bends = [conformal.angle(*arm, _PITCH_AXIS) for arm in arms]
        shoulder = conformal.angle(_FORWARD, arms[bends.index(min(bends))][0], _PITCH_AXIS)
        joints = np.array([math.atan2(y, x), shoulder, min(bends) - self._forearm_tilt, 0.0])
        self.check_limits(joints, tool)
        return joints

    def grasp_position(self, centre: Floats) -> Floats:
        # The fingers come down slanted. They hold best short of the centre and just clear of the
        # table, on which they would jam.
        x, y = centre[:2] * (1 - 0.001 / math.hypot(centre[0], centre[1]))
        return np.array([x, y, self.table_height + 0.002])
