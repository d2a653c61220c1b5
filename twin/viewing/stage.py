"""A stored run's robot and objects, and where each was at any time."""

import logging
import math
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from twin import registry
from twin.arrays import Floats, Indices
from twin.control.chain import origin_pose, turn_about
from twin.control.robot import View
from twin.control.surroundings import HAND_RADIUS
from twin.errors import TwinError
from twin.runs.folder import MESHES
from twin.runs.stored import Series, StoredRun
from twin.runs.summary import read_settings
from twin.sim.description import FORMAT_VERSION, Body, Link, SceneDescription, Shape
from twin.viewing.shapes import Surface, surface_of

_log = logging.getLogger(__name__)
_SKIN, _RED = (0.87, 0.67, 0.54), (0.9, 0.1, 0.1)
# Steps further apart than this have something unrecorded between them, such as the way home.
GAP_SECONDS = 0.2
_JUMP_METRES = 0.1
_VIEW = TypeAdapter(View)


@dataclass(frozen=True)
class Part:
    name: str
    surface: Surface
    poses: Callable[[Floats], Floats] | None
    """From times to 4×4 poses, all zero while its place is unknown. None for a robot's link."""
    still: bool = False


def row_at(times: Floats, when: Floats | float) -> Indices:
    """The last row up to then, or −1."""
    return np.asarray(np.searchsorted(times, np.add(when, 1e-6), "right") - 1)


def _matrices(poses: Floats) -> Floats:
    """From rows of position and, if there is one, quaternion. Zero for a row with a NaN."""
    matrices = np.tile(np.eye(4), (len(poses), 1, 1))
    matrices[:, :3, 3] = poses[:, :3]
    if poses.shape[1] > 3:
        cross = np.cross(np.eye(3), poses[:, None, 3:6])
        matrices[:, :3, :3] += 2 * poses[:, 6, None, None] * cross + 2 * cross @ cross
    matrices[~np.isfinite(poses).all(axis=1)] = 0
    return matrices


def _held(times: Floats, poses: Floats, before: Floats, when: Floats) -> Floats:
    rows = row_at(times, when)
    known = _matrices(poses[rows]) if len(times) else before
    return np.where((rows < 0)[:, None, None], before, known)


def _turns(axis: Floats, angles: Floats) -> Floats:
    half, quarter = turn_about(axis, math.pi), turn_about(axis, math.pi / 2)
    along, angles = (np.eye(4) + half) / 2, angles[:, None, None]
    return np.asarray(
        along + np.cos(angles) * (np.eye(4) - along) + np.sin(angles) * (quarter - along)
    )


class Stage:
    def __init__(self, run: StoredRun, quietly: bool = False) -> None:
        self.missing: list[str] = []
        """A short sentence for each thing that cannot be shown."""
        self._run, self._robot = run, run.series("robot")
        self._meshes: Path | None = run.folder / MESHES
        self.scene = scene = self._stored_scene() or self._rebuilt_scene()
        self._joints = self._joint_positions(self._robot)
        self._origins = [origin_pose(np.array(x.xyz), np.array(x.rpy)) for x in scene.links]
        self.parts = [Part(link.name, self._link_surface(link), None) for link in scene.links]
        self.parts += self._objects()
        self._views = [
            (entry["time"], _VIEW.validate_python(entry)) for entry in run.entries("view")
        ]
        for sentence in () if quietly else self.missing:
            _log.warning("%s", sentence)

    def _stored_scene(self) -> SceneDescription | None:
        for entry in self._run.entries("scene"):
            if (version := entry.get("format_version")) != FORMAT_VERSION:
                raise TwinError(
                    f"The scene in {self._run.folder} has format version {version}, which this "
                    "twin lacks. Update twin."
                )
            with suppress(ValueError):
                scene = TypeAdapter(SceneDescription).validate_python(entry)
                if self._run.summary["backend"] == "real":
                    self.missing.append(
                        "On hardware the objects' poses are unknown, and the scenery is as planned."
                    )
                return scene
        return None

    def _rebuilt_scene(self) -> SceneDescription:
        """For a run from before scenes were recorded. Only twin's own code is run."""
        from twin.backends.rig import build_model, describe_scene, populate
        from twin.settings.loading import load_settings
        from twin.sim.world import World

        self.missing.append(
            "The recording has lost its scene, which is rebuilt from the settings."
            if self._run.has("poses")
            else "This run did not record its objects, the hands or the camera."
        )
        self._meshes = None
        stored = read_settings(self._run.folder)
        scenario, robot = stored["extends"], str(stored["robot"]["name"])
        if not registry.is_robot_file(robot):
            registry.entry("robot", robot)
        given = {"scenario": "process_control", "robot": stored["robot"]}  # A bare table.
        if scenario in registry.entries("scenario"):
            kept = {key: stored.get(key) for key in ("stage", "paradigm", "task")}
            given |= {"scenario": scenario, **{key: value for key, value in kept.items() if value}}
        settings = load_settings(given)
        model = build_model(settings)
        with closing(World()) as world, closing(populate(world, model, settings)[1]) as scene:
            return describe_scene(world, model, scene)

    def _joint_positions(self, robot: Series) -> dict[str, Floats]:
        joints = robot.columns("joints")
        if joints.shape[1] != len(self.scene.joints):  # A damaged run may have lost the labels.
            self.missing.append("The robot is not drawn: the names of its columns are lost.")
            return {}
        positions = dict(zip(self.scene.joints, joints.T, strict=True))
        for name, (opened, closed) in self.scene.fingers.items():
            positions[name] = opened + robot.columns("gripper")[:, 0] * (closed - opened)
        return positions

    def _link_surface(self, link: Link) -> Surface:
        try:
            return surface_of(link.shapes, self._meshes)
        except TwinError as error:
            self.missing.append(f"The link {link.name} is not drawn. {error}")
            return surface_of([], None)

    def _objects(self) -> list[Part]:
        run, parts, unknown = self._run, [], np.zeros((4, 4))
        moves = run.series("poses") if run.has("poses") else None

        def add(name: str, shape: Shape, times: Floats, poses: Floats, before: Floats) -> None:
            surface = surface_of([shape], self._meshes)
            parts.append(Part(name, surface, partial(_held, times, poses, before), not len(times)))

        def track(body: Body) -> tuple[Floats, Floats]:
            if moves is None:
                return np.zeros(0), np.zeros((0, 7))
            own = moves.values[:, 1] == body.number
            return moves.times[own], moves.values[own, 2:].astype(float)

        for body in self.scene.bodies:
            times, poses = track(body)
            if len(times) or not body.moves:
                before = unknown if body.moves else _matrices(np.array([body.pose]))[0]
                add(f"{body.shape.kind}_{body.number}", body.shape, times, poses, before)
        # Where no physics drew the person and the target, what was measured stands in.
        if moves is None and run.has("hands"):
            hands, ball = run.series("hands"), Shape("sphere", (HAND_RADIUS,), _SKIN)
            for name, at in zip(("left", "right"), np.hsplit(hands.values, 2), strict=True):
                add(f"{name}_hand", ball, hands.times, at, unknown)
        if moves is None and run.has("target"):
            target = run.series("target")
            cube = Shape("box", (0.6 * float(target.values[0, 7]),) * 3, _RED)
            add("target", cube, target.times, target.values[:, :3], unknown)
        return parts

    def link_poses(self, rows: Indices) -> Floats:
        """Links × rows of the robot's stream × 4 × 4."""
        poses: dict[str, Floats] = {"": np.tile(np.eye(4), (len(rows), 1, 1))}
        if walks := "pose_0" in self._robot.labels:
            (x, y, yaw), tilt = (self._robot.columns(name)[rows].T for name in ("pose", "tilt"))
            for axis, angles in zip(np.eye(3), (*tilt, yaw), strict=True):
                poses[""] = _turns(axis, angles) @ poses[""]
            poses[""][:, 0, 3], poses[""][:, 1, 3] = x, y
        for link, origin in zip(self.scene.links, self._origins, strict=True):
            poses[link.name] = pose = poses[link.parent] @ origin
            if link.joint in self._joints:
                axis = np.divide(link.axis, np.linalg.norm(link.axis))
                position = self._joints[link.joint][rows].astype(float)
                slid = _matrices(np.outer(position, axis)) if link.slides else None
                poses[link.name] = pose @ (_turns(axis, position) if slid is None else slid)
        links = np.array([poses[link.name] for link in self.scene.links])
        if not self._joints:
            return np.zeros_like(links)
        if walks:  # Its height is not observed, but it stands on its lowest point.
            links[..., 2, 3] += self.scene.ground - self._lowest(links)
        return links

    def _lowest(self, links: Floats) -> Floats:
        lowest = np.full(links.shape[1], np.inf)
        for part, poses in zip(self.parts, links, strict=False):
            points = part.surface.corners[:, 0].T
            for first in range(0, len(poses) if points.size else 0, 2000):
                up = poses[(some := slice(first, first + 2000)), 2]
                lowest[some] = np.minimum(lowest[some], (up[:, :3] @ points).min(axis=1) + up[:, 3])
        return lowest

    def at(self, time: float) -> Floats:
        """Parts × 4 × 4, blended between the two nearest steps."""
        steps = self._robot.times
        rows = (row_at(steps, time) + np.arange(2)).clip(0, len(steps) - 1)
        times = steps[rows]
        others = [part.poses(times) for part in self.parts if part.poses]
        before, after = np.array([*self.link_poses(rows), *others]).swapaxes(0, 1)
        if not 0 < times[1] - times[0] < GAP_SECONDS:
            return np.asarray(before)
        change = after - before
        # What is put down, or comes into view, does so at once.
        change[np.abs(change[:, :, 3]).max(axis=1) > _JUMP_METRES] = 0
        change[np.abs(change).max(axis=(1, 2)) < 2e-5] = 0
        share = max(0, time - times[0]) / (times[1] - times[0])
        return np.round(before + share * change, 5)

    def view_at(self, time: float, chosen: View | None = None) -> View:
        """The `chosen` one, or the user's. It follows a robot that walks, evening out the gait."""
        view = chosen or self.scene.view
        if not view.fixed and "pose_0" in self._robot.labels:
            rows = row_at(self._robot.times, time + np.linspace(-0.6, 0.6, 49)).clip(0)
            times, pose = self._robot.times[np.unique(rows)], self._robot.columns("pose")
            pose = pose[np.unique(rows)].astype(float)
            pose[:, 2] = np.unwrap(pose[:, 2])
            around = time + np.linspace(-0.5, 0.5, 41)
            x, y, yaw = (round(np.interp(around, times, part).mean(), 4) for part in pose.T)
            turn = turn_about(np.array([0, 0, 1.0]), yaw)[:3, :3]
            eye, target = (turn @ point + (x, y, 0) for point in (view.eye, view.target))
            return replace(view, eye=tuple(eye), target=tuple(target))
        logged = [view for since, view in self._views if since <= time + 1e-6]
        return logged[-1] if logged and not chosen else view
