"""Reads a user's URDF into checked links and joints. PyBullet never sees the file itself."""

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from twin.arrays import Floats
from twin.control.chain import origin_pose
from twin.errors import TwinError
from twin.textfiles import read_text

MAX_BYTES, MAX_LINKS = 5_000_000, 120
SIZES = {
    "box": {"size": 3},
    "cylinder": {"radius": 1, "length": 1},
    "capsule": {"radius": 1, "length": 1},
    "sphere": {"radius": 1},
    "mesh": {"scale": 3},
}
"""Each shape's attributes, and how many numbers they hold."""
INERTIA = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")
_KINDS = ("revolute", "continuous", "prismatic", "fixed", "floating", "planar")


@dataclass(frozen=True)
class Shape:
    kind: str
    sizes: dict[str, Floats]
    pose: Floats
    colour: Floats | None = None
    filename: str = ""


@dataclass(frozen=True)
class Link:
    name: str
    visuals: list[Shape] = field(default_factory=list)
    collisions: list[Shape] = field(default_factory=list)
    mass: float = 0.0
    centre: Floats = field(default_factory=lambda: np.eye(4))
    inertia: Floats = field(default_factory=lambda: np.zeros(6))

    @property
    def solid(self) -> bool:
        return bool(self.visuals or self.collisions)


@dataclass(frozen=True)
class Joint:
    name: str
    kind: str
    parent: str
    child: str
    pose: Floats
    axis: Floats = field(default_factory=lambda: np.eye(3)[0])
    lower: float = -math.inf
    upper: float = math.inf
    speed: float = 0.0
    effort: float = 0.0
    """Like `speed`, 0 where the file gives none."""
    mimic: tuple[str, float, float] | None = None
    """The joint that it follows, the multiplier and the offset."""

    @property
    def moves(self) -> bool:
        return self.kind != "fixed"


@dataclass(frozen=True)
class Description:
    """A tree of links."""

    path: Path
    links: dict[str, Link]
    joints: dict[str, Joint]

    def joints_to(self, link: str) -> list[Joint]:
        """From the root."""
        by_child = {joint.child: joint for joint in self.joints.values()}
        found: list[Joint] = []
        while link in by_child:
            if len(found) > len(by_child):
                raise TwinError(f"In {self.path}, the joints form a loop through link {link!r}.")
            found.insert(0, by_child[link])
            link = found[0].parent
        return found

    def links_from(self, link: str) -> list[str]:
        """The link, and all that it carries."""
        found = [link]
        for parent in found:
            found += [joint.child for joint in self.joints.values() if joint.parent == parent]
        return found

    def missing(self, key: str, kind: str, name: str, known: list[str]) -> TwinError:
        return TwinError(
            f"{key}: {self.path} has no {kind} {name!r}. Its {kind}s are: {', '.join(known)}."
        )


class _Flaw(Exception):
    """Something wrong inside one link or joint."""


def read_urdf(path: Path) -> Description:
    robot = _parse(path)
    colours = {
        material.get("name"): colour
        for material in robot.iter("material")
        if (colour := material.find("color")) is not None
    }
    links: dict[str, Link] = {}
    joints: dict[str, Joint] = {}
    for element in (*robot.findall("link"), *robot.findall("joint")):
        name = element.get("name", "").strip()
        try:
            if not name or name in (links if element.tag == "link" else joints):
                raise _Flaw("needs a name of its own")
            if element.tag == "link":
                links[name] = _link(name, element, colours)
            else:
                joints[name] = _joint(name, element)
        except _Flaw as flaw:
            raise TwinError(f"In {path}, {element.tag} {name!r} {flaw}. Correct it.") from None
    description = Description(path, links, joints)
    _check_tree(description)
    return description


def _parse(path: Path) -> Element:
    expand = f"{path} is a xacro file. Expand it first: xacro {path.name} > arm.urdf"
    # The text is decoded by now, whatever encoding it declares.
    text = re.sub(r"<\?xml\s[^>]*\?>", "", read_text(path, MAX_BYTES), count=1)
    if path.suffix.lower() == ".xacro" or "<xacro:" in re.sub(r"(?s)<!--.*?(-->|$)", "", text):
        raise TwinError(expand)
    if "<!ENTITY" in text:
        raise TwinError(f"{path} defines XML entities, which a URDF has no use for. Remove them.")
    try:
        robot = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise TwinError(f"{path} is not well-formed XML ({error}). Correct it.") from None
    for element in robot.iter():
        element.tag = element.tag.rpartition("}")[2]
    if robot.tag != "robot":
        raise TwinError(f"{path} is not a URDF: it starts with <{robot.tag}>, not <robot>.")
    parts = [
        part for tag in ("link", "joint") for each in robot.findall(tag) for part in each.iter()
    ]
    if any("${" in value for part in parts for value in part.attrib.values()):
        raise TwinError(expand)
    if (count := len(robot.findall("link"))) > MAX_LINKS:
        raise TwinError(f"{path} has {count} links, and the limit is {MAX_LINKS}. Keep the arm's.")
    return robot


def _numbers(element: Element | None, key: str, count: int, default: str = "") -> Floats:
    text = default if element is None else element.get(key, "").strip() or default
    try:
        numbers = np.array([float(word) for word in text.split()])
    except ValueError:
        numbers = np.empty(0)
    if len(numbers) != count or np.isnan(numbers).any():
        wanted = "a number" if count == 1 else f"{count} numbers between spaces"
        raise _Flaw(f'has {key}="{text}", which should be {wanted}, with a decimal point')
    if key not in ("lower", "upper", "velocity", "effort") and np.abs(numbers).max() > 1e6:
        raise _Flaw(f'has {key}="{text}", which is too large')
    return numbers


def _number(element: Element | None, key: str, default: str) -> float:
    return float(_numbers(element, key, 1, default)[0])


def _pose(element: Element | None) -> Floats:
    origin = None if element is None else element.find("origin")
    return origin_pose(_numbers(origin, "xyz", 3, "0 0 0"), _numbers(origin, "rpy", 3, "0 0 0"))


def _link(name: str, link: Element, colours: dict[str | None, Element]) -> Link:
    visuals, collisions = (
        [_shape(each, colours) for each in link.findall(tag) if each.find("geometry/*") is not None]
        for tag in ("visual", "collision")
    )
    mass = _number(link.find("inertial/mass"), "value", "0")
    inertia = np.array([_number(link.find("inertial/inertia"), key, "0") for key in INERTIA])
    return Link(name, visuals, collisions, max(mass, 0), _pose(link.find("inertial")), inertia)


def _shape(element: Element, colours: dict[str | None, Element]) -> Shape:
    geometry = element.findall("geometry/*")[0]
    if geometry.tag not in SIZES:
        raise _Flaw(f"has a <{geometry.tag}>, and the shapes are {', '.join(SIZES)}")
    mesh = geometry.tag == "mesh"
    if len(scale := geometry.get("scale", "").split()) == 1:
        geometry.set("scale", " ".join(3 * scale))
    sizes = {
        key: _numbers(geometry, key, count, "1 1 1" if mesh else "")
        for key, count in SIZES[geometry.tag].items()
    }
    if not mesh and any((size < 0).any() for size in sizes.values()):
        raise _Flaw(f"has a {geometry.tag} of negative size")
    colour = element.find("material/color")
    if colour is None and (material := element.find("material")) is not None:
        colour = colours.get(material.get("name"))
    try:
        rgb = _numbers(colour, "rgba", 4)[:3].clip(0, 1)
    except _Flaw:
        rgb = None
    return Shape(geometry.tag, sizes, _pose(element), rgb, geometry.get("filename", "").strip())


def _joint(name: str, joint: Element) -> Joint:
    kind = joint.get("type", "").strip().lower()
    if kind not in _KINDS:
        raise _Flaw(f"has type {kind!r}, and the types are {', '.join(_KINDS)}")
    parent, child = (_named(joint, tag, "link") for tag in ("parent", "child"))
    if kind in ("fixed", "floating", "planar"):
        return Joint(name, kind, parent, child, _pose(joint))
    axis = _numbers(joint.find("axis"), "xyz", 3, "1 0 0")
    if not axis.any():
        raise _Flaw("has an axis of no length")
    limit = joint.find("limit")
    lower, upper = (_number(limit, key, "0") for key in ("lower", "upper"))
    if lower > upper and kind != "continuous":
        raise _Flaw(f"has a lower limit, {lower:g}, above its upper one, {upper:g}")
    # CAD exporters write zeros for limits that nobody gave, and others write huge numbers.
    if kind == "continuous" or lower == upper == 0 or upper - lower > 1e3:
        lower, upper = -math.inf, math.inf
    speed, effort = (abs(_number(limit, key, "0")) for key in ("velocity", "effort"))
    mimic = None
    if (leader := joint.find("mimic")) is not None:
        multiplier, offset = _number(leader, "multiplier", "1"), _number(leader, "offset", "0")
        mimic = _named(joint, "mimic", "joint"), multiplier, offset
    axis /= np.linalg.norm(axis)
    return Joint(name, kind, parent, child, _pose(joint), axis, lower, upper, speed, effort, mimic)


def _named(joint: Element, tag: str, key: str) -> str:
    element = joint.find(tag)
    if element is None or not (name := element.get(key, "").strip()):
        raise _Flaw(f'lacks <{tag} {key}="..."/>')
    return name


def _check_tree(robot: Description) -> None:
    children = [joint.child for joint in robot.joints.values()]
    for joint in robot.joints.values():
        if joint.parent == "world":  # Gazebo knows it without being told.
            robot.links.setdefault("world", Link("world"))
        for link in (joint.parent, joint.child):
            if link not in robot.links:
                raise robot.missing(f"Joint {joint.name!r}", "link", link, list(robot.links))
        if joint.mimic and joint.mimic[0] not in robot.joints:
            raise robot.missing(f"Joint {joint.name!r}", "joint", joint.mimic[0], [*robot.joints])
        if children.count(joint.child) > 1:
            raise TwinError(
                f"In {robot.path}, link {joint.child!r} hangs on two joints. twin takes serial "
                "arms, with no closed loop."
            )
    for link in robot.links:
        robot.joints_to(link)
    if not any(joint.moves for joint in robot.joints.values()):
        raise TwinError(f"{robot.path} has no joint that moves. Give an arm's URDF.")
