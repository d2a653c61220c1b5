"""A place in a ROS 2 graph. rclpy comes from the user's ROS, so it is imported late, and here.

Its objects have no types that twin could be checked against, and are `Any`.
"""

import importlib
import os
import sys
from collections.abc import Callable, Sequence
from typing import Any

from twin import system
from twin.arrays import Floats
from twin.errors import TwinError

TRAJECTORY = "trajectory_msgs/msg/JointTrajectory"
POSITIONS = "std_msgs/msg/Float64MultiArray"
STATES = "sensor_msgs/msg/JointState"
GRIPPER_ACTION = "control_msgs/action/GripperCommand"
PARALLEL_ACTION = "control_msgs/action/ParallelGripperCommand"
PARAMETERS = "rcl_interfaces/srv/GetParameters"
# These would take discovery past this computer.
_FAR_REACHING = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)
_ANSWER_SECONDS = 1.0
# However many messages wait, the caller gets its turn after this many.
_BATCH = 25
# The fields of a parameter's value, by the number of its type.
_PARAMETER_FIELDS = {1: "bool_value", 4: "string_value", 9: "string_array_value"}


def ros_module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        package, python = name.partition(".")[0], "{}.{}".format(*sys.version_info)
        raise TwinError(
            f"robot.driver=ros2 needs {package}, which comes with ROS 2 and cannot be imported "
            f"here ({str(error).splitlines()[0]}). Run `source /opt/ros/DISTRO/setup.bash` in this "
            f"terminal first. twin runs on Python {python}, which must be the Python of your ROS. "
            "See docs/ros2.md."
        ) from None


def ros_type(name: str) -> Any:
    """The class of a message, service or action, named as package/kind/Name."""
    module, _, last = name.rpartition("/")
    return getattr(ros_module(module.replace("/", ".")), last)


def confine_discovery() -> None:
    for name in _FAR_REACHING:
        os.environ.pop(name, None)
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    # Before Iron there is only the older variable, of which later releases complain.
    if os.environ.get("ROS_DISTRO", "") < "iron":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"


class Graph:
    """Nodes in one domain. Their callbacks run only within `spin`."""

    def __init__(self, domain: int, localhost: bool) -> None:
        self._rclpy = ros_module("rclpy")
        if localhost:
            confine_discovery()
        self._context, self._nodes = self._rclpy.Context(), list[Any]()
        try:
            self._context.init(["--ros-args", "--disable-external-lib-logs"], domain_id=domain)
            self._executor = ros_module("rclpy.executors").SingleThreadedExecutor(
                context=self._context
            )
        except RuntimeError as error:
            raise _did_not_start(error) from None
        self._heard = 0

    def add_node(self, name: str) -> Any:
        namespace, _, last = name.rpartition("/")
        try:
            node = self._rclpy.create_node(
                last,
                context=self._context,
                namespace=namespace,
                enable_rosout=False,
                start_parameter_services=False,
            )
        except RuntimeError as error:
            raise _did_not_start(error) from None
        self._nodes.append(node)
        self._executor.add_node(node)
        return node

    def subscribe(
        self, node: Any, kind: str, topic: str, callback: Callable[[Any], None], depth: int
    ) -> Any:
        """Best effort, which hears every kind of publisher, and gets nothing old."""

        def hear(message: Any) -> None:
            self._heard += 1
            callback(message)

        qos = ros_module("rclpy.qos")
        profile = qos.QoSProfile(depth=depth, reliability=qos.ReliabilityPolicy.BEST_EFFORT)
        return node.create_subscription(ros_type(kind), topic, hear, profile)

    def spin(self, timeout: float = 0) -> None:
        """Take what has come, or wait this long for something."""
        idle = 1
        for _ in range(2 * _BATCH):
            heard = self._heard
            self._executor.spin_once(timeout)
            # The call after a message only ends rclpy's round, and does not look for more.
            idle, timeout = idle + 1 if self._heard == heard else 0, 0
            if idle == 2:
                return

    def wait(self, done: Callable[[], object], seconds: float) -> bool:
        deadline = system.now() + seconds
        while not done() and system.now() < deadline:
            self.spin(0.02)
        return bool(done())

    def parameter(self, node: Any, owner: str, name: str) -> Any:
        """Another node's, or None. Asked for several, rclcpp gives none if it lacks one."""
        kind, service = ros_type(PARAMETERS), f"{owner}/get_parameters"
        if service not in dict(node.get_service_names_and_types()):
            return None
        client = node.create_client(kind, service)
        try:
            for _ in range(2):  # A service that was only just discovered can lose its answer.
                if self.wait(client.service_is_ready, _ANSWER_SECONDS):
                    answer = client.call_async(kind.Request(names=[name]))
                    if self.wait(answer.done, _ANSWER_SECONDS):
                        value = next(iter(answer.result().values), None)
                        field = _PARAMETER_FIELDS.get(value.type) if value else None
                        return getattr(value, field) if field else None
            return None
        finally:
            node.destroy_client(client)

    def close(self) -> None:
        if self._context.ok():
            self._executor.shutdown(timeout_sec=0)
            for node in self._nodes:
                node.destroy_node()
            self._context.shutdown()


def _did_not_start(error: Exception) -> TwinError:
    return TwinError(f"ROS 2 did not start: {error}. Check that `ros2 topic list` works here.")


def endpoints(node: Any) -> dict[str, str]:
    """The type of each topic and action that has been discovered."""
    found = {name: kinds[0] for name, kinds in node.get_topic_names_and_types()}
    for name, kinds in node.get_service_names_and_types():
        if name.endswith("/_action/send_goal"):
            found[name.removesuffix("/_action/send_goal")] = kinds[0].removesuffix("_SendGoal")
    return found


def trajectory(names: Sequence[str], times: Floats, points: Floats) -> Any:
    """With no stamp, so that it starts on arrival whatever the controller's clock says.

    It has no velocities: they would make a cubic of each piece, which can overshoot.
    """
    message, point = ros_type(TRAJECTORY)(joint_names=list(names)), ros_type(f"{TRAJECTORY}Point")
    for seconds, positions in zip(times.tolist(), points.tolist(), strict=True):
        message.points.append(each := point(positions=positions))
        each.time_from_start.sec, each.time_from_start.nanosec = divmod(round(seconds * 1e9), 10**9)
    return message
