"""Tells when an arm has finished moving."""

from twin.tasks.scene import Facts
from twin.timing import to_steps


class Stillness:
    def __init__(self, seconds: float = 0.75) -> None:
        self._needed, self._steps = to_steps(seconds), 0
        self._pose: list[float] = []

    def update(self, robot: Facts) -> bool:
        """Whether the tool's goal and the gripper have stayed put for long enough."""
        # The gripper counts at a hundredth, since a servo's reading jitters by a tick or two.
        pose = [*robot["tool_goal"].tolist(), float(robot["gripper"][0]) / 100]
        if self._pose and all(abs(a - b) < 0.001 for a, b in zip(pose, self._pose, strict=True)):
            self._steps += 1
        else:
            self._pose, self._steps = pose, 0
        return self._steps >= self._needed
