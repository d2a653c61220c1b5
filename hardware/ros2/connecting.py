"""Finds an arm's controllers and states in a ROS graph, or says what is there instead."""

import logging
from functools import cache
from typing import Any

import numpy as np

from hardware.ros2.finding import ACTIONS, Controller, find_gripper, fingers_of
from hardware.ros2.graph import STATES, TRAJECTORY, Graph, endpoints
from hardware.ros2.naming import Naming
from hardware.ros2.outlets import Action, Topic
from hardware.ros2.settings import RosSettings, parse_address
from hardware.ros2.states import JointStates
from twin import registry, system
from twin.control.arm_model import ArmModel
from twin.errors import TwinError

# For the rest of the graph to show, and for a second publisher to give itself away.
_LINGER_SECONDS = 0.5
_GRIPPER_SECONDS = 3
_STATES_KEPT = 20
_log = logging.getLogger(__name__)


class Connection:
    """Making one publishes nothing."""

    fingers: tuple[str, ...] = ()
    gripper: Topic | Action | None = None
    """It is `arm` itself where one controller has both."""

    def __init__(self, graph: Graph, model: ArmModel, settings: RosSettings) -> None:
        self._graph, self._model, self._settings = graph, model, settings
        self.address = address = parse_address(settings.address)
        self.naming = Naming(model, settings)
        self.states = JointStates(model, self.naming, settings.timeout)
        self._node = graph.add_node(f"/twin_{np.random.default_rng().bytes(4).hex()}")
        self._topics: list[str] = []
        self._parameter = cache(lambda node, name: graph.parameter(self._node, node, name))
        for name in settings.states or ("joint_states",):
            self._listen(address.resolve(name))
        topic = f"{address.controller}/joint_trajectory"
        self.arm = Topic(self._node, topic, TRAJECTORY)
        self._await_arm()
        graph.wait(lambda: False, _LINGER_SECONDS)
        own = Controller(topic, TRAJECTORY, self._joints_of(address.controller, TRAJECTORY))
        if absent := [name for name in self.naming.arm if own.joints and name not in own.joints]:
            raise TwinError(
                f"{own.node} does not move {', '.join(absent)}. Its joints are "
                f"{', '.join(own.joints or ())}. Correct robot.address or robot.joint_names."
            )
        # A controller that does not wrap would take an endless joint the long way round.
        self.arm.anchored = self._restarts(own.node) or bool(np.isinf(model.upper).any())
        if own.joints and fingers_of(own, self.naming, ()):
            self._attach(own, self.arm)
        elif model.finger_names:
            self._find_gripper(own)

    def _listen(self, topic: str) -> None:
        if topic not in self._topics:
            self._topics.append(topic)
            self._graph.subscribe(self._node, STATES, topic, self._hear, _STATES_KEPT)

    def _hear(self, message: Any) -> None:
        stamp = message.header.stamp.sec * 10**9 + message.header.stamp.nanosec
        self.states.take(message.name, message.position, stamp, system.now())

    def _joints_of(self, node: str, kind: str) -> tuple[str, ...] | None:
        joints = self._parameter(node, "joint" if kind in ACTIONS else "joints")
        if isinstance(joints, str):
            return (joints,) if joints else None
        return tuple(joints) if isinstance(joints, list) and joints else None

    def _restarts(self, node: str) -> bool:
        """Whether it says that it starts each trajectory from the measured pose."""
        names = ("interpolate_from_desired_state", "open_loop_control")
        answers = [self._parameter(node, name) for name in names]
        return False in answers and True not in answers

    def _seen(self, kind: str, ours: list[str]) -> str:
        names = [n for n, each in endpoints(self._node).items() if each == kind and n not in ours]
        return ", ".join(sorted(names))

    def _await_arm(self) -> None:
        names, seconds = self.naming.arm, self._settings.connect_timeout
        self._graph.wait(lambda: self.arm.is_heard() and not self.states.lacking(names), seconds)
        if not self.arm.is_heard():
            topic = f"{self.address.controller}/joint_trajectory"
            others = self._seen(TRAJECTORY, [topic]).replace("/joint_trajectory", "")
            raise TwinError(
                f"Nothing listened on {topic} in ROS domain {self.address.domain} within "
                f"{seconds:g} s. "
                + (
                    f"The trajectory controllers there are: {others}. Correct robot.address."
                    if others
                    else "Start the arm's joint_trajectory_controller, and check the domain in "
                    "robot.address and that `ros2 topic list` shows the arm here."
                )
            )
        self._need_states(names, "robot.joint_names, from base to tip")

    def _need_states(self, names: tuple[str, ...], setting: str) -> None:
        if not (lacking := self.states.lacking(names)):
            return
        topics, others = " or ".join(self._topics), self._seen(STATES, self._topics)
        elsewhere = f" To read other topics ({others}), set robot.states." if others else ""
        if not self.states.names:
            raise TwinError(
                f"No joint states came on {topics}. Start the joint_state_broadcaster.{elsewhere}"
            )
        raise TwinError(
            f"No position of {', '.join(lacking)} came on {topics}. The joints there are: "
            f"{', '.join(self.states.names)}. If ROS has other names than the URDF, give them as "
            f"{setting}.{elsewhere}"
        )

    def _find_gripper(self, own: Controller) -> None:
        wanted, found = self._settings.gripper, None
        if wanted and self.address.resolve(wanted) in (own.node, own.endpoint) and not own.joints:
            self._attach(own, self.arm)
            return
        seconds = self._settings.connect_timeout if wanted else _GRIPPER_SECONDS
        deadline = system.now() + seconds
        while not found and system.now() < deadline:
            seen = endpoints(self._node)
            found = find_gripper(seen, self._joints_of, self.address, self.naming, wanted)
            self._graph.wait(lambda: False, 0.05)
        if found and found.kind in ACTIONS:
            effort, pinch = self._settings.gripper_effort, float(self._model.finger_effort)
            self._attach(found, Action(self._node, found, effort, pinch))
        elif found:
            self._attach(found, topic := Topic(self._node, found.endpoint, found.kind))
            topic.anchored = found.kind == TRAJECTORY and self._restarts(found.node)
        else:
            self._do_without(own)

    def _do_without(self, own: Controller) -> None:
        wanted, driven = self._settings.gripper, self.naming.driven
        reported = len(self.states.lacking(driven)) < len(driven)
        if reported and not wanted and own.joints is None:
            _log.warning("twin finds no gripper controller, and sends the fingers to %s.", own.node)
            self._attach(own, self.arm)
            return
        missing = (
            f"twin finds no gripper controller {f'called {wanted} ' if wanted else ''}in "
            f"{self.address.namespace}. Start one, or name it with robot.gripper."
        )
        # One of twin's own arms may well stand there without its gripper.
        if wanted or reported or registry.is_robot_file(self._settings.name):
            raise TwinError(missing)
        _log.warning("%s Until then, the arm grasps nothing.", missing)

    def _attach(self, controller: Controller, outlet: Topic | Action) -> None:
        self.gripper, states, driven = outlet, self.states, self.naming.driven
        if not self._settings.states and controller.node:
            self._listen(f"{controller.node}/joint_states")  # As the Franka's hand has.
        self._graph.wait(lambda: len(states.lacking(driven)) < len(driven), _GRIPPER_SECONDS)
        reported = [name for name in driven if not states.lacking([name])]
        self.fingers = fingers_of(controller, self.naming, reported)
        self._graph.wait(lambda: not states.lacking(self.fingers), _LINGER_SECONDS)
        self._need_states(self.fingers, "robot.gripper_joints, with robot.gripper_range")
        if not self._graph.wait(outlet.is_heard, self._settings.connect_timeout):
            raise TwinError(f"Nothing listens on {controller.endpoint}. Start that controller.")

    def fault(self) -> str:
        """What is wrong, as words that follow the arm's name, or nothing."""
        return (
            self.states.fault(self.fingers, system.now())
            or self.arm.fault()
            or (self.gripper.fault() if self.gripper else "")
        )

    def close(self) -> None:
        if isinstance(self.gripper, Action):
            self.gripper.close()
