"""FRI's two datagrams. It is proto2, so fields are written even when they are zero."""

import math
import struct
import zlib
from dataclasses import dataclass, field
from enum import IntEnum

from hardware.protobuf import Malformed, Message, double, nested, uint

JOINTS = 7
LONGEST_DATAGRAM = 1500
SEQUENCES = 2**32
JOINT_POSITION_MODE = 1
DRIVE_ACTIVE = 2
POOR, EXCELLENT = 0, 3
_MONITORING_ID, _COMMAND_ID = 0x245142, 0x34001
OPERATION_MODES = ("T1", "T2", "AUT")
POSITION_CONTROL, JOINT_IMPEDANCE, NO_CONTROL = 0, 2, 3
_JOINT_OVERLAY = 1
_BOOLEAN, _OUTPUT = 0, 1

Angles = tuple[float, ...]


class State(IntEnum):
    IDLE = 0
    MONITORING_WAIT = 1
    MONITORING_READY = 2
    COMMANDING_WAIT = 3
    COMMANDING_ACTIVE = 4


def is_newer(sequence: int, than: int) -> bool:
    return 0 < (sequence - than) % SEQUENCES < SEQUENCES // 2


@dataclass(frozen=True)
class Monitoring:
    """From the controller, once a period."""

    sequence: int
    reflected: int
    state: State
    measured: Angles
    commanded: Angles | None = None
    """In versions 1.x only."""
    interpolated: Angles | None = None
    """While commanding only."""
    outputs: dict[str, bool] = field(default_factory=dict)
    quality: int = EXCELLENT
    safety_stop: int = 0
    drives: tuple[int, ...] = (DRIVE_ACTIVE,) * JOINTS
    command_mode: int = JOINT_POSITION_MODE
    period_ms: int = 10
    multiplier: int = 1
    time_ns: int = 0
    operation_mode: str | None = "AUT"
    """None where the message leaves it out."""
    control_mode: int = POSITION_CONTROL

    def encode(self, version: str) -> bytes:
        seconds, nanoseconds = divmod(self.time_ns, 10**9)
        drives = [uint(5, drive) for drive in self.drives]
        operation = self.operation_mode and uint(6, OPERATION_MODES.index(self.operation_mode))
        modes = operation or b"", uint(7, self.control_mode)
        link = self.state, self.quality, self.period_ms, self.multiplier
        parts = [
            _header(_MONITORING_ID, self.sequence, self.reflected),
            nested(2, uint(1, len(self.measured)), uint(2, self.safety_stop), *drives, *modes),
            nested(
                3,
                _joints(1, self.measured),
                _joints(3, self.commanded),
                _outputs(8, self.outputs),
                nested(15, uint(1, seconds), uint(2, nanoseconds)),
            ),
            nested(4, *(uint(number, value) for number, value in enumerate(link, 1))),
        ]
        if self.interpolated:
            overlay = uint(10, self.command_mode), uint(11, _JOINT_OVERLAY), double(12, 1)
            parts.append(nested(5, _joints(1, self.interpolated), *overlay))
        return _wrap(b"".join(parts), version)

    @classmethod
    def decode(cls, datagram: bytes, version: str) -> "Monitoring":
        message, sequence, reflected = _open(datagram, version, _MONITORING_ID)
        robot, data, link, overlay = (message.message(number) for number in (2, 3, 4, 5))
        measured, clock = _read_joints(data, 1), data.message(15)
        if not measured or link.uint(1) > max(State) or not link.uint(3):
            raise Malformed("it lacks the joints, the session's state or the period")
        return cls(
            sequence,
            reflected,
            State(link.uint(1)),
            measured,
            commanded=_read_joints(data, 3),
            interpolated=_read_joints(overlay, 1),
            outputs=_read_outputs(data, 8),
            quality=link.uint(2),
            safety_stop=robot.uint(2),
            drives=robot.uints(5),
            command_mode=overlay.uint(10),
            period_ms=link.uint(3),
            multiplier=link.uint(4) or 1,
            time_ns=clock.uint(1) * 10**9 + clock.uint(2),
            operation_mode=_read_operation_mode(robot),
            control_mode=robot.uint(7),
        )


@dataclass(frozen=True)
class Command:
    """The client's reply."""

    sequence: int
    reflected: int
    position: Angles | None = None
    outputs: dict[str, bool] = field(default_factory=dict)

    def encode(self, version: str) -> bytes:
        data = _joints(1, self.position) + _outputs(5, self.outputs)
        header = _header(_COMMAND_ID, self.sequence, self.reflected)
        return _wrap(header + (nested(2, data) if data else b""), version)

    @classmethod
    def decode(cls, datagram: bytes, version: str) -> "Command":
        message, sequence, reflected = _open(datagram, version, _COMMAND_ID)
        data = message.message(2)
        return cls(sequence, reflected, _read_joints(data, 1), _read_outputs(data, 5))


def _wrap(message: bytes, version: str) -> bytes:
    if version != "2.7":
        return message
    return struct.pack("<I", len(message)) + message + struct.pack("<I", zlib.crc32(message))


def _open(datagram: bytes, version: str, expected_id: int) -> tuple[Message, int, int]:
    inner = datagram[4:-4] if version == "2.7" else datagram
    if _wrap(inner, version) != datagram:
        raise Malformed("its length or checksum is wrong")
    message = Message(inner)
    header = message.message(1)
    if header.uint(1) != expected_id:
        raise Malformed("it has another message id")
    return message, header.uint(2), header.uint(3)


def _header(message_id: int, sequence: int, reflected: int) -> bytes:
    return nested(1, uint(1, message_id), uint(2, sequence), uint(3, reflected))


def _joints(number: int, angles: Angles | None) -> bytes:
    return nested(number, *(double(1, angle) for angle in angles)) if angles else b""


def _read_joints(message: Message, number: int) -> Angles | None:
    angles = message.message(number).doubles(1)
    if angles and not (len(angles) == JOINTS and all(map(math.isfinite, angles))):
        raise Malformed(f"it does not hold {JOINTS} finite angles")
    return angles or None


def _read_operation_mode(robot: Message) -> str | None:
    if 6 not in robot:
        return None
    return dict(enumerate(OPERATION_MODES)).get(robot.uint(6), f"number {robot.uint(6)}")


def _outputs(number: int, outputs: dict[str, bool]) -> bytes:
    kind = uint(2, _BOOLEAN) + uint(3, _OUTPUT)
    return b"".join(
        nested(number, nested(1, name.encode()), kind, uint(4, value))
        for name, value in outputs.items()
    )


def _read_outputs(message: Message, number: int) -> dict[str, bool]:
    return {
        signal.text(1): bool(signal.uint(4))
        for signal in message.messages(number)
        if (signal.uint(2), signal.uint(3)) == (_BOOLEAN, _OUTPUT)
    }
