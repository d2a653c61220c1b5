"""Forward kinematics and the Jacobian of a serial chain, read from a URDF."""

import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from twin.arrays import Floats

_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])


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
        self._axes = np.array(axes)[:, :, None]
        self._end = fixed
        # Rodrigues' formula, so that each joint's transform is a + b·sin(q) + c·cos(q).
        cross = np.array([_cross_matrix(axis) for axis in axes])
        cross[self.slides] = 0
        self._by_length: Floats | None = None
        if self.slides.any():
            shifts = np.zeros_like(cross)
            shifts[self.slides, :3, 3] = self._axes[self.slides, :, 0]
            self._by_length = origins @ shifts
        self._by_sine, self._by_cosine = origins @ cross, -(origins @ cross @ cross)
        self._constant = origins - self._by_cosine
        self._latest = b"", self._constant, fixed

    def _frames(self, joints: Floats) -> tuple[Floats, Floats]:
        """Each joint's pose, and the link's. A solver asks for the same angles several times."""
        angles = np.asarray(joints, float)[:, None, None]
        key, frames, end = self._latest
        if key != angles.tobytes():
            local = (
                self._constant + self._by_sine * np.sin(angles) + self._by_cosine * np.cos(angles)
            )
            if self._by_length is not None:
                local += self._by_length * angles
            frames = local.copy()
            for index in range(1, len(frames)):
                frames[index - 1].dot(local[index], out=frames[index])
            end = frames[-1].dot(self._end)
            end.flags.writeable = False
            self._latest = angles.tobytes(), frames, end
        return frames, end

    def pose(self, joints: Floats) -> Floats:
        return self._frames(joints)[1]

    def jacobian(self, joints: Floats) -> Floats:
        """6 × joints: the link's linear velocity, then its angular velocity."""
        frames, end = self._frames(joints)
        axes = (frames[:, :3, :3] @ self._axes)[:, :, 0].T
        levers = (end[:3, 3] - frames[:, :3, 3]).T
        linear = axes.take(_NEXT, 0) * levers.take(_LAST, 0)
        linear -= axes.take(_LAST, 0) * levers.take(_NEXT, 0)
        if self._by_length is not None:
            linear, axes = np.where(self.slides, axes, linear), axes * ~self.slides
        return np.concatenate((linear, axes))

    def joint_positions(self, joints: Floats) -> Floats:
        """Joints × 3: where each joint is."""
        return self._frames(joints)[0][:, :3, 3].copy()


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
