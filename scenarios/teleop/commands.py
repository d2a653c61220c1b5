"""What each class asks of the robot, and which class a movement looks like."""

from collections import deque

from scenarios.teleop.settings import TeleopTaskSettings
from twin.control.base import STILL, Pose, Velocity, seen_from
from twin.timing import STEP_SECONDS

CLASSES = ("left", "right", "feet", "rest")
STRIDE_STEPS = 15
"""About one cycle of the trot, over which its sway cancels."""

# The share of a command's speed from which the robot counts as following it.
_MOVING = 0.25


def velocities(task: TeleopTaskSettings, share: float = 1.0) -> dict[str, Velocity]:
    yaw = share * (task.turn_speed if task.turn == "same" else -task.turn_speed)
    return {
        "left": (0.0, 0.0, yaw),
        "right": (0.0, 0.0, -yaw),
        "feet": (share * task.walk_speed, 0.0, 0.0),
        "rest": STILL,
    }


class MotionReader:
    def __init__(self, by_class: dict[str, Velocity]) -> None:
        self._walk, self._left = by_class["feet"][0], by_class["left"][2]
        self._poses: deque[Pose] = deque(maxlen=STRIDE_STEPS + 1)

    def update(self, pose: Pose) -> str:
        """The class whose command the last stride was most like."""
        self._poses.append(pose)
        ahead, _, turned = seen_from(self._poses[0], pose)
        seconds = STRIDE_STEPS * STEP_SECONDS
        walking, turning = ahead / seconds / self._walk, turned / seconds / self._left
        if max(walking, abs(turning)) < _MOVING:
            return "rest"
        if walking > abs(turning):
            return "feet"
        return "left" if turning > 0 else "right"
