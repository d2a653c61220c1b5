"""Which of the controllers in a ROS graph moves the fingers."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from hardware.ros2.graph import GRIPPER_ACTION, PARALLEL_ACTION, POSITIONS, TRAJECTORY
from hardware.ros2.naming import Naming
from hardware.ros2.settings import Address
from twin.errors import TwinError

ACTIONS = (GRIPPER_ACTION, PARALLEL_ACTION)
_TOPICS = {"joint_trajectory": TRAJECTORY, "commands": POSITIONS}


class Controller(NamedTuple):
    endpoint: str
    """Its topic or action."""
    kind: str
    joints: tuple[str, ...] | None
    """None where it does not say."""

    @property
    def node(self) -> str:
        return self.endpoint.rpartition("/")[0]


def find_gripper(
    endpoints: Mapping[str, str],
    joints_of: Callable[[str, str], Sequence[str] | None],
    address: Address,
    naming: Naming,
    wanted: str | None,
) -> Controller | None:
    """The one that is `wanted`, or else the one beside the arm's that has the fingers.

    `joints_of` takes a node's name and its kind of endpoint.
    """
    found = []
    for name, kind in endpoints.items():
        node, _, last = name.rpartition("/")
        if node == address.controller or not (kind in ACTIONS or _TOPICS.get(last) == kind):
            continue
        beside = address.namespace in (f"{node}/", f"{node.rpartition('/')[0]}/")
        if address.resolve(wanted) in (name, node) if wanted else beside:
            joints = joints_of(node, kind)
            found.append(Controller(name, kind, tuple(joints) if joints else None))
    if not wanted:
        known = [each for each in found if each.joints and {*each.joints} <= {*naming.strokes}]
        found = known or [each for each in found if _seems_a_gripper(each, naming)]
    if len(found) > 1:
        names = ", ".join(sorted(each.endpoint for each in found))
        raise TwinError(f"Several may move the gripper: {names}. Choose one with robot.gripper.")
    return found[0] if found else None


def _seems_a_gripper(controller: Controller, naming: Naming) -> bool:
    if {*(controller.joints or ())} & {*naming.arm}:
        return False
    name = controller.node.rpartition("/")[2]
    return controller.kind in ACTIONS or bool(re.search("gripper|hand|finger", name.lower()))


def fingers_of(controller: Controller, naming: Naming, reported: Sequence[str]) -> tuple[str, ...]:
    """The joints to command and to read. Those that mimic them may be unreported, or wrong."""
    if controller.joints is None:
        return tuple(name for name in naming.driven if name in reported) or naming.driven
    fingers = tuple(name for name in controller.joints if name not in naming.arm)
    if strange := [name for name in fingers if name not in naming.strokes]:
        raise TwinError(
            f"{controller.node} also moves {', '.join(strange)}, which twin does not know. If "
            f"that is the gripper, add robot.gripper_joints={','.join(fingers)} and "
            "robot.gripper_range=OPEN,CLOSED. If not, take it out of that controller."
        )
    return fingers
