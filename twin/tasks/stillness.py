"""Tells when an arm has finished moving."""

import math
from operator import sub

from twin.control.arm_model import ArmModel
from twin.spaces import RobotState
from twin.timing import to_steps


class Stillness:
    def __init__(self, seconds: float = 0.75, speed: float = 1) -> None:
        """An arm that `safety.speed` slows takes longer to show that it has started."""
        self._needed, self._steps = to_steps(seconds / speed), 0
        self._pose: list[float] = []

    def update(self, robot: RobotState) -> bool:
        """Whether the tool, its goal and the gripper have stayed put for long enough."""
        # A servo's reading jitters by a tick or two, so what is measured counts for less.
        x, y, z = robot["tool"].tolist()
        measured = [x / 5, y / 5, z / 5, robot["gripper"].item(0) / 100]
        pose = robot["tool_goal"].tolist() + measured
        if "orientation_goal" in robot:
            pose += robot["orientation_goal"].tolist()
        if self._pose and max(map(abs, map(sub, pose, self._pose))) < 0.001:
            self._steps += 1
        else:
            self._pose, self._steps = pose, 0
        return self._steps >= self._needed


def is_home(robot: RobotState, model: ArmModel, within: float = 0.03) -> bool:
    return math.dist(robot["tool"].tolist(), model.tool_position(model.home).tolist()) < within
