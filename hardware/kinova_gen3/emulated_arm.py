"""What an emulated Gen3 does with each call, once a session has been accepted."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hardware.kinova_gen3 import protocol
from hardware.kinova_gen3.protocol import (
    GRIPPER_POSITION_MODE,
    JOINTS,
    SINGLE_LEVEL,
    Call,
    ControlMode,
    Feedback,
    Refusal,
    Status,
)
from hardware.kinova_gen3.soft_limits import ASSUMED
from hardware.protobuf import Message, uint
from twin import system
from twin.arrays import Floats
from twin.sim.world import PHYSICS_RATE

if TYPE_CHECKING:
    from twin.sim.arm import SimArm

JOINT_FAULT, EMERGENCY_STOP = 0x10, 0x800000
_HARD_SPEEDS = np.radians([80, 80, 80, 80, 70, 70, 70])
_HOLDING_SPEED = 0.05
# A goal for an endless joint that it will never reach, in radians.
_FAR = 1e4
# Kinova's tool frame lies this far behind the fingertips.
_TOOL_BEHIND_TIP = 0.04
# Gripper commands that come faster than this have locked real grippers until a reboot.
_GRIPPER_SECONDS = 1 / 15
# Slower fingers than this (m/s) have arrived, or press on something.
_FINGERS_STILL = 0.005


class Refused(Exception):
    def __init__(self, refusal: Refusal) -> None:
        self.refusal = refusal


class EmulatedArm:
    def __init__(self, body: "SimArm") -> None:
        self._body = body
        self.speeds: Floats = np.zeros(JOINTS)
        """As commanded, rad/s. They stand until something replaces them."""
        self.limits = ASSUMED
        self.gripper_locked = False
        self._actual: Floats = np.zeros(JOINTS)
        self._gripped_at, self._gripped_step = -math.inf, -PHYSICS_RATE
        body.world.call_every(1, self._ramp)
        self.fault_bank = 0
        self._servoing_mode, self._frames = SINGLE_LEVEL, 0

    @property
    def status(self) -> Status:
        if self.fault_bank:
            return Status.FAULT
        return Status.MANUALLY_CONTROLLED if self._actual.any() else Status.READY

    def stop(self, fault: int = 0) -> None:
        """Brake within the soft limits. Only a fault is abrupt."""
        self.fault_bank |= fault
        self.speeds = np.zeros(JOINTS)
        self._cancel_gripper()
        if fault:
            self._turn(self.speeds)

    def execute(self, call: int, request: Message) -> bytes:
        """The response's payload. Raises Refused."""
        match call:
            case Call.FEEDBACK:
                return self._feedback().encode()
            case Call.ARM_STATE:
                return uint(1, self.status)
            case Call.ACTUATOR_COUNT:
                return uint(1, JOINTS)
            case Call.JOINT_SPEEDS:
                self._check_commandable()
                self.speeds = self._speeds_in(request)
                self._cancel_gripper()
                self._body.world.wake()
            case Call.SOFT_LIMITS:
                return self._soft_limits(request.uint(1))
            case Call.GRIPPER:
                self._check_commandable()
                closed = request.message(2).message(1).float32(2)
                if request.uint(1) != GRIPPER_POSITION_MODE or not 0 <= closed <= 1:
                    raise Refused(Refusal.INVALID_PARAMETER)
                self._grip(closed)
            case Call.STOP | Call.EMERGENCY_STOP:
                self.stop(EMERGENCY_STOP if call == Call.EMERGENCY_STOP else 0)
            case Call.CLEAR_FAULTS:
                self.fault_bank = 0
            case Call.SET_SERVOING_MODE:
                self._servoing_mode = request.uint(1)
            case _:
                raise Refused(Refusal.UNKNOWN_METHOD)
        return b""

    def _check_commandable(self) -> None:
        if self.fault_bank:
            raise Refused(Refusal.IN_FAULT)
        if self._servoing_mode != SINGLE_LEVEL:
            raise Refused(Refusal.WRONG_SERVOING_MODE)

    def _speeds_in(self, request: Message) -> Floats:
        given = sorted((each.uint(1), each.float32(2)) for each in request.messages(1))
        if [joint for joint, _ in given] != list(range(JOINTS)):
            raise Refused(Refusal.ACTUATOR_COUNT_MISMATCH)
        speeds = [math.radians(speed) for _, speed in given]
        if not (np.abs(speeds) <= _HARD_SPEEDS).all():
            raise Refused(Refusal.SPEED_TOO_LARGE)
        return np.clip(speeds, -self.limits.speeds, self.limits.speeds)

    def _soft_limits(self, mode: int) -> bytes:
        if mode not in set(ControlMode):
            raise Refused(Refusal.INVALID_PARAMETER)
        speeds, accelerations = np.degrees([self.limits.speeds, self.limits.accelerations]).tolist()
        angular = mode in (ControlMode.ANGULAR_JOYSTICK, ControlMode.ANGULAR_TRAJECTORY)
        return protocol.soft_limits(mode, speeds, accelerations if angular else [])

    def _grip(self, closed: float) -> None:
        now = system.now()
        self.gripper_locked |= now - self._gripped_at < _GRIPPER_SECONDS
        self._gripped_at, self._gripped_step = now, self._body.world.steps
        if not self.gripper_locked:
            self._body.grip(closed)

    def _cancel_gripper(self) -> None:
        """Fingers on their way stop where they are. Those that hold something keep holding."""
        body = self._body
        starting = body.world.steps - self._gripped_step < 2
        if starting or abs(body.measure(body.model.finger_names[0])[1]) > _FINGERS_STILL:
            body.grip(body.read().gripper)

    def _ramp(self) -> None:
        if (self.speeds != self._actual).any():
            change = self.limits.accelerations / PHYSICS_RATE
            self._turn(np.clip(self.speeds, self._actual - change, self._actual + change))

    def _turn(self, speeds: Floats) -> None:
        body, model = self._body, self._body.model
        ends = np.clip(np.copysign(_FAR, speeds), model.lower, model.upper).tolist()
        joints = zip(model.joint_names, speeds.tolist(), self._actual, ends, strict=True)
        for name, speed, was, end in joints:
            if speed:
                body.drive(name, end, abs(speed), body.efforts[name])
            elif was:
                body.drive(name, body.measure(name)[0], _HOLDING_SPEED, body.efforts[name])
        self._actual = speeds

    def _feedback(self) -> Feedback:
        body = self._body
        self._frames = (self._frames + 1) % 2**32
        actuators = tuple(
            (math.degrees(angle) % 360, math.degrees(speed), torque)
            for angle, speed, torque in map(body.measure, body.model.joint_names)
        )
        bullet = body.world.bullet
        tip, turn = bullet.getLinkState(body.body, body.indices["tip"], 0, 1)[4:6]
        place, _ = bullet.multiplyTransforms(tip, turn, (0, 0, -_TOOL_BEHIND_TIP), (0, 0, 0, 1))
        tool = (*place, *map(math.degrees, bullet.getEulerFromQuaternion(turn)))
        faults = {"base A": self.fault_bank} if self.fault_bank else {}
        closed = 100 * body.read().gripper
        return Feedback(self._frames, self.status, tool, actuators, closed, faults)
