"""An arm's collision shapes, from its URDF, in a PyBullet client that is never stepped."""

import itertools
import math
import weakref
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from twin.arrays import Floats
from twin.bullet import Client, pybullet, silenced
from twin.control.arm_model import ArmModel
from twin.control.surroundings import Solid

FAR = 10.0
_ORIGIN, _UNTURNED = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)
# What PyBullet takes for an argument that is left out.
_NO_BODY, _NO_LINK, _NO_SHAPE = -1, -2, -1
# From this far away, a body's nearest point is the one that sticks out furthest.
_PROBE_DISTANCE = 100.0

_Pose = tuple[tuple[float, ...], tuple[float, ...]]


@dataclass(eq=False)
class Part:
    """A link of the arm, a shape that rides on its palm, or an obstacle."""

    name: str
    link: int | None = None
    shape: int = _NO_SHAPE
    position: tuple[float, ...] = _ORIGIN
    orientation: tuple[float, ...] = _UNTURNED
    rides: bool = False
    """Its pose is in the palm's frame."""
    depth: int = 0
    """How many of the arm's joints move it."""
    levers: Floats = field(default_factory=lambda: np.zeros(0))
    """For each joint, the most that any of its points moves for a unit of that joint's travel."""


class ArmShapes:
    def __init__(self, model: ArmModel) -> None:
        self._model, self._bullet = model, (bullet := Client())
        weakref.finalize(self, bullet.close)
        with silenced(1):
            flags = bullet.URDF_IGNORE_VISUAL_SHAPES
            self._body = bullet.loadURDF(str(model.urdf), useFixedBase=True, flags=flags)
        joints = [
            bullet.getJointInfo(self._body, i) for i in range(bullet.getNumJoints(self._body))
        ]
        index = {joint[1].decode(): joint[0] for joint in joints}
        self._moved = [index[name] for name in model.joint_names]
        self._fingers = [index[name] for name in model.finger_names]
        self._slides = [joints[i][2] == bullet.JOINT_PRISMATIC for i in self._moved]
        self._palm = joints[min(self._fingers)][16] if self._fingers else self._moved[-1]
        self._posed = b""
        self.pose(model.home)
        self._origins = np.array([self._frame(link)[0] for link in self._moved])

        depths, fingers = {-1: 0}, set(self._fingers)
        for link, *_, parent in joints:
            depths[link] = depths[parent] + (link in self._moved)
            if parent in fingers:
                fingers.add(link)
        names = {-1: "base"} | {joint[0]: joint[12].decode() for joint in joints}
        solid = [link for link in depths if bullet.getCollisionShapeData(self._body, link)]
        self.parts = [self._link(names[i], i, depths[i]) for i in solid if i not in fingers]
        if fingers.intersection(solid):
            self.parts.append(self._jaws(sorted(fingers.intersection(solid))))
        tool = model.tool_position(model.home)
        self.tool_levers = self._levers(len(self._moved), math.dist(tool, self._origins[-1]))

    def pose(self, joints: Floats) -> None:
        if self._posed != joints.tobytes():
            self._posed, self._riding = joints.tobytes(), dict[Part, _Pose]()
            self._bullet.resetJointStatesMultiDof(self._body, self._moved, joints[:, None].tolist())

    def travel(self, joints: Floats, nearby: Floats) -> float:
        """How far the fastest link moves. The links lie between the joints and the tool."""
        placed = self._model.chain.place(joints).joints
        points = [*placed[1:], self._model.tool_position(joints).tolist()]
        # The link's twist: how the point at the origin would move with it, and how it turns.
        vx = vy = vz = wx = wy = wz = furthest = 0.0
        for (x, y, z, a, b, c), slides, change, point in zip(
            placed, self._slides, (nearby - joints).tolist(), points, strict=True
        ):
            a, b, c = a * change, b * change, c * change
            if slides:
                vx, vy, vz = vx + a, vy + b, vz + c
            else:
                vx, vy, vz = vx + y * c - z * b, vy + z * a - x * c, vz + x * b - y * a
                wx, wy, wz = wx + a, wy + b, wz + c
            x, y, z = point[:3]
            moved = math.hypot(vx + wy * z - wz * y, vy + wz * x - wx * z, vz + wx * y - wy * x)
            furthest = max(moved, furthest)
        return furthest

    def gap(self, part: Part, other: Part, joints: Floats) -> tuple[float, tuple[float, ...]]:
        """The distance, negative inside, and the way in which `part` would widen it."""
        self.pose(joints)
        points = self._closest_points(part, other, FAR)
        if not points:
            return FAR, (0.0, 0.0, 0.0)
        nearest = points[0] if len(points) == 1 else min(points, key=lambda point: point[8])
        return nearest[8], nearest[7]

    def obstacle(self, name: str, solid: Solid) -> Part:
        return Part(name, shape=self._shape(solid), position=solid.centre)

    def ball(self, name: str, radius: float) -> Part:
        """It is nowhere near until it is given a position."""
        shape = self._bullet.createCollisionShape(self._bullet.GEOM_SPHERE, radius=radius)
        return Part(name, shape=shape, position=(_PROBE_DISTANCE,) * 3)

    def rider(self, name: str, solid: Solid, joints: Floats) -> Part:
        """Something that stands as `solid` says when the arm is at `joints`, and moves with it."""
        self.pose(joints)
        into_palm = self._bullet.invertTransform(*self._frame(self._palm))
        position, turn = self._bullet.multiplyTransforms(*into_palm, solid.centre, _UNTURNED)
        reach = math.dist(solid.centre, self._frame(self._moved[-1])[0])
        depth = len(self._moved)
        levers = self._levers(depth, reach + math.hypot(*solid.size) / 2)
        return Part(name, None, self._shape(solid), position, turn, True, depth, levers)

    def _shape(self, solid: Solid) -> int:
        bullet, (width, _, height) = self._bullet, solid.size
        if solid.round:
            return bullet.createCollisionShape(bullet.GEOM_CYLINDER, width / 2, height=height)
        halves = [side / 2 for side in solid.size]
        return bullet.createCollisionShape(bullet.GEOM_BOX, halfExtents=halves)

    def _frame(self, link: int) -> _Pose:
        return self._bullet.getLinkState(self._body, link)[4:6]

    def _closest_points(self, a: Part, b: Part, within: float) -> Sequence[tuple[Any, ...]]:
        # Reading arguments by name would take PyBullet longer than finding the points.
        at_a, turn_a = self._ridden(a) if a.rides else (a.position, a.orientation)
        at_b, turn_b = self._ridden(b) if b.rides else (b.position, b.orientation)
        body_a, body_b = (
            self._body if a.shape == _NO_SHAPE else _NO_BODY,
            self._body if b.shape == _NO_SHAPE else _NO_BODY,
        )
        link_a, link_b = (
            _NO_LINK if a.link is None else a.link,
            _NO_LINK if b.link is None else b.link,
        )
        return pybullet.getClosestPoints(
            body_a,
            body_b,
            within,
            link_a,
            link_b,
            a.shape,
            b.shape,
            at_a,
            at_b,
            turn_a,
            turn_b,
            self._bullet.id,
        )

    def _ridden(self, part: Part) -> _Pose:
        if part not in self._riding:
            palm = self._frame(self._palm)
            self._riding[part] = pybullet.multiplyTransforms(*palm, part.position, part.orientation)
        return self._riding[part]

    def _link(self, name: str, link: int, depth: int) -> Part:
        corners = itertools.product(*zip(*self._bullet.getAABB(self._body, link), strict=True))
        radius = max(math.dist(corner, self._origins[depth - 1]) for corner in corners)
        return Part(f"link {name}", link, depth=depth, levers=self._levers(depth, radius))

    def _levers(self, depth: int, radius: float) -> Floats:
        lengths = np.linalg.norm(np.diff(self._origins, axis=0), axis=1)
        strokes = np.where(self._slides, self._model.upper - self._model.lower, 0)
        levers = np.zeros(len(self._moved))
        for joint in range(depth):
            beyond = lengths[joint : depth - 1].sum() + strokes[joint + 1 : depth].sum()
            levers[joint] = 1 if self._slides[joint] else beyond + radius
        return levers

    def _jaws(self, links: list[int]) -> Part:
        """The box that the fingers sweep. Many grippers run their whole stroke at once."""
        bullet, model = self._bullet, self._model
        origin, turn = self._frame(self._palm)
        axes = np.reshape(bullet.getMatrixFromQuaternion(turn), (3, 3)).T
        probe, points = self.ball("probe", 0.001), []
        for angles in np.linspace(model.fingers_closed, model.fingers_open, 3):
            bullet.resetJointStatesMultiDof(self._body, self._fingers, angles[:, None].tolist())
            for link, way in itertools.product(links, (*axes, *-axes)):
                probe.position = tuple(origin + _PROBE_DISTANCE * way)
                found = self._closest_points(Part("finger", link), probe, 2 * _PROBE_DISTANCE)
                points += [point[5] for point in found]
        local = (np.array(points) - origin) @ axes.T
        low, high = local.min(axis=0), local.max(axis=0)
        box = Solid(tuple(high - low), tuple((low + high) / 2))
        reach = math.dist(origin + np.array(box.centre) @ axes, self._origins[-1])
        depth = len(self._moved)
        levers = self._levers(depth, reach + math.hypot(*box.size) / 2)
        return Part("gripper", None, self._shape(box), box.centre, _UNTURNED, True, depth, levers)
