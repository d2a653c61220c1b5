"""A gripper action controller, which pushes on after its goal has ended."""

from typing import Any

from hardware.ros2.graph import GRIPPER_ACTION, ros_module, ros_type

_TOLERANCE, _STALL_SECONDS = 0.01, 1.0


class ActionController:
    def __init__(self, node: Any, kind: str, position: float, stroke: float) -> None:
        self.target, self.active = position, True
        self._kind, self._near, self._actions = (
            kind,
            _TOLERANCE * stroke,
            ros_module("rclpy.action"),
        )
        self._goal: Any = None
        self._seen, self._moved_at = position, 0.0
        self._server = self._actions.ActionServer(
            node,
            ros_type(kind),
            "~/gripper_cmd",
            lambda _: ros_type(kind).Result(),
            goal_callback=self._judge,
            handle_accepted_callback=self._begin,
        )

    def _judge(self, goal: Any) -> Any:
        whole = self._kind == GRIPPER_ACTION or len(goal.command.position) == 1
        answers = self._actions.GoalResponse
        return answers.ACCEPT if self.active and whole else answers.REJECT

    def _begin(self, handle: Any) -> None:
        self._end(reached=False, stalled=False)
        position = handle.request.command.position
        self.target = position if self._kind == GRIPPER_ACTION else position[0]
        self._goal, self._moved_at = handle, 0.0

    def _end(self, reached: bool, stalled: bool) -> None:
        def answer(handle: Any) -> Any:
            (handle.succeed if reached else handle.abort)()
            return ros_type(self._kind).Result(reached_goal=reached, stalled=stalled)

        if self._goal:
            self._goal.execute(answer)
            self._goal = None

    def update(self, measured: float, now: float) -> float:
        """As by default, a stall on an object aborts the goal."""
        if not self._moved_at or abs(measured - self._seen) > self._near:
            self._seen, self._moved_at = measured, now
        reached = abs(measured - self.target) < self._near
        if reached or now - self._moved_at > _STALL_SECONDS:
            self._end(reached, stalled=not reached)
        return self.target

    def close(self) -> None:
        self._server.destroy()
