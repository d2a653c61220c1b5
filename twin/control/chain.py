"""Forward kinematics and the Jacobian of a serial chain, read from a URDF."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from twin.arrays import Floats

Vector = tuple[float, float, float]
Rotation = tuple[Vector, Vector, Vector]
"""A matrix's rows."""

# A step asks for a handful of poses, most of them several times.
_REMEMBERED = 32


class Placement(NamedTuple):
    """Where a chain's last link is. In plain floats, which at this size are quicker than arrays."""

    position: Vector
    rotation: Rotation
    joints: list[tuple[float, float, float, float, float, float]]
    """Where each joint is, and its axis."""


class Chain:
    """The joints between a URDF's root and one link. Poses are 4×4, in the root's frame."""

    def __init__(self, urdf: Path, link: str) -> None:
        fixed, origins, axes, names, limits, slides = np.eye(4), [], [], [], [], []
        for joint in _joints_to(urdf, link):
            fixed = fixed @ _origin(joint)
            if joint.get("type") != "fixed":
                names.append(joint.attrib["name"])
                origins.append(fixed)
                axes.append(_numbers(joint, "axis", "xyz"))
                limits.append(_limits(joint))
                slides.append(joint.get("type") == "prismatic")
                fixed = np.eye(4)
        self.names = tuple(names)
        self.lower, self.upper, self.speeds = np.array(limits).T
        self.slides = np.array(slides)
        """Which joints slide. Their positions are metres."""
        self._slides = slides
        self._first_turn, self._links = _links(origins, axes, fixed)
        self._placements: dict[bytes, Placement] = {}

    def place(self, joints: Floats) -> Placement:
        key = (angles := np.asarray(joints, float)).tobytes()
        if (placement := self._placements.get(key)) is None:
            if len(self._placements) >= _REMEMBERED:
                self._placements = {}
            placement = self._placements[key] = self._walk(angles.tolist())
        return placement

    def _walk(self, angles: list[float]) -> Placement:
        """From the root outwards. (u, v, w) are the axes of the frame that has been reached."""
        if not math.isfinite(sum(angles)):
            angles = [math.nan] * len(angles)  # Infinity has no sine.
        ux = vy = math.cos(self._first_turn)
        vx = -(uy := math.sin(self._first_turn))
        x = y = z = uz = vz = wx = wy = 0.0
        wz, joints = 1.0, []
        for (a, b, c, cos, sin, turn), slides, angle in zip(
            self._links, (*self._slides, False), (*angles, 0.0), strict=True
        ):
            x += a * ux + b * vx + c * wx
            y += a * uy + b * vy + c * wy
            z += a * uz + b * vz + c * wz
            vx, wx = cos * vx + sin * wx, cos * wx - sin * vx
            vy, wy = cos * vy + sin * wy, cos * wy - sin * vy
            vz, wz = cos * vz + sin * wz, cos * wz - sin * vz
            if slides:
                x, y, z = x + angle * wx, y + angle * wy, z + angle * wz
            else:
                turn += angle
            cos, sin = math.cos(turn), math.sin(turn)
            ux, vx = cos * ux + sin * vx, cos * vx - sin * ux
            uy, vy = cos * uy + sin * vy, cos * vy - sin * uy
            uz, vz = cos * uz + sin * vz, cos * vz - sin * uz
            joints.append((x, y, z, wx, wy, wz))
        return Placement((x, y, z), ((ux, vx, wx), (uy, vy, wy), (uz, vz, wz)), joints[:-1])

    def pose(self, joints: Floats) -> Floats:
        (x, y, z), (first, second, third), _ = self.place(joints)
        return np.array([(*first, x), (*second, y), (*third, z), (0, 0, 0, 1)])

    def jacobian(self, joints: Floats) -> Floats:
        """6 × joints: the link's linear velocity, then its angular velocity."""
        (end_x, end_y, end_z), _, placed = self.place(joints)
        columns: list[float] = []
        for (x, y, z, a, b, c), slides in zip(placed, self._slides, strict=True):
            if slides:
                columns += a, b, c, 0.0, 0.0, 0.0
            else:
                x, y, z = end_x - x, end_y - y, end_z - z
                columns += b * z - c * y, c * x - a * z, a * y - b * x, a, b, c
        return np.array(columns).reshape(-1, 6).T

    def joint_positions(self, joints: Floats) -> Floats:
        """Joints × 3: where each joint is."""
        return np.array(self.place(joints).joints)[:, :3]


def _links(
    origins: Sequence[Floats], axes: Sequence[Floats], end: Floats
) -> tuple[float, list[tuple[float, ...]]]:
    """The chain in the form that takes the fewest products to follow.

    After a first turn about z, each link is a shift, a tilt about x (its cosine and sine) and a
    turn about z, to which the joint's angle is added. The last link has no joint.
    """
    x_axis, _, z_axis = np.eye(3)
    frames = [np.eye(4), *map(_frame_along, axes), np.eye(4)]
    turns, links = [0.0], []
    for before, origin, after in zip(frames[:-1], (*origins, end), frames[1:], strict=True):
        pose = before.T @ origin @ after
        first = math.atan2(pose[0, 2], -pose[1, 2])
        pose = turn_about(z_axis, -first) @ pose
        tilt = math.atan2(-pose[1, 2], pose[2, 2])
        links.append((*pose[:3, 3].tolist(), math.cos(tilt), math.sin(tilt)))
        pose = turn_about(x_axis, -tilt) @ pose
        turns[-1] += first
        turns.append(math.atan2(pose[1, 0], pose[0, 0]))
    return turns[0], [(*link, turn) for link, turn in zip(links, turns[1:], strict=True)]


def _frame_along(axis: Floats) -> Floats:
    """4×4: a turn that takes z to the axis."""
    x, y, z = axis.tolist()
    return origin_pose(
        np.zeros(3), np.array([0, math.atan2(math.hypot(x, y), z), math.atan2(y, x)])
    )


def _joints_to(urdf: Path, link: str) -> list[ElementTree.Element]:
    by_child = {
        child.attrib["link"]: joint
        for joint in ElementTree.parse(urdf).findall("joint")
        for child in joint.findall("child")
    }
    joints: list[ElementTree.Element] = []
    while link in by_child:
        joints.insert(0, by_child[link])
        link = joints[0].findall("parent")[0].attrib["link"]
    return joints


def _numbers(joint: ElementTree.Element, tag: str, attribute: str) -> Floats:
    return np.array(joint.findall(tag)[0].get(attribute, "0 0 0").split(), float)


def _limits(joint: ElementTree.Element) -> tuple[float, float, float]:
    """A continuous joint names no ends, and gets infinite ones."""
    limit = joint.findall("limit")[0].attrib
    return (
        float(limit.get("lower", "-inf")),
        float(limit.get("upper", "inf")),
        float(limit["velocity"]),
    )


def _cross_matrix(axis: Floats) -> Floats:
    x, y, z = axis
    return np.array([[0, -z, y, 0], [z, 0, -x, 0], [-y, x, 0, 0], [0, 0, 0, 0]])


def _origin(joint: ElementTree.Element) -> Floats:
    return origin_pose(_numbers(joint, "origin", "xyz"), _numbers(joint, "origin", "rpy"))


def origin_pose(xyz: Floats, rpy: Floats) -> Floats:
    pose = np.eye(4)
    for axis, angle in zip(np.eye(3), rpy, strict=True):
        pose = turn_about(axis, angle) @ pose
    pose[:3, 3] = xyz
    return pose


def turn_about(axis: Floats, angle: float) -> Floats:
    """4×4, about a unit vector."""
    cross = _cross_matrix(axis)
    return np.eye(4) + math.sin(angle) * cross + (1 - math.cos(angle)) * cross @ cross
