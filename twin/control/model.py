"""What is known of a robot without asking it. A part that suits one kind narrows the type."""

from twin.control.arm_model import ArmModel
from twin.control.base import BaseLimits

RobotModel = ArmModel | BaseLimits
