"""Smooth pick, place and home for any arm.

A skill is a generator that yields one `motion` a step, so skills chain with `yield from`.
"""

import math
from collections.abc import Iterator

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.dynamics import minimum_jerk
from twin.timing import STEP_SECONDS, to_steps

Skill = Iterator[Floats]

LIFT = 0.05
STILL = np.zeros(4)
"""The motion that leaves an arm and its grip as they are."""
STILL.flags.writeable = False
# A minimum-jerk move peaks at this multiple of its mean speed.
_PEAK = 1.875
# Plans stay under the supervisor's limits, so that it need not bend them.
_MARGIN = 0.85
_SHORTEST_SECONDS = 0.5
_PATH_POINTS = 6
_ARRIVED = 0.002
_PATIENCE_STEPS = 12
_GRIP_EXTRA_STEPS, _GRIP_PATIENCE_STEPS = 6, to_steps(3)
_FINGER_NOISE, _AT_THE_END = 0.01, 0.1


class ArmSkills:
    """Call `see` with the robot's observation before taking each motion from a skill."""

    def __init__(self, model: ArmModel, speed: float = 1) -> None:
        self.model, self._speed = model, speed
        self.home_position = model.tool_position(model.home)

    def see(self, robot: dict[str, Floats]) -> None:
        self._robot = robot

    def toward(self, point: Floats) -> Floats:
        """The motion that takes the tool to a nearby point in one step."""
        motion = np.zeros(4)
        full_step = self.model.tool_speed * self._speed * STEP_SECONDS
        motion[:3] = (point - self._robot["tool_goal"]) / full_step
        return motion

    def check(self, *centres: Floats) -> None:
        """Raise Unreachable, before anything moves, unless the arm can work at all these places."""
        for centre in centres:
            grasp = self.model.grasp_position(centre)
            self._line(_above(grasp), grasp, self.model.home)

    def _line(self, start: Floats, end: Floats, joints: Floats) -> Floats:
        path = []
        for point in np.linspace(start, end, _PATH_POINTS + 1):
            joints = self.model.solve(point, joints)
            path.append(joints)
        return np.array(path)

    def _steps_for(self, path: Floats, slowdown: float) -> int:
        points = [self.model.tool_position(joints) for joints in path]
        by_joints = (np.abs(np.diff(path, axis=0)) / self.model.joint_speeds).max()
        by_tool = np.linalg.norm(np.diff(points, axis=0), axis=1).max() / self.model.tool_speed
        fastest = _PEAK * _PATH_POINTS * max(by_joints, by_tool) / (_MARGIN * self._speed)
        return to_steps(slowdown * max(_SHORTEST_SECONDS, float(fastest)))

    def move_straight(self, end: Floats, slowdown: float = 1) -> Skill:
        start = self._robot["tool_goal"].astype(float)
        path = self._line(start, end, self._robot["joints"].astype(float))
        for share in _shares(self._steps_for(path, slowdown)):
            yield self.toward(start + share * (end - start))
        yield from self._settle(end)

    def move_to(self, end: Floats, slowdown: float = 1) -> Skill:
        """Along the curve on which the joints turn evenly, which cannot leave their limits."""
        first = self.model.solve(
            self._robot["tool_goal"].astype(float), self._robot["joints"].astype(float)
        )
        last = self.model.solve(end, first)
        path = np.linspace(first, last, _PATH_POINTS + 1)
        for share in _shares(self._steps_for(path, slowdown)):
            yield self.toward(self.model.tool_position(first + share * (last - first)))
        yield from self._settle(end)

    def _settle(self, end: Floats) -> Skill:
        """Until the tool is there, or something in its way has kept it still for a while."""
        tool, waited = self._robot["tool"], 0
        while math.dist(self._robot["tool"], end) >= _ARRIVED and waited < _PATIENCE_STEPS:
            yield self.toward(end)
            waited += 1
            if math.dist(self._robot["tool"], tool) > _ARRIVED:
                tool, waited = self._robot["tool"], 0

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

    def pick(self, centre: Floats) -> Skill:
        yield from self._visit(centre, close=True)

    def place(self, centre: Floats) -> Skill:
        yield from self._visit(centre, close=False)

    def _visit(self, centre: Floats, close: bool) -> Skill:
        grasp = self.model.grasp_position(centre)
        yield from self.move_to(_above(grasp))
        if close and self._robot["gripper"][0] > _AT_THE_END:
            yield from self.grip(close=False)
        yield from self.move_straight(grasp, slowdown=1.3)
        yield from self.grip(close)
        yield from self.move_straight(_above(grasp))

    def home(self) -> Skill:
        yield from self.move_to(self.home_position)


def _above(point: Floats) -> Floats:
    return point + np.array([0, 0, LIFT])


def _shares(steps: int) -> Iterator[float]:
    return (minimum_jerk(step / steps) for step in range(1, steps + 1))
