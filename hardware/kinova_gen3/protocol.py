"""Kortex frames and messages, in the arm's own units. It is proto3, so zeros are left out."""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import TypeVar

from hardware.protobuf import Malformed, Message, fixed32, float32, nested, uint

JOINTS = 7
MESSAGE_IDS = 2**16
SINGLE_LEVEL = 2
GRIPPER_POSITION_MODE = 3
REQUEST, RESPONSE, NOTIFICATION = 1, 3, 5
DEVICE_ERROR = 3
TICK_SECONDS = 0.025
"""The arm takes up and answers TCP calls this often."""
LONGEST_DATAGRAM = 65507
_PREFIX = bytes.fromhex("07784574526f4b07")
_HEAD_SIZE = len(_PREFIX) + 4
_LONGEST_FRAME = 2**20
_VERSION = 1 << 28
_Value = TypeVar("_Value")


class Call(IntEnum):
    CREATE_SESSION = 0x10001
    CLOSE_SESSION = 0x10002
    KEEP_ALIVE = 0x10003
    STOP = 0x20070
    TWIST = 0x20079
    JOINT_SPEEDS = 0x20084
    GRIPPER = 0x20088
    EMERGENCY_STOP = 0x20091
    CLEAR_FAULTS = 0x20092
    SET_SERVOING_MODE = 0x20098
    ACTUATOR_COUNT = 0x200AB
    ARM_STATE = 0x200AF
    FEEDBACK = 0x30003
    SOFT_LIMITS = 0x100013


class ControlMode(IntEnum):
    """Each has soft limits of its own."""

    ANGULAR_JOYSTICK = 1
    CARTESIAN_JOYSTICK = 2
    ANGULAR_TRAJECTORY = 4
    CARTESIAN_TRAJECTORY = 5


class Status(IntEnum):
    """The arm's state."""

    FAULT = 4
    READY = 7
    MANUALLY_CONTROLLED = 9


class Refusal(IntEnum):
    """An error's sub-code."""

    METHOD_FAILED = 1
    INVALID_PARAMETER = 3
    UNKNOWN_METHOD = 5
    INVALID_SESSION = 12
    WRONG_PASSWORD = 15
    UNKNOWN_USER = 16
    MOVEMENT_IN_PROGRESS = 18
    NOT_READY = 21
    IN_FAULT = 22
    IN_EMERGENCY_STOP = 25
    INVALID_SESSION_ACCESS = 54
    ACTUATOR_COUNT_MISMATCH = 57
    SPEED_TOO_LARGE = 60
    JOINT_LIMIT = 65
    WRONG_SERVOING_MODE = 75
    SESSION_NOT_IN_CONTROL = 130


def _unless_zero(write: Callable[[int, _Value], bytes], field: int, value: _Value) -> bytes:
    return write(field, value) if value else b""


@dataclass(frozen=True, repr=False)  # A login's payload holds the password.
class Frame:
    kind: int
    call: int
    message_id: int
    session: int
    payload: bytes = b""
    error: int = 0
    refusal: int = 0

    def encode(self) -> bytes:
        """As it goes on the TCP stream."""
        body = self.datagram()
        return _PREFIX + struct.pack(">I", len(body)) + body

    def datagram(self) -> bytes:
        """As it goes over UDP, without a prefix or a length."""
        words = (
            _VERSION | self.kind << 24 | self.error << 12 | self.refusal,
            self.session << 16 | self.message_id,
            _VERSION | self.call,
            len(self.payload),
        )
        header = [_unless_zero(fixed32, field, word) for field, word in enumerate(words, 1)]
        return nested(1, *header) + _unless_zero(nested, 2, self.payload)


def take_frame(stream: bytearray) -> Frame | None:
    """Remove the first frame, once all of it is there."""
    if not _PREFIX.startswith(stream[: len(_PREFIX)]):
        raise Malformed("it does not start as a Kortex frame does")
    if len(stream) < _HEAD_SIZE:
        return None
    end = _HEAD_SIZE + int.from_bytes(stream[len(_PREFIX) : _HEAD_SIZE], "big")
    if end > _LONGEST_FRAME:
        raise Malformed(f"it announces {end} bytes")
    if len(stream) < end:
        return None
    frame = read_datagram(bytes(stream[_HEAD_SIZE:end]))
    del stream[:end]
    return frame


def read_datagram(data: bytes) -> Frame:
    body = Message(data)
    info, ids, service = map(body.message(1).fixed32, (1, 2, 3))
    return Frame(
        kind=info >> 24 & 0xF,
        call=service % _VERSION,
        message_id=ids % MESSAGE_IDS,
        session=ids >> 16,
        payload=body.data(2),
        error=info >> 12 & 0xF,
        refusal=info & 0xFFF,
    )


def login(user: str, password: str, session_ms: int, connection_ms: int) -> bytes:
    name, secret = (text.encode(errors="surrogateescape") for text in (user, password))
    parts = nested(1, name), uint(2, session_ms), _unless_zero(nested, 3, secret)
    return b"".join(parts) + uint(4, connection_ms)


def joint_speeds(degrees_a_second: Sequence[float]) -> bytes:
    return b"".join(
        nested(1, _unless_zero(uint, 1, joint), _unless_zero(float32, 2, speed))
        for joint, speed in enumerate(degrees_a_second)
    )


def gripper_position(closed: float) -> bytes:
    finger = nested(1, uint(1, 1), _unless_zero(float32, 2, closed))
    return uint(1, GRIPPER_POSITION_MODE) + nested(2, finger)


def soft_limits(mode: int, speeds: Sequence[float], accelerations: Sequence[float]) -> bytes:
    """In °/s and °/s²."""
    lists = (struct.pack(f"<{len(values)}f", *values) for values in (speeds, accelerations))
    return uint(1, mode) + b"".join(_unless_zero(nested, *each) for each in enumerate(lists, 4))


def error_details(refusal: int, text: str) -> bytes:
    return uint(1, DEVICE_ERROR) + uint(2, refusal) + nested(3, text.encode())


def _floats(first: int, values: Sequence[float]) -> list[bytes]:
    return [_unless_zero(float32, field, value) for field, value in enumerate(values, first)]


@dataclass(frozen=True)
class Feedback:
    frame_id: int
    status: int
    tool: tuple[float, ...]
    """x, y, z in metres, then roll, pitch, yaw in degrees."""
    actuators: tuple[tuple[float, ...], ...]
    """Each one's position (0 to 360°), speed (°/s) and torque (N·m)."""
    gripper: float | None
    """0 to 100% closed, or None without a gripper."""
    faults: dict[str, int]
    """The banks that are not zero, such as "base A" or "joint 3 B"."""

    def encode(self) -> bytes:
        def banks(part: str, first: int) -> bytes:
            values = (self.faults.get(f"{part} {bank}", 0) for bank in "AB")
            return b"".join(_unless_zero(fixed32, *bank) for bank in enumerate(values, first))

        parts = [
            _unless_zero(fixed32, 1, self.frame_id),
            nested(2, uint(2, self.status), *_floats(13, self.tool), banks("base", 31)),
        ]
        for joint, actuator in enumerate(self.actuators, 1):
            parts.append(nested(3, *_floats(4, actuator), banks(f"joint {joint}", 11)))
        if self.gripper is not None:
            gripper = nested(18, banks("gripper", 3), nested(7, *_floats(4, [self.gripper])))
            parts.append(nested(4, banks("wrist", 12), gripper))
        return b"".join(parts)

    @classmethod
    def decode(cls, payload: bytes) -> "Feedback":
        message = Message(payload)
        base, actuators, wrist = message.message(2), message.messages(3), message.message(4)
        gripper = wrist.message(18)
        motors = [motor.float32(4) for motor in gripper.messages(7)]
        readings = tuple(tuple(map(actuator.float32, (4, 5, 6))) for actuator in actuators)
        if len(readings) != JOINTS:
            raise Malformed(f"it tells of {len(readings)} joints")
        if not math.isfinite(sum(motors) + sum(sum(reading[:2]) for reading in readings)):
            raise Malformed("a position or a speed is not a number")
        parts = {"base": (base, 31), "wrist": (wrist, 12), "gripper": (gripper, 3)}
        parts |= {f"joint {joint}": (actuator, 11) for joint, actuator in enumerate(actuators, 1)}
        faults = {
            f"{name} {bank}": bits
            for name, (part, first) in parts.items()
            for field, bank in enumerate("AB", first)
            if (bits := part.fixed32(field))
        }
        tool = tuple(map(base.float32, range(13, 19)))
        closed = motors[0] if motors else None
        return cls(message.fixed32(1), base.uint(2), tool, readings, closed, faults)
