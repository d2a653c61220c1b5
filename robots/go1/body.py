"""The Go1 in PyBullet. Nothing moves it but its twelve motors, within their torque limits."""

import math
from collections.abc import Sequence

import numpy as np

from robots.go1 import gait
from robots.go1.model import FOOT_RADIUS, JOINT_NAMES, LEGS, SENSOR_REACH, URDF, Go1, foot_position
from twin.arrays import Floats
from twin.bullet import pybullet
from twin.control.base import STILL, BaseState, Velocity
from twin.control.robot import Robot
from twin.sim.world import PHYSICS_RATE, World

# Stiffer joints hit their torque limits at each touchdown, and the robot starts to hop.
_SERVO_GAINS = [0.07] * len(JOINT_NAMES)
_FOOT_FRICTION = 0.9
# Each obstacle sensor's place and direction: ahead, left, right, behind. They clear the legs.
_SENSORS = ((0.29, 0, 0), (0, 0.16, math.pi / 2), (0, -0.16, -math.pi / 2), (-0.29, 0, math.pi))
_FAN = np.radians([-54, -36, -18, 0, 18, 36, 54])
_SENSING_STEPS = PHYSICS_RATE // 10
# PyBullet's collision group of bodies that never move.
_STATIC = 2
_UNTURNED = (0, 0, 0, 1)


def _rays() -> Floats:
    """Starts and ends × rays × xyz, level and about the trunk."""
    starts = np.repeat([(x, y, 0) for x, y, _ in _SENSORS], len(_FAN), axis=0)
    angles = np.concatenate([direction + _FAN for *_, direction in _SENSORS])
    ways = np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
    return np.array([starts, starts + SENSOR_REACH * ways])


class SimGo1(Robot[BaseState, Velocity]):
    """It starts at the origin, on a floor that the scene puts at z = 0. Its battery lasts."""

    def __init__(self, world: World, model: Go1) -> None:
        self.world, bullet = world, world.bullet
        height = FOOT_RADIUS - foot_position("FL", gait.STANDING)[2]
        self.body = world.load(URDF, (0, 0, height), fixed_base=False)
        joints = [bullet.getJointInfo(self.body, i) for i in range(bullet.getNumJoints(self.body))]
        self.indices = {info[1].decode(): info[0] for info in joints}
        self.motors = [self.indices[name] for name in JOINT_NAMES]
        self._efforts = [joints[index][10] for index in self.motors]
        self._mass_centre = bullet.getDynamicsInfo(self.body, -1)[3]
        self._to_origin = [-part for part in self._mass_centre]
        self._goals = list(gait.STANDING * len(LEGS))
        for index, angle in zip(self.motors, self._goals, strict=True):
            bullet.resetJointState(self.body, index, angle)
        for leg in LEGS:
            foot = self.indices[f"{leg}_foot"]
            # Without an anchor a standing foot creeps, and the world never comes to rest.
            bullet.changeDynamics(self.body, foot, lateralFriction=_FOOT_FRICTION, frictionAnchor=1)
        self._drive(self._goals)
        self.trot = gait.Trot()
        self._rays, self._ranges, self._sensed_at = _rays(), (0.0,) * 4, -_SENSING_STEPS
        self._state: BaseState | None = None
        self._state_revision = -1
        world.call_every(PHYSICS_RATE // gait.RATE, self._step_gait)

    def _step_gait(self) -> None:
        if self.trot.stepping or self.trot.target != STILL:
            turn = self.world.bullet.getBasePositionAndOrientation(self.body)[1]
            self._drive(self.trot.update(self._velocity(turn)))

    def _drive(self, goals: list[float]) -> None:
        bullet = self.world.bullet
        bullet.setJointMotorControlArray(
            self.body,
            self.motors,
            bullet.POSITION_CONTROL,
            targetPositions=goals,
            targetVelocities=[(a - b) * gait.RATE for a, b in zip(goals, self._goals, strict=True)],
            forces=self._efforts,
            positionGains=_SERVO_GAINS,
        )
        self._goals = goals

    def on_trunk(self, point: Sequence[float]) -> tuple[float, float, float]:
        """Where a point of the trunk's frame is in the world."""
        position, turn = self.world.bullet.getBasePositionAndOrientation(self.body)
        offset = [a - b for a, b in zip(point, self._mass_centre, strict=True)]
        x, y, z = pybullet.multiplyTransforms(position, turn, offset, _UNTURNED)[0]
        return x, y, z

    def _velocity(self, turn: Sequence[float]) -> Velocity:
        (east, north, _), (_, _, turning) = self.world.bullet.getBaseVelocity(self.body)
        yaw = pybullet.getEulerFromQuaternion(turn)[2]
        cos, sin = math.cos(yaw), math.sin(yaw)
        # PyBullet's is that of the centre of mass, which swings round the origin in a turn.
        sideways = cos * north - sin * east - turning * self._mass_centre[0]
        return cos * east + sin * north, sideways, turning

    def _measure(self) -> BaseState:
        position, turn = self.world.bullet.getBasePositionAndOrientation(self.body)
        x, y, z = pybullet.multiplyTransforms(position, turn, self._to_origin, _UNTURNED)[0]
        roll, pitch, yaw = pybullet.getEulerFromQuaternion(turn)
        if self.world.steps - self._sensed_at >= _SENSING_STEPS:
            cos, sin = math.cos(yaw), math.sin(yaw)
            self._sense(self._rays @ [(cos, sin, 0), (-sin, cos, 0), (0, 0, 1)] + (x, y, z))
        joints = self.world.bullet.getJointStates(self.body, self.motors)
        angles, velocity = np.array([joint[0] for joint in joints]), self._velocity(turn)
        return BaseState(angles, (x, y, yaw), velocity, (roll, pitch), z, 1.0, self._ranges)

    def _sense(self, rays: Floats) -> None:
        hits = self.world.bullet.rayTestBatch(*rays.tolist(), collisionFilterMask=_STATIC)
        shares, count = [hit[2] for hit in hits], len(_FAN)
        nearest = (min(shares[first : first + count]) for first in range(0, len(shares), count))
        self._ranges = tuple(SENSOR_REACH * share for share in nearest)
        self._sensed_at = self.world.steps

    def read(self) -> BaseState:
        if self._state is None or self._state_revision != self.world.revision:
            self._state, self._state_revision = self._measure(), self.world.revision
        return self._state

    def command(self, command: Velocity) -> None:
        self.trot.target = command
        if command != STILL:
            self.world.wake()

    def show(self, robot: dict[str, Floats]) -> None:
        """Take an observed pose, in a world that is only drawn."""
        bullet, (x, y, yaw) = self.world.bullet, robot["pose"].tolist()
        legs = zip(LEGS, robot["joints"].reshape(-1, 3).tolist(), strict=True)
        height = FOOT_RADIUS - min(foot_position(leg, angles)[2] for leg, angles in legs)
        turn = pybullet.getQuaternionFromEuler((*robot["tilt"].tolist(), yaw))
        bullet.resetBasePositionAndOrientation(self.body, (x, y, height), turn)
        for index, angle in zip(self.motors, robot["joints"].tolist(), strict=True):
            bullet.resetJointState(self.body, index, angle)

    def hold(self) -> None:
        self.command(STILL)
