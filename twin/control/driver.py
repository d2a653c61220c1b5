"""The interface of a lab's own driver, and the checks that every arm's commands pass."""

from abc import abstractmethod
from collections.abc import Sequence

import numpy as np

from twin.control.arm_model import ArmModel
from twin.control.robot import ArmState, Robot
from twin.errors import SafetyStop


class ArmDriver(Robot[ArmState, ArmState]):
    """Reaches one arm. Subclass it in a file, and name that with `robot.driver=FILE.py`.

    Joints are in radians (metres for one that slides), from base to tip. A gripper runs from 0
    (open) to 1 (closed). Every method is called from the control loop, whose step is 25 ms.
    Whatever a method raises stops the run, and `hold` is then called.
    """

    def __init__(self, address: str, joints: Sequence[str]) -> None:
        """Connect to `robot.address`, and move nothing. `joints` are the URDF's names.

        Further keyword arguments are set with `robot.options.NAME=VALUE`.
        """

    @abstractmethod
    def read(self) -> ArmState:
        """The newest measured state. Raise DeviceFault if there has been none for 0.5 s."""

    def enable(self) -> None:
        """Get ready for commands, without moving. It is called again after each `hold`."""

    @abstractmethod
    def command(self, command: ArmState) -> None:
        """Reach this state by the end of the step. The arm must stand if no command follows.

        It is finite, and within the limits of the joints and their speeds.
        """

    @abstractmethod
    def hold(self) -> None:
        """Stop at once and stay there, powered, and keep the grip."""

    def close(self) -> None:
        """Let go of the arm, which keeps holding. It is called once."""


def checked_command(command: ArmState, model: ArmModel, enabled: bool) -> ArmState:
    """Within the limits of the joints and the gripper, or else refused."""
    if not enabled:
        raise SafetyStop("The arm was commanded before it was enabled.")
    if not np.isfinite([*command.joints, command.gripper]).all():
        raise SafetyStop("The arm was commanded to a pose that is not finite.")
    joints = np.clip(command.joints, model.lower, model.upper)
    return ArmState(joints, min(max(command.gripper, 0.0), 1.0))
