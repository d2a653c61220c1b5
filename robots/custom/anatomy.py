"""Which of a URDF's joints are the arm and which the fingers."""

import math
from dataclasses import dataclass, replace

import numpy as np

from robots.custom.settings import CustomArmSettings
from robots.custom.urdf import Description, Joint, Link
from twin.arrays import Floats
from twin.control.chain import turn_about
from twin.errors import TwinError

MOUNT, TOOL = "twin_mount", "twin_tool"
"""The links that twin adds: the base frame, and the tool point."""
# For what a file leaves out, and the most that is believed of it: turning, then sliding.
_SPEEDS, _TOP_SPEEDS, _EFFORTS = (1.0, 0.25), (math.pi, 1.0), (500.0, 2000.0)
_ARM_SLIDE, _FINGER_RANGES = 0.5, (0.8, 0.04)
_MOST_JOINTS = 12


@dataclass(frozen=True)
class Finger:
    """A finger's joint, whose position is `multiplier` × its leader's + `offset`."""

    name: str
    leader: str
    multiplier: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Anatomy:
    robot: Description
    """From MOUNT on. Only `joints` and `fingers` move, and they all have limits."""
    tip: str
    joints: tuple[str, ...]
    fingers: tuple[Finger, ...]

    @property
    def finger_links(self) -> list[str]:
        firsts = (self.robot.joints[finger.name].child for finger in self.fingers)
        return list(
            dict.fromkeys(link for first in firsts for link in self.robot.links_from(first))
        )


def dissect(robot: Description, settings: CustomArmSettings) -> Anatomy:
    fingers = _fingers(robot, settings.fingers)
    tip = settings.tip or _usual_tip(robot, fingers)
    if tip not in robot.links:
        raise robot.missing("robot.tip", "link", tip, list(robot.links))
    way = robot.joints_to(tip)
    # A base that is free to float is bolted down.
    while way and way[0].kind == "floating":
        way.pop(0)
    arm = [joint for joint in way if joint.moves]
    _check_arm(robot, tip, arm, fingers)
    names = tuple(joint.name for joint in arm)
    finger_names = {finger.name for finger in fingers}
    mount = _mount(robot, way)
    links = {name: robot.links[name] for name in robot.links_from(mount.child)}
    joints = {MOUNT: mount} | {
        name: _limited(joint, name in finger_names)
        if name in names or name in finger_names
        else _frozen(joint)
        for name, joint in robot.joints.items()
        if joint.parent in links
    }
    mounted = Description(robot.path, {MOUNT: Link(MOUNT)} | links, joints)
    return Anatomy(mounted, tip, names, fingers)


def _fingers(robot: Description, named: tuple[str, ...]) -> tuple[Finger, ...]:
    """The named joints, and all that mimic ties to them."""
    moving = [n for n, joint in robot.joints.items() if joint.kind not in ("fixed", "floating")]
    for name in named:
        if name not in moving:
            raise robot.missing("robot.fingers", "moving joint", name, moving)
    followed = {name: _follow(robot, name) for name in dict.fromkeys((*named, *moving))}
    leaders = {followed[name].leader for name in named}
    return tuple(
        finger for finger in followed.values() if finger.leader in leaders and finger.multiplier
    )


def _follow(robot: Description, name: str) -> Finger:
    finger = Finger(name, name)
    for _ in robot.joints:
        mimic = robot.joints[finger.leader].mimic
        if not mimic or not robot.joints[mimic[0]].moves:
            return finger
        scale = finger.multiplier
        finger = Finger(name, mimic[0], scale * mimic[1], finger.offset + scale * mimic[2])
    raise TwinError(f"In {robot.path}, joint {name!r} mimics itself in the end. Correct it.")


def _usual_tip(robot: Description, fingers: tuple[Finger, ...]) -> str:
    if "tip" in robot.links:
        return "tip"
    if fingers:
        palms = {robot.joints[finger.name].parent for finger in fingers}
        carriers = [link for link in robot.links if palms <= set(robot.links_from(link))]
        return max(carriers or palms, key=lambda link: len(robot.joints_to(link)))
    moving = {name for name, joint in robot.joints.items() if joint.moves}
    ends = [link for link in robot.links if len(robot.links_from(link)) == 1]
    ends = [end for end in ends if moving <= {joint.name for joint in robot.joints_to(end)}]
    if len(ends) == 1 or "tool0" in ends:
        return ends[0] if len(ends) == 1 else "tool0"
    raise TwinError(
        f"{robot.path} branches, so name its tool link with robot.tip, and its gripper's joints "
        f"with robot.fingers. Its links are: {', '.join(robot.links)}. Its moving joints are: "
        f"{', '.join(name for name in robot.joints if name in moving)}."
    )


def _check_arm(robot: Description, tip: str, arm: list[Joint], fingers: tuple[Finger, ...]) -> None:
    for joint in arm:
        if joint.name in {finger.name for finger in fingers}:
            raise TwinError(
                f"Joint {joint.name!r} moves robot.tip={tip}, so it cannot be one of robot.fingers."
                " Name the link that carries the fingers, and only the gripper's joints."
            )
        if joint.mimic or joint.kind in ("floating", "planar"):
            raise TwinError(
                f"In {robot.path}, {joint.name!r} on the way to {tip!r} is a "
                f"{'mimic' if joint.mimic else joint.kind} joint. Each of an arm's joints must "
                "turn or slide by itself. Correct it, or choose another robot.tip."
            )
    if not 3 <= len(arm) <= _MOST_JOINTS:
        raise TwinError(
            f"In {robot.path}, {len(arm)} joint(s) move {tip!r}, and an arm needs 3 to "
            f"{_MOST_JOINTS}. Choose another robot.tip. The links are: {', '.join(robot.links)}."
        )
    hand = robot.links_from(arm[-1].child)
    for finger in fingers:
        if robot.joints[finger.name].parent not in hand:
            raise TwinError(
                f"robot.fingers: joint {finger.name!r} is not on the hand that has {tip!r}. "
                "Name that hand's joints, or another robot.tip."
            )


def _mount(robot: Description, way: list[Joint]) -> Joint:
    """A bare link before the base, such as `world`, says which way is up and no more."""
    base, pose = way[0].parent, np.eye(4)
    for joint in way:
        if joint.moves or (robot.links[base].solid and base != "world"):
            break
        base, pose = joint.child, pose @ joint.pose
    pose[:3, 3] = 0
    return Joint(MOUNT, "fixed", MOUNT, base, pose)


def _limited(joint: Joint, finger: bool) -> Joint:
    slides = joint.kind == "prismatic"
    if math.isinf(joint.upper) and (finger or slides):
        span = _FINGER_RANGES[slides] if finger else _ARM_SLIDE
        joint = replace(joint, lower=-span, upper=span)
    return replace(
        joint,
        kind="prismatic" if slides else "continuous" if math.isinf(joint.upper) else "revolute",
        speed=min(joint.speed or _SPEEDS[slides], _TOP_SPEEDS[slides]),
        effort=min(joint.effort or _EFFORTS[slides], 1e5),
    )


def _frozen(joint: Joint) -> Joint:
    """Fixed at 0, or at the limit that is nearest to it."""
    position = min(max(0, joint.lower), joint.upper)
    moved: Floats = np.eye(4)
    if joint.kind == "prismatic":
        moved[:3, 3] = position * joint.axis
    else:
        moved = turn_about(joint.axis, position)
    return Joint(joint.name, "fixed", joint.parent, joint.child, joint.pose @ moved)
