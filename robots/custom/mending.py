"""Writes the copy of a user's URDF that physics and the guard load, with nothing left out."""

import hashlib
import logging
import math
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from robots.custom import meshes
from robots.custom.anatomy import TOOL, Anatomy
from robots.custom.urdf import INERTIA, Joint, Link, Shape
from twin import system
from twin.arrays import Floats
from twin.control.chain import origin_pose
from twin.errors import TwinError
from twin.saving import scratch_folder

# In kg, for a moving link that has none: of the arm, and of a finger.
_MASSES = (0.3, 0.03)
# In metres. A link with no inertia, or a vanishing one, turns like a ball of about this size.
_GYRATION = 0.03
# In kg·m², for a gripper's gearing. Lighter links than this give way, and a linkage sags.
_FINGER_INERTIA = 1e-3
_ROD_RADIUS = 0.02
_ENOUGH_EFFORT = 0.5
# Vision finds things by strong colours, so the arm must have none.
_MOST_SATURATION = 0.35
_GREY = np.array([0.75, 0.76, 0.78])
_log = logging.getLogger(__name__)


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return scratch_folder()


def _keep(content: bytes, suffix: str) -> Path:
    """A file that lasts as long as the process, and whose name changes with its content."""
    path = Path(_scratch().name, hashlib.sha256(content).hexdigest()[:20] + suffix)
    if not path.exists():
        path.write_bytes(content)
    return path


def mend(anatomy: Anatomy) -> Anatomy:
    for step in (_with_meshes, _with_rods, _with_masses, _with_strength):
        anatomy = step(anatomy)
    return anatomy


def _with_rods(anatomy: Anatomy) -> Anatomy:
    """An arm with no shapes at all gets a rod from each joint to the next, to see and to guard."""
    robot, links = anatomy.robot, dict(anatomy.robot.links)
    way = robot.joints_to(anatomy.tip)
    if any(links[joint.child].solid for joint in way):
        return anatomy
    for joint in way:
        end = joint.pose[:3, 3]
        if (length := float(np.linalg.norm(end))) > 0 and not links[joint.parent].solid:
            rpy = np.array([0, math.acos(end[2] / length), math.atan2(end[1], end[0])])
            sizes = {"radius": np.array([_ROD_RADIUS]), "length": np.array([length])}
            rod = [Shape("cylinder", sizes, origin_pose(end / 2, rpy))]
            links[joint.parent] = replace(links[joint.parent], visuals=rod, collisions=rod)
    return replace(anatomy, robot=replace(robot, links=links))


def _with_masses(anatomy: Anatomy) -> Anatomy:
    robot, fingers = anatomy.robot, anatomy.finger_links
    moved = (robot.links[joint.child] for joint in robot.joints.values() if joint.moves)
    weighed = {
        link.name: replace(link, mass=_MASSES[link.name in fingers])
        for link in moved
        if link.mass < 1e-4
    }
    return replace(anatomy, robot=replace(robot, links=robot.links | weighed))


def _with_strength(anatomy: Anatomy) -> Anatomy:
    """Many files give a token effort, with which the arm would sink under its own weight."""
    robot, raised = anatomy.robot, {}
    for joint in map(robot.joints.__getitem__, anatomy.joints):
        load, levers = 0.0, {joint.child: 0.0}
        for name in robot.links_from(joint.child):
            for next_joint in (each for each in robot.joints.values() if each.parent == name):
                levers[next_joint.child] = levers[name] + math.hypot(*next_joint.pose[:3, 3])
            link = robot.links[name]
            lever = levers[name] + math.hypot(*link.centre[:3, 3])
            load += 9.81 * link.mass * (1 if joint.kind == "prismatic" else lever)
        # That is with the arm stretched out level, which overstates most joints' load.
        if joint.effort < _ENOUGH_EFFORT * load:
            raised[joint.name] = replace(joint, effort=2 * load)
    if raised:
        _log.warning(
            "In %s, the effort of %s may not hold the arm's own weight, so twin has raised it.",
            robot.path,
            ", ".join(raised),
        )
    return replace(anatomy, robot=replace(robot, joints=robot.joints | raised))


def _with_meshes(anatomy: Anatomy) -> Anatomy:
    """Each mesh by its full path. A link's looks and its solid shape stand in for each other."""
    robot, links, lost = anatomy.robot, {}, []

    def found(shapes: list[Shape]) -> list[Shape]:
        return [_located(each, robot.path) if each.kind == "mesh" else each for each in shapes]

    for name, link in robot.links.items():
        collisions = found(link.collisions or link.visuals)
        try:
            visuals = found(link.visuals) or collisions
        except TwinError as error:
            visuals = collisions
            lost.append(error)
        links[name] = replace(link, visuals=visuals, collisions=collisions)
    if lost:
        _log.warning("%s Until then, %d link(s) show their collision shapes.", lost[0], len(lost))
    return replace(anatomy, robot=replace(robot, links=links))


def _located(shape: Shape, urdf: Path) -> Shape:
    path = meshes.find_mesh(shape.filename, urdf)
    content = meshes.converted(path)
    return replace(shape, filename=system.narrow_path(_keep(content, ".stl") if content else path))


def write_urdf(anatomy: Anatomy, tool: Floats) -> Path:
    """With a link TOOL, which has the tip's axes and lies at `tool` in its frame."""
    pose = np.eye(4)
    pose[:3, 3] = tool
    joints = [*anatomy.robot.joints.values(), Joint(TOOL, "fixed", anatomy.tip, TOOL, pose)]
    fingers = anatomy.finger_links
    robot = Element("robot", name="arm")
    for link in (*anatomy.robot.links.values(), Link(TOOL)):
        _add_link(robot, link, link.name in fingers)
    for joint in joints:
        _add_joint(robot, joint)
    indent(robot)  # PyBullet breaks long lines anywhere.
    return _keep(tostring(robot, encoding="utf-8"), ".urdf")


def _text(numbers: Iterable[float]) -> str:
    return " ".join(f"{number:.12g}" for number in numbers)


def _add_origin(parent: Element, pose: Floats) -> None:
    yaw = math.atan2(pose[1, 0], pose[0, 0])
    # Taken from what is left after the yaw, the other two are right at a pitch of 90° too.
    cos, sin = math.cos(yaw), math.sin(yaw)
    rest = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]) @ pose[:3, :3]
    roll, pitch = math.atan2(-rest[1, 2], rest[1, 1]), math.atan2(-rest[2, 0], rest[0, 0])
    SubElement(parent, "origin", xyz=_text(pose[:3, 3]), rpy=_text((roll, pitch, yaw)))


def _add_link(robot: Element, link: Link, finger: bool) -> None:
    element = SubElement(robot, "link", name=link.name)
    if finger:
        # The rubber pads of twin's own grippers.
        contact = SubElement(element, "contact")
        SubElement(contact, "friction_anchor")
        SubElement(contact, "lateral_friction", value="1")
        SubElement(contact, "spinning_friction", value="0.002")
    inertial = SubElement(element, "inertial")
    moments, centre = _principal_inertia(link)
    if finger:
        moments = np.maximum(moments, _FINGER_INERTIA)
    _add_origin(inertial, centre)
    SubElement(inertial, "mass", value=_text([link.mass]))
    tensor = zip(INERTIA, (*moments, 0, 0, 0), strict=True)
    SubElement(inertial, "inertia", {key: _text([value]) for key, value in tensor})
    for shape in link.collisions:
        _add_shape(SubElement(element, "collision"), shape)
    for shape in link.visuals:
        _add_shape(visual := SubElement(element, "visual"), shape)
        rgba = _text([*_pale(_GREY if shape.colour is None else shape.colour), 1])
        SubElement(SubElement(visual, "material", name=rgba), "color", rgba=rgba)


def _principal_inertia(link: Link) -> tuple[Floats, Floats]:
    """The moments and the pose of their axes. Those that no body could have become a ball's."""
    xx, yy, zz, xy, xz, yz = link.inertia
    moments, axes = np.linalg.eigh([[xx, xy, xz], [xy, yy, yz], [xz, yz, zz]])
    least, middle, most = moments
    if not (link.mass and least > 1e-6 * link.mass and most < 0.9999 * (least + middle)):
        return np.full(3, max(most if link.mass else 0, link.mass * _GYRATION**2)), link.centre
    turn = np.eye(4)
    turn[:3, :3] = axes * np.linalg.det(axes)
    return moments, link.centre @ turn


def _pale(rgb: Floats) -> Floats:
    brightest = rgb.max()
    saturation = 1 - rgb.min() / brightest if brightest else 0
    return np.asarray(brightest + (rgb - brightest) / max(1, saturation / _MOST_SATURATION))


def _add_shape(parent: Element, shape: Shape) -> None:
    _add_origin(parent, shape.pose)
    sizes = {key: _text(size) for key, size in shape.sizes.items()}
    named = {"filename": shape.filename} if shape.kind == "mesh" else {}
    SubElement(SubElement(parent, "geometry"), shape.kind, sizes | named)


def _add_joint(robot: Element, joint: Joint) -> None:
    element = SubElement(robot, "joint", name=joint.name, type=joint.kind)
    SubElement(element, "parent", link=joint.parent)
    SubElement(element, "child", link=joint.child)
    _add_origin(element, joint.pose)
    if joint.moves:
        SubElement(element, "axis", xyz=_text(joint.axis))
        limits = {"velocity": joint.speed, "effort": joint.effort}
        if joint.kind != "continuous":
            limits |= {"lower": joint.lower, "upper": joint.upper}
        SubElement(element, "limit", {key: _text([value]) for key, value in limits.items()})
