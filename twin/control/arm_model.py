"""What controllers, supervisors and drivers know of an arm: its limits and its kinematics."""

import math
from abc import ABC, abstractmethod
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.control.chain import Chain
from twin.control.robot import View
from twin.errors import TwinError
from twin.settings.control import RobotSettings

DOWN = np.array([[0.0, 1, 0], [1, 0, 0], [0, 0, -1]])
"""A hand's axes in the base frame when it points down, and its fingers close along y."""
FAN = 0.65
"""An arm's `reach` holds this far to either side of straight ahead, in radians."""
_RAMP_SECONDS = 0.2

PAD_CENTRE = 0.018
"""From the fingertips up to the middle of the pads, m."""


class Unreachable(TwinError):
    """No joint angles within the limits put the tool there."""

    def __init__(self, tool: Floats, reason: str) -> None:
        place = ", ".join(f"{1000 * value:.0f}" for value in tool)
        super().__init__(f"The arm cannot put its tool at ({place}) mm: {reason}.")


class ArmModel(ABC):
    """Built as `Model(settings.robot)`. Positions are metres in the base frame: x forward, z up."""

    urdf: Path
    chain: Chain
    """From the base to the tool."""
    joint_names: tuple[str, ...]
    """The joints that move the tool. The gripper's are not among them."""
    lower: Floats
    upper: Floats
    """Both are infinite for a joint that turns without end."""
    joint_speeds: Floats
    """Limits, rad/s."""
    home: Floats
    tool_speed: float
    """The speed that a motion action of 1 stands for, m/s."""
    steerable = False
    """Whether actions turn the tool too, which is the setting `robot.orientation`."""
    turn_speed = 1.0
    """The angular speed that a motion action of 1 stands for, rad/s."""
    gripper_seconds: float
    """How long the gripper takes from open to closed."""
    finger_names: tuple[str, ...]
    mimics: tuple[str, ...] = ()
    """The fingers that the URDF ties to another."""
    fingers_open: tuple[float, ...]
    fingers_closed: tuple[float, ...]
    finger_effort: float
    """The most that a finger pushes with, N or N·m."""
    fingers_geared = True
    """Whether one motor drives all the fingers."""
    opening: float
    """The gap between the open fingers, m."""
    finger_length = 0.07
    """From the fingertips to the palm, m."""
    overhang = 0.0
    """How far the hand goes on beyond the tool point, m."""
    hand_axes: Floats = np.eye(3)
    """Columns, in the tool's frame: along the fingers' travel, across it, and where they point."""
    slants = False
    """Whether the hand comes down at an angle that depends on how far out it is."""
    feels_grip: bool = True
    """Whether the fingers report where they are, and so whether they hold something."""
    overlapping: frozenset[frozenset[str]] = frozenset()
    """Pairs of links whose shapes are so coarse that they touch in ordinary work."""
    table_height: float
    """The z of the table that the arm stands on."""
    reach: tuple[float, float]
    """The distances from the base between which the arm grasps well on the table."""

    def __init__(self, settings: RobotSettings) -> None:
        self.steerable = settings.orientation
        if self.steerable and len(self.joint_names) < 6:
            raise TwinError(
                f"robot.orientation=true needs an arm with six joints or more, and "
                f"{settings.name} has {len(self.joint_names)}. Leave it out, or choose another arm."
            )

    @property
    def joint_accelerations(self) -> Floats:
        """Limits, rad/s², for braking too. A URDF states none."""
        return self.joint_speeds / _RAMP_SECONDS

    def tool_position(self, joints: Floats) -> Floats:
        """Where the tool is: the point between the fingers that comes nearest the table."""
        return np.array(self.chain.place(joints).position)

    def tool_rotation(self, joints: Floats) -> Floats:
        """3×3: its columns are the tool's axes in the base frame."""
        return np.array(self.chain.place(joints).rotation)

    @abstractmethod
    def solve(self, tool: Floats, near: Floats, rotation: Floats | None = None) -> Floats:
        """Joint angles, close to `near`, that put the tool there. Raises Unreachable.

        Without a `rotation`, the tool is held as the arm usually holds it.
        """

    @property
    def points_down_at_home(self) -> bool:
        return bool(self.tool_rotation(self.home)[2] @ self.hand_axes[:, 2] < -0.9)

    def usual_rotation(self, tool: Floats) -> Floats:
        """How an arm of six joints or more holds its tool there, unless it is steered."""
        return DOWN

    def grasp_position(self, centre: Floats) -> Floats:
        """Where the tool goes to grasp, from above, a small object whose centre is given."""
        fingertips = max(centre[2] - PAD_CENTRE, self.table_height + 0.001)
        return np.array([centre[0], centre[1], fingertips + self.overhang])

    def mounted_view(self, joints: Floats) -> View | None:
        """Where the agent's camera is, if it rides on the arm."""
        return None

    def nearest_turn(self, joints: Floats, near: Floats) -> Floats:
        """The same pose, with each endless joint within half a turn of `near`."""
        return joints + math.tau * np.rint((near - joints) / math.tau) * np.isinf(self.upper)

    def check_limits(self, joints: Floats, tool: Floats) -> None:
        for name, lower, angle, upper in zip(
            self.joint_names, self.lower.tolist(), joints.tolist(), self.upper.tolist(), strict=True
        ):
            if not lower <= angle <= upper:  # NaN is not.
                raise Unreachable(tool, f"joint {name} would pass its limit")
