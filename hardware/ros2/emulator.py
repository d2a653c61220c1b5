"""ros2_control over PyBullet: a state broadcaster, the arm's controller and the gripper's.

It is found on this computer alone, in a namespace of its own, so that it is never taken for an arm.
"""

import importlib.util
import logging
import math
import os
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from hardware.ros2.emulated_controller import Point, TrajectoryController
from hardware.ros2.emulated_gripper import ActionController
from hardware.ros2.finding import ACTIONS
from hardware.ros2.graph import (
    GRIPPER_ACTION,
    PARAMETERS,
    POSITIONS,
    STATES,
    TRAJECTORY,
    Graph,
    ros_module,
    ros_type,
)
from hardware.ros2.naming import Naming
from hardware.ros2.settings import RosSettings
from twin import system
from twin.arrays import Floats
from twin.errors import unknown_name
from twin.sim.arm import SimArm

FAULTS = ("none", "silent", "frozen", "nan", "rival", "lossy", "inactive", "unloaded")
SHARED = "shared"
"""As a kind of gripper: the arm's controller has the fingers too."""
_CYCLE_SECONDS, _FINGER_CYCLES = 0.01, 7
_LAG_SECONDS, _LEAST_SPEED = 0.03, 0.05
# Higher domains use ports that Linux also hands to other programs.
_DOMAINS = range(1, 102)
_log = logging.getLogger(__name__)


class RosEmulator:
    """`gripper` is the type of its controller's topic or action, or SHARED.

    Without `parameters`, no node says what its joints are, as may be so outside ros2_control.
    """

    def __init__(
        self, body: SimArm, settings: RosSettings, gripper: str = "", parameters: bool = True
    ) -> None:
        self._body, self._model, self._fault = body, body.model, "none"
        self._naming = naming = Naming(body.model, settings)
        rng, self._tells = np.random.default_rng(), parameters
        usual = os.environ.get("ROS_DOMAIN_ID", "").strip()
        domain = int(rng.choice([each for each in _DOMAINS if str(each) != usual]))
        space = f"/twin_emulator_{rng.bytes(3).hex()}"
        self.address = f"{domain}{space}/arm_controller"
        # A busy computer can hold this node up for longer than a real one ever is.
        self.driver_settings: dict[str, object] = {
            "driver": "ros2",
            "localhost": True,
            "timeout": max(settings.timeout, 0.5),
            **({"states": ("joint_states",)} if settings.states else {}),
            **({"gripper": "gripper_controller"} if settings.gripper else {}),
        }
        self._graph = Graph(domain, localhost=True)
        has_actions = importlib.util.find_spec("control_msgs")
        kind = gripper or (GRIPPER_ACTION if has_actions else TRAJECTORY)
        self._shared = kind == SHARED
        self._fingers = naming.driven[:1] if kind in ACTIONS else naming.driven
        self._began, self._cycles, self._due, self._heard = system.now(), 0, 0.0, 0

        joints = naming.arm + (self._fingers if self._shared else ())
        self._arm_node = self._graph.add_node(f"{space}/arm_controller")
        self._arm, self._subscription = self._follow(self._arm_node, joints)
        self._publishers = [self._broadcaster(f"{space}/joint_state_broadcaster")]
        self._gripper: TrajectoryController | ActionController | None = None
        if self._fingers:
            self._publishers.append(self._broadcaster(f"{space}/finger_state_publisher"))
        if self._fingers and not self._shared:
            self._add_gripper(self._graph.add_node(f"{space}/gripper_controller"), kind)

    def _now(self) -> float:
        """This computer's clock is of no use to a controller that has one of its own."""
        return 1000 + system.now() - self._began

    def _broadcaster(self, name: str) -> Any:
        return self._graph.add_node(name).create_publisher(ros_type(STATES), "joint_states", 1)

    def _tell(self, node: Any, values: Mapping[str, object]) -> None:
        def answer(request: Any, response: Any) -> Any:
            if set(request.names) <= set(values):  # As in rclcpp, it is all or nothing.
                kind = ros_module("rclpy.parameter").Parameter
                response.values = [
                    kind(name, value=values[name]).get_parameter_value() for name in request.names
                ]
            return response

        if self._tells:
            node.create_service(ros_type(PARAMETERS), "~/get_parameters", answer)

    def _follow(self, node: Any, joints: Sequence[str]) -> tuple[TrajectoryController, Any]:
        order, pose = sorted(joints, reverse=True), self._measure()
        controller = TrajectoryController(order, np.array([pose[name] for name in order]))
        self._tell(node, {"joints": order, "open_loop_control": False})
        hear = partial(self._take, controller)
        return controller, self._graph.subscribe(node, TRAJECTORY, "~/joint_trajectory", hear, 1)

    def _add_gripper(self, node: Any, kind: str) -> None:
        fingers = self._fingers
        if kind == TRAJECTORY:
            self._gripper = self._follow(node, fingers)[0]
            return
        pose = np.array([self._measure()[name] for name in fingers])
        if kind == POSITIONS:
            self._gripper = forward = TrajectoryController(fingers, pose)
            self._tell(node, {"joints": list(fingers)})

            def hear(message: Any) -> None:
                forward.take(fingers, [Point(0, message.data)], 0, self._now())

            self._graph.subscribe(node, POSITIONS, "~/commands", hear, 1)
        else:
            opened, closed = self._naming.strokes[fingers[0]]
            self._gripper = ActionController(node, kind, float(pose[0]), abs(closed - opened))
            self._tell(node, {"joint": fingers[0]})

    def _take(self, controller: TrajectoryController, message: Any) -> None:
        self._heard += 1
        if self._fault == "lossy" and self._heard % 3 == 0:
            return
        points = [
            Point(_seconds(each.time_from_start), each.positions, each.velocities, each.effort)
            for each in message.points
        ]
        stamp = _seconds(message.header.stamp)
        if refusal := controller.take(message.joint_names, points, stamp, self._now()):
            _log.warning("The emulated controller refuses a trajectory: %s.", refusal)

    def _measure(self) -> dict[str, float]:
        """Endless joints read within ±π, and joints that mimic another are left out."""
        state, naming = self._body.read(), self._naming
        joints = self._model.nearest_turn(state.joints, np.zeros_like(state.joints))
        values = np.append(joints, naming.positions(self._fingers, state.gripper))
        return dict(zip(naming.arm + self._fingers, values.tolist(), strict=True))

    def poll(self, timeout: float) -> None:
        self._graph.spin(max(0, min(timeout, self._due - self._now())))
        if (now := self._now()) >= self._due:
            self._due = max(self._due + _CYCLE_SECONDS, now)
            self._cycle(now)

    def _cycle(self, now: float) -> None:
        pose, wanted = self._measure(), dict[str, float]()
        for each in (self._arm, self._gripper):
            if isinstance(each, TrajectoryController):
                command = each.update(np.array([pose[name] for name in each.joints]), now)
                wanted |= zip(each.joints, command.tolist(), strict=True)
            elif each:
                wanted[self._fingers[0]] = each.update(pose[self._fingers[0]], now)
        self._drive(np.array([wanted[name] for name in self._naming.arm]))
        if self._fingers:
            self._body.grip(self._naming.share({name: wanted[name] for name in self._fingers}))
        self._cycles += 1
        self._publish(0, {name: pose[name] for name in self._naming.arm}, now)
        if self._fingers and self._cycles % _FINGER_CYCLES == 0:
            self._publish(1, {name: pose[name] for name in self._fingers}, now - 900)
        if self._fault == "rival" and self._cycles % _FINGER_CYCLES == 0:
            self._publish(-1, dict.fromkeys(pose, 0.0), now + 0.001)

    def _drive(self, command: Floats) -> None:
        """The joints trail their commands, and keep to their speed limits."""
        body, joints = self._body, self._body.read().joints
        goals = self._model.nearest_turn(command, joints)
        speeds = (np.abs(goals - joints) / _LAG_SECONDS).clip(
            _LEAST_SPEED, self._model.joint_speeds
        )
        for name, goal, speed in zip(self._model.joint_names, goals, speeds, strict=True):
            body.drive(name, float(goal), float(speed), body.efforts[name])

    def _publish(self, publisher: int, positions: Mapping[str, float], now: float) -> None:
        if self._fault == "silent":
            return
        names = sorted(positions)
        turn = self._cycles % len(names)
        message = ros_type(STATES)(name=names[turn:] + names[:turn], effort=[math.nan] * len(names))
        message.position = [
            math.nan if self._fault == "nan" else positions[name] for name in message.name
        ]
        stamp = round(1e9 * (1 if self._fault == "frozen" else now))
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
        self._publishers[publisher].publish(message)

    def inject(self, fault: str) -> None:
        if fault not in FAULTS:
            raise unknown_name("fault", fault, FAULTS)
        self._fault = fault
        for controller in filter(None, (self._arm, self._gripper)):
            controller.active = fault != "inactive"
        if fault == "unloaded":
            self._arm_node.destroy_subscription(self._subscription)

    def close(self) -> None:
        if isinstance(self._gripper, ActionController):
            self._gripper.close()
            self._gripper = None
        self._graph.close()


def _seconds(time: Any) -> float:
    return float(time.sec + time.nanosec / 1e9)
