"""What controllers, supervisors and drivers know of an arm: its limits and its kinematics."""

import math
from abc import ABC, abstractmethod
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from twin.arrays import Floats
from twin.errors import TwinError

if TYPE_CHECKING:
    from twin.sim.camera import View

_RAMP_SECONDS = 0.2


class Unreachable(TwinError):
    """No joint angles within the limits put the tool there."""

    def __init__(self, tool: Floats, reason: str) -> None:
        place = ", ".join(f"{1000 * value:.0f}" for value in tool)
        super().__init__(f"The arm cannot put its tool at ({place}) mm: {reason}.")


class ArmModel(ABC):
    """Built as `Model(settings.robot)`. Positions are metres in the base frame: x forward, z up."""

    urdf: Path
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
    gripper_seconds: float
    """How long the gripper takes from open to closed."""
    finger_names: tuple[str, ...]
    fingers_open: tuple[float, ...]
    fingers_closed: tuple[float, ...]
    finger_effort: float
    """The most that a finger pushes with, N or N·m."""
    table_height: float
    """The z of the table that the arm stands on."""
    reach: tuple[float, float]
    """The distances from the base between which the arm grasps well on the table."""

    @property
    def joint_accelerations(self) -> Floats:
        """Limits, rad/s², for braking too. A URDF states none."""
        return self.joint_speeds / _RAMP_SECONDS

    @abstractmethod
    def tool_position(self, joints: Floats) -> Floats:
        """Where the tool is: the point between the fingers that comes nearest the table."""

    @abstractmethod
    def solve(self, tool: Floats, near: Floats) -> Floats:
        """Joint angles, close to `near`, that put the tool there. Raises Unreachable."""

    @abstractmethod
    def grasp_position(self, centre: Floats) -> Floats:
        """Where the tool goes to grasp a small object whose centre is given."""

    def mounted_view(self, joints: Floats) -> "View | None":
        """Where the agent's camera is, if it rides on the arm."""
        return None

    def nearest_turn(self, joints: Floats, near: Floats) -> Floats:
        """The same pose, with each endless joint within half a turn of `near`."""
        return joints + math.tau * np.rint((near - joints) / math.tau) * np.isinf(self.upper)

    def check_limits(self, joints: Floats, tool: Floats) -> None:
        within = (joints >= self.lower) & (joints <= self.upper)  # NaN is not.
        if not within.all():
            name = self.joint_names[int(within.argmin())]
            raise Unreachable(tool, f"joint {name} would pass its limit")
