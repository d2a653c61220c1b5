"""What ROS calls a model's joints, and where its fingers are when open and closed."""

from collections.abc import Mapping, Sequence

import numpy as np

from hardware.ros2.settings import RosSettings
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.errors import TwinError


class Naming:
    arm: tuple[str, ...]
    strokes: dict[str, tuple[float, float]]
    """Each finger joint's position when open, and when closed."""
    driven: tuple[str, ...]
    """The finger joints that mimic no other. ros2_control commands only these."""

    def __init__(self, model: ArmModel, settings: RosSettings) -> None:
        self.arm = settings.joint_names or model.joint_names
        if len(self.arm) != len(model.joint_names):
            raise TwinError(
                f"robot.joint_names has {len(self.arm)} names, and needs one for each of the "
                f"arm's {len(model.joint_names)} joints: {', '.join(model.joint_names)}."
            )
        ends = zip(model.fingers_open, model.fingers_closed, strict=True)
        self.strokes = dict(zip(model.finger_names, ends, strict=True))
        self.driven = settings.gripper_joints or tuple(
            name for name in model.finger_names if name not in model.mimics
        )
        if self.driven and not model.finger_names:
            raise TwinError("robot.gripper_joints needs an arm with a gripper. See robot.fingers.")
        if both := [name for name in self.driven if name in self.arm]:
            raise TwinError(f"{both[0]} is a joint of the arm. Correct robot.gripper_joints.")
        if settings.gripper_range:
            self.strokes = dict.fromkeys(self.driven, settings.gripper_range)
        elif strange := [name for name in self.driven if name not in self.strokes]:
            raise TwinError(
                f"The URDF has no finger {strange[0]}, so give that joint's position when open "
                "and when closed: robot.gripper_range=OPEN,CLOSED."
            )

    def positions(self, fingers: Sequence[str], share: float) -> Floats:
        """Of these joints, at a share of their stroke: 0 is open and 1 is closed."""
        opened, closed = np.reshape([self.strokes[name] for name in fingers], (-1, 2)).T
        return np.asarray(opened + share * (closed - opened))

    def share(self, positions: Mapping[str, float]) -> float:
        shares = [
            (position - self.strokes[name][0]) / (self.strokes[name][1] - self.strokes[name][0])
            for name, position in positions.items()
        ]
        return min(max(sum(shares) / max(len(shares), 1), 0.0), 1.0)
