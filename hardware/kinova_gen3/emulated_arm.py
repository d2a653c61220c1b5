"""What an emulated Gen3 does with each call, once a session has been accepted."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from hardware.kinova_gen3.protocol import (
    GRIPPER_POSITION_MODE,
    JOINTS,
    SINGLE_LEVEL,
    Call,
    Feedback,
    Refusal,
    Status,
)
from hardware.protobuf import Message, uint

if TYPE_CHECKING:
    from twin.sim.arm import SimArm

JOINT_FAULT, EMERGENCY_STOP = 0x10, 0x800000
_HOLDING_SPEED = 0.05
# A goal for an endless joint that it will never reach, in radians.
_FAR = 1e4
# Kinova's tool frame lies this far behind the fingertips.
_TOOL_BEHIND_TIP = 0.04


class Refused(Exception):
    def __init__(self, refusal: Refusal) -> None:
        self.refusal = refusal


class EmulatedArm:
    def __init__(self, body: "SimArm") -> None:
        self._body = body
        self.speeds = np.zeros(JOINTS)
        """rad/s. They stand until something replaces them."""
        self.fault_bank = 0
        self._servoing_mode, self._frames = SINGLE_LEVEL, 0

    @property
    def status(self) -> Status:
        if self.fault_bank:
            return Status.FAULT
        return Status.MANUALLY_CONTROLLED if self.speeds.any() else Status.READY

    def stop(self, fault: int = 0) -> None:
        self.fault_bank |= fault
        self._turn([0.0] * JOINTS)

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
                self._turn(self._speeds_in(request))
            case Call.GRIPPER:
                self._check_commandable()
                closed = request.message(2).message(1).float32(2)
                if request.uint(1) != GRIPPER_POSITION_MODE or not 0 <= closed <= 1:
                    raise Refused(Refusal.INVALID_PARAMETER)
                self._body.grip(closed)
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

    def _speeds_in(self, request: Message) -> list[float]:
        given = sorted((each.uint(1), each.float32(2)) for each in request.messages(1))
        if [joint for joint, _ in given] != list(range(JOINTS)):
            raise Refused(Refusal.ACTUATOR_COUNT_MISMATCH)
        speeds = [math.radians(speed) for _, speed in given]
        if not (np.abs(speeds) <= self._body.model.joint_speeds).all():
            raise Refused(Refusal.SPEED_TOO_LARGE)
        return speeds

    def _turn(self, speeds: Sequence[float]) -> None:
        body, model = self._body, self._body.model
        ends = np.clip(np.copysign(_FAR, speeds), model.lower, model.upper).tolist()
        for name, speed, was, end in zip(model.joint_names, speeds, self.speeds, ends, strict=True):
            if speed:
                body.drive(name, end, abs(speed), body.efforts[name])
            elif was:
                body.drive(name, body.measure(name)[0], _HOLDING_SPEED, body.efforts[name])
        self.speeds = np.array(speeds)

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
