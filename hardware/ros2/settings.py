"""Where an arm's controllers are in a ROS 2 graph, and what they call its joints."""

import re
from typing import Annotated, NamedTuple

from pydantic import AfterValidator, Field

from twin.errors import TwinError
from twin.settings.control import RobotSettings
from twin.settings.section import Listed, Pair

_NAME = r"[A-Za-z_]\w*(?:/[A-Za-z_]\w*)*"
_LAST_DOMAIN = 232


def _is_name(text: str) -> bool:
    return len(text) < 200 and bool(re.fullmatch(f"/?{_NAME}", text, re.ASCII))


def _ros_name(text: str) -> str:
    if not _is_name(text):
        raise ValueError("A ROS name has letters, digits and underscores, with / between its parts")
    return text


def _different(values: tuple[object, ...]) -> tuple[object, ...]:
    if len(set(values)) < len(values):
        raise ValueError("Give no value twice")
    return values


_Name = Annotated[str, AfterValidator(_ros_name)]
_Joints = Annotated[Listed[str], AfterValidator(_different)]


class RosSettings(RobotSettings):
    joint_names: _Joints = ()
    """What ROS calls the arm's joints, from base to tip. Unset, they have the URDF's names."""
    states: Listed[_Name] = ()
    """The topics of the joint states. Unset, joint_states in the controller's namespace."""
    gripper: _Name | None = None
    """The gripper's controller or action. Unset, twin looks beside the arm's controller."""
    gripper_joints: _Joints = ()
    """What ROS calls the joints that the gripper's controller takes. Unset, the URDF's names."""
    gripper_range: Annotated[Pair, AfterValidator(_different)] | None = None
    """The gripper joint's position when open, then when closed. Unset, it is the URDF's."""
    gripper_effort: float | None = Field(None, gt=0)
    """The most effort that a gripper action may use, in N or N·m. Unset, it is a light pinch."""
    timeout: float = Field(0.25, ge=0.05, le=2)
    """Seconds without a new state of an arm's joint that count as a fault."""
    connect_timeout: float = Field(10, gt=0, le=60)
    """Seconds to wait for the controller and the joint states to be discovered."""
    localhost: bool = False
    """Look for ROS nodes on this computer alone, whatever the environment says."""


class Address(NamedTuple):
    domain: int
    controller: str
    """Its node's full name, such as /left/arm_controller."""

    @property
    def namespace(self) -> str:
        """With a slash at both ends."""
        return self.controller.rpartition("/")[0] + "/"

    def resolve(self, name: str) -> str:
        return name if name.startswith("/") else self.namespace + name


def parse_address(address: str | None) -> Address:
    domain, _, rest = (address or "").strip().partition("/")
    name = rest.strip("/")
    if "/" in name:
        name = name.removesuffix("/joint_trajectory")  # The topic says as much as the node.
    if not (re.fullmatch("[0-9]{1,3}", domain) and int(domain) <= _LAST_DOMAIN and _is_name(name)):
        raise TwinError(
            "With robot.driver=ros2, set robot.address to DOMAIN/CONTROLLER, such as "
            f"7/arm_controller{f', and not {address!r}' if address else ''}. DOMAIN is the arm's "
            f"ROS_DOMAIN_ID, from 0 to {_LAST_DOMAIN}, and has no default. CONTROLLER is its "
            "joint_trajectory_controller, as `ros2 control list_controllers` names it."
        )
    return Address(int(domain), f"/{name}")
