"""Smooth pick, place and home for any arm.

A skill is a generator that yields one `motion` a step, so skills chain with `yield from`.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel, Unreachable
from twin.control.dynamics import minimum_jerk
from twin.control.grasps import (
    LIFT,
    SIDE_TILTS,
    Grasp,
    Swing,
    from_above,
    from_the_side,
    side_rotation,
)
from twin.control.rotations import rotation_of, rotation_vector
from twin.spaces import RobotState
from twin.timing import STEP_SECONDS, to_steps

Skill = Iterator[Floats]

STILL = np.zeros(4)
"""The motion that leaves an arm and its grip as they are."""
STILL.flags.writeable = False
# A minimum-jerk move peaks at this multiple of its mean speed.
_PEAK = 1.875
# Plans stay under the supervisor's limits, so that it need not bend them.
_MARGIN = 0.85
_SHORTEST_SECONDS = 0.5
_PATH_POINTS = 6
# How much longer a move takes when it ends at an object.
_CAREFULLY = 1.3
_ARRIVED, _CUT_SHORT = 0.002, 0.01
# The joints of a wrist that lies level stay this far above the table (m).
_WRIST_ROOM = 0.055
# In radians: near enough to a rotation, and a step of the joints that is still progress.
_TURNED, _TURNING = 0.01, 0.002
_PATIENCE_STEPS = 12
_GRIP_EXTRA_STEPS, _GRIP_PATIENCE_STEPS = 6, to_steps(3)
_FINGER_NOISE, _AT_THE_END = 0.01, 0.1


class ArmSkills:
    """Call `see` with the robot's observation before taking each motion from a skill."""

    def __init__(self, model: ArmModel, speed: float = 1, strict: bool = False) -> None:
        """If `strict`, a move that the supervisor cuts short raises Unreachable."""
        self.model, self._speed, self._strict = model, speed, strict
        self.home_position = model.tool_position(model.home)
        self.forget()

    def forget(self) -> None:
        """The table has been laid out anew, and the hand is empty."""
        self._tallest = 0.0
        self._tilt: float | None = None  # Of the hand, while it holds something from the side.

    def mind(self, centre: Floats) -> None:
        """From now on, pass over the thing that stands with its centre there."""
        self._tallest = max(self._tallest, 2 * float(centre[2] - self.model.table_height))

    def see(self, robot: RobotState) -> None:
        self._robot = robot

    def toward(self, point: Floats, rotation: Floats | None = None) -> Floats:
        """The motion that takes the tool to a nearby point, and turns it, in one step."""
        model, motion = self.model, np.zeros(4)
        motion[:3] = (point - self._robot["tool_goal"]) / self._step(model.tool_speed)
        if not model.steerable:
            return motion
        rotation = self._held_at(point) if rotation is None else rotation
        turn, angle = rotation_vector(rotation @ rotation_of(self._robot["orientation_goal"]).T)
        motion[:3] /= max(1.0, math.hypot(*motion[:3]))
        return np.append(motion, np.divide(turn, max(self._step(model.turn_speed), angle)))

    def _step(self, top_speed: float) -> float:
        return top_speed * self._speed * STEP_SECONDS

    def _held_at(self, point: Floats) -> Floats:
        if self._tilt is None:
            return self.model.usual_rotation(point)
        return side_rotation(self.model, point, self._tilt)

    def check(self, *centres: Floats) -> None:
        """Raise Unreachable, before anything moves, unless the arm can work at all these places."""
        for centre in centres:
            self._rehearse(from_above(self.model, centre, self._tallest))

    def _rehearse(self, grasp: Grasp) -> None:
        joints = home = self.model.home
        if grasp.rotation is not None:
            at_home = self.home_position, self.model.tool_rotation(home)
            joints = self._along(Swing(*at_home, grasp.way_in[0], grasp.rotation), home)[-1]
        for start, end in pairwise((*grasp.way_in, grasp.way_up)):
            joints = self._line(start, end, joints, grasp.rotation)[-1]
            if grasp.rotation is not None:
                wrist = self.model.chain.joint_positions(joints)[-3:, 2]
                if wrist.min() < self.model.table_height + _WRIST_ROOM:
                    raise Unreachable(end, "its wrist would touch the table")

    def _line(self, start: Floats, end: Floats, joints: Floats, rotation: Floats | None) -> Floats:
        path = []
        for point in np.linspace(start, end, _PATH_POINTS + 1):
            joints = self.model.solve(point, joints, rotation)
            path.append(joints)
        return np.array(path)

    def _steps_for(self, path: Floats, slowdown: float) -> int:
        model = self.model
        points = [model.tool_position(joints) for joints in path]
        by_joints = (np.abs(np.diff(path, axis=0)) / model.joint_speeds).max()
        by_tool = np.linalg.norm(np.diff(points, axis=0), axis=1).max() / model.tool_speed
        turns = pairwise(map(model.tool_rotation, path) if model.steerable else ())
        by_turn = max((rotation_vector(a @ b.T)[1] for a, b in turns), default=0) / model.turn_speed
        fastest = (
            _PEAK * (len(path) - 1) * max(by_joints, by_tool, by_turn) / (_MARGIN * self._speed)
        )
        return to_steps(slowdown * max(_SHORTEST_SECONDS, float(fastest)))

    def move_straight(
        self, end: Floats, slowdown: float = 1, rotation: Floats | None = None
    ) -> Skill:
        start = self._robot["tool_goal"].astype(float)
        path = self._line(start, end, self._robot["joints"].astype(float), rotation)
        for share in _shares(self._steps_for(path, slowdown)):
            yield self.toward(start + share * (end - start), rotation)
        yield from self._settle(end, rotation)

    def move_to(self, end: Floats, rotation: Floats | None = None) -> Skill:
        """Along the curve on which the joints turn evenly, which cannot leave their limits.

        An arm whose tool is steered swings around its base, and ends with this `rotation`.
        """
        model, start = self.model, self._robot["tool_goal"].astype(float)
        if model.steerable:
            yield from self._swing_to(end, self._held_at(end) if rotation is None else rotation)
            return
        first = model.solve(start, self._robot["joints"].astype(float))
        last = model.solve(end, first)
        path = np.linspace(first, last, _PATH_POINTS + 1)
        for share in _shares(self._steps_for(path, 1)):
            yield self.toward(model.tool_position(first + share * (last - first)))
        yield from self._settle(end, None)

    def _swing_to(self, end: Floats, rotation: Floats) -> Skill:
        robot = self._robot
        start = robot["tool_goal"].astype(float), rotation_of(robot["orientation_goal"])
        swing = Swing(*start, end, rotation)
        path = self._along(swing, robot["joints"].astype(float))
        for share in _shares(self._steps_for(path, 1)):
            yield self.toward(*swing.at(share))
        yield from self._settle(end, rotation)

    def _along(self, swing: Swing, joints: Floats) -> Floats:
        path = []
        for share in np.linspace(0, 1, 2 * _PATH_POINTS + 1):
            point, rotation = swing.at(share)
            path.append(joints := self.model.solve(point, joints, rotation))
        return np.array(path)

    def _settle(self, end: Floats, rotation: Floats | None) -> Skill:
        """Until the tool is there, or something in its way has kept it still for a while."""
        tool, waited = self._robot["tool"], 0
        while not self._arrived(end, rotation) and waited < _PATIENCE_STEPS:
            before = self._robot["joints"]
            yield self.toward(end, rotation)
            waited += 1
            turning = rotation is not None and math.dist(self._robot["joints"], before) > _TURNING
            if turning or math.dist(self._robot["tool"], tool) > _ARRIVED:
                tool, waited = self._robot["tool"], 0
        if self._strict and math.dist(self._robot["tool"], end) > _CUT_SHORT:
            raise Unreachable(end, "a safety limit, or something in the way, stopped it")

    def _arrived(self, end: Floats, rotation: Floats | None) -> bool:
        if rotation is not None:
            left = rotation @ rotation_of(self._robot["orientation"]).T
            if rotation_vector(left)[1] > _TURNED:
                return False
        return math.dist(self._robot["tool"], end) < _ARRIVED

    def grip(self, close: bool) -> Skill:
        """Runs the fingers, and waits for them: a real gripper may start late."""
        motion, sign = np.array([0, 0, 0, 1.0 if close else -1.0]), 1 if close else -1
        start = reading = float(self._robot["gripper"][0])
        stroke, unmoved = to_steps(self.model.gripper_seconds), 0
        for step in range(stroke + _GRIP_PATIENCE_STEPS):
            yield motion
            unmoved += 1
            if abs(self._robot["gripper"][0] - reading) > _FINGER_NOISE:
                reading, unmoved = float(self._robot["gripper"][0]), 0
            begun = sign * (reading - start) > 0 or abs(reading - close) < _AT_THE_END
            if (
                begun
                and step >= stroke + _GRIP_EXTRA_STEPS - 1
                and unmoved >= _GRIP_EXTRA_STEPS - 2
            ):
                return

    def pick(self, centre: Floats, side: bool = False) -> Skill:
        tilt = self._tilt_for(centre) if side else None
        grasp = self._grasp(centre, tilt)
        yield from self.move_to(grasp.way_in[0], rotation=grasp.rotation)
        if self._robot["gripper"][0] > _AT_THE_END:
            yield from self.grip(close=False)
        for point in grasp.way_in[1:]:
            yield from self.move_straight(point, _CAREFULLY, grasp.rotation)
        yield from self.grip(close=True)
        self._tilt = tilt
        yield from self.move_straight(grasp.way_up, rotation=grasp.rotation)

    def place(self, centre: Floats) -> Skill:
        grasp = self._grasp(centre, self._tilt)
        *way_out, tool = grasp.way_in
        yield from self.move_to(grasp.way_up, rotation=grasp.rotation)
        yield from self.move_straight(tool, _CAREFULLY, grasp.rotation)
        yield from self.grip(close=False)
        self._tilt = None
        for point in reversed(way_out):
            yield from self.move_straight(point, rotation=grasp.rotation)

    def _grasp(self, centre: Floats, tilt: float | None) -> Grasp:
        if tilt is None:
            return from_above(self.model, centre, self._tallest)
        self._rehearse(grasp := from_the_side(self.model, centre, tilt, self._tallest))
        return grasp

    def _tilt_for(self, centre: Floats) -> float:
        """The most level hand with which the arm can take hold there."""
        for tilt in SIDE_TILTS[:-1]:
            with suppress(Unreachable):
                self._grasp(centre, tilt)
                return tilt
        return SIDE_TILTS[-1]

    def rise(self) -> Skill:
        """Straight up, from among the things on the table."""
        x, y, z = self._robot["tool_goal"].tolist()
        clear = self.model.table_height + self._tallest + LIFT
        turned = rotation_of(self._robot["orientation_goal"]) if self.model.steerable else None
        if z < clear - _CUT_SHORT:
            yield from self.move_straight(np.array([x, y, clear]), rotation=turned)

    def home(self) -> Skill:
        yield from self.move_to(self.home_position)


def _shares(steps: int) -> Iterator[float]:
    return (minimum_jerk(step / steps) for step in range(1, steps + 1))
