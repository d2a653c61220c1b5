"""Sends commands to a controller, in the form that it takes."""

from collections.abc import Sequence
from typing import Any

from hardware.ros2.finding import Controller
from hardware.ros2.graph import GRIPPER_ACTION, POSITIONS, ros_module, ros_type, trajectory
from hardware.ros2.plan import TIMES
from twin import system
from twin.arrays import Floats

_ANSWER_SECONDS = 2


class Topic:
    """Reliable, which every kind of subscriber hears. Only the newest message is sent again."""

    anchored = False
    """Whether a trajectory starts with a point at time 0, where the last one has got to.

    Without it, a joint_trajectory_controller starts each from the measured pose, which trails the
    command. The command then jumps back 40 times a second, and a grip loosens as often.
    """

    def __init__(self, node: Any, name: str, kind: str) -> None:
        self._name, self._kind = name, kind
        self._publisher = node.create_publisher(ros_type(kind), name, 1)

    def is_heard(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def send(self, names: Sequence[str], points: Floats) -> None:
        if self._kind == POSITIONS:
            self._publisher.publish(ros_type(POSITIONS)(data=points[1].tolist()))
        else:
            first = 0 if self.anchored else 1
            self._publisher.publish(trajectory(names, TIMES[first:], points[first:]))

    def fault(self) -> str:
        return "" if self.is_heard() else f"no longer listens on {self._name}. Start its controller"


class Action:
    """A goal is never cancelled, since the gripper would then let go of what it holds."""

    def __init__(
        self, node: Any, controller: Controller, effort: float | None, pinch: float
    ) -> None:
        self._controller, self._effort, self._pinch = controller, effort, pinch
        self._type = ros_type(controller.kind)
        self._client = ros_module("rclpy.action").ActionClient(
            node, self._type, controller.endpoint
        )
        self._answer: Any = None
        self._sent_at = 0.0

    def is_heard(self) -> bool:
        return bool(self._client.server_is_ready())

    def send(self, name: str, position: float) -> None:
        goal = self._type.Goal()
        if self._controller.kind == GRIPPER_ACTION:
            # To some grippers 0 means no limit, and to others no force.
            goal.command.position, goal.command.max_effort = position, self._effort or self._pinch
        else:
            goal.command.name, goal.command.position = [name], [position]
            goal.command.effort = [self._effort] if self._effort else []
        self._answer, self._sent_at = self._client.send_goal_async(goal), system.now()

    def fault(self) -> str:
        """A goal's result says nothing: fingers that stall on an object may count as a failure."""
        answer, name = self._answer, self._controller.endpoint
        if answer is not None and (answer.done() or system.now() - self._sent_at > _ANSWER_SECONDS):
            self._answer = None
            if not (answer.done() and answer.result().accepted):
                return f"did not accept a goal on {name}. Activate the gripper's controller"
        return "" if self.is_heard() else f"no longer serves {name}. Start the gripper's controller"

    def close(self) -> None:
        self._client.destroy()
