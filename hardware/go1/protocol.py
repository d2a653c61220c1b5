"""HighCmd and HighState as in the vendor's SDK 3.8: packed, little-endian, with a CRC last."""

import math
import struct
import zlib
from array import array
from dataclasses import dataclass
from enum import IntEnum

from twin.control.base import STILL, Velocity

COMMAND_BYTES, STATE_BYTES = 129, 1087
TROT = 1

_HEAD, _HIGH_LEVEL, _PLAIN_FLAGS = b"\xfe\xef", 0xEE, (0x00, 0xFF)
_BATTERY_BLOCK = slice(835, 869)
_STICK_PLAY = 0.2
_MASK = 0xEDCAB9DE
_MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
_TROT_LIMITS = ((-1.1, 1.5), (-1.0, 1.0), (-4.0, 4.0))


class Mode(IntEnum):
    """Those that are safe to send. Damping drops the body; the rest are reserved, or tricks."""

    IDLE = 0
    STAND = 1
    WALK = 2
    LIE_DOWN = 5
    STAND_UP = 6
    RECOVER = 8


class BadPacket(ValueError):
    """It says what is wrong with the packet."""


@dataclass(frozen=True)
class HighCmd:
    mode: Mode = Mode.IDLE
    gait: int = 0
    velocity: Velocity = STILL


@dataclass(frozen=True)
class HighState:
    quaternion: tuple[float, ...] = (1.0, 0.0, 0.0, 0.0)
    """w, x, y, z."""
    attitude: tuple[float, ...] = (0.0,) * 3
    """Roll, pitch and yaw."""
    joints: tuple[float, ...] = (0.0,) * 12
    battery: int | None = None
    """Per cent. Some robots send a battery block of zeros, which says nothing."""
    foot_forces: tuple[int, ...] = (0,) * 4
    mode: int = 0
    gait: int = 0
    position: tuple[float, ...] = (0.0,) * 3
    height: float = 0.0
    velocity: tuple[float, ...] = (0.0,) * 2
    yaw_rate: float = 0.0
    ranges: tuple[float, ...] = (0.0,) * 4
    buttons: int = 0
    """The remote's, a bit each."""
    sticks: tuple[float, ...] = (0.0,) * 4
    """The remote's, from -1 to 1."""

    @property
    def remote_in_use(self) -> bool:
        return bool(self.buttons) or any(abs(stick) > _STICK_PLAY for stick in self.sticks)


# Each field's offset and format. A joint's angle is the second item of its 38-byte motor.
_STATE_LAYOUT = {
    "quaternion": (22, "<4f"),
    "attitude": (62, "<3f"),
    "joints": (75, "<" + "xf33x" * 12),
    "battery": (838, "<B"),
    "foot_forces": (869, "<4h"),
    "mode": (885, "<B"),
    "gait": (890, "<B"),
    "position": (895, "<3f"),
    "height": (907, "<f"),
    "velocity": (911, "<2f"),
    "yaw_rate": (923, "<f"),
    "ranges": (927, "<4f"),
    "buttons": (1041, "<H"),
    "sticks": (1043, "<3f4xf"),
}


def crc(words: bytes) -> int:
    """CRC-32/MPEG-2 over little-endian words. zlib's has the same polynomial, mirrored."""
    swapped = array("I", words)
    swapped.byteswap()
    mirrored = zlib.crc32(swapped.tobytes().translate(_MIRRORED)) ^ 0xFFFFFFFF
    return int.from_bytes(mirrored.to_bytes(4, "little").translate(_MIRRORED), "big")


def _checksum(packet: bytes | bytearray, masked: bool) -> bytes:
    value = crc(bytes(packet[: 4 * (len(packet) // 4 - 1)]))
    if not masked:
        return value.to_bytes(4, "little")
    hidden = (value ^ _MASK).to_bytes(4, "little")
    return hidden[1:] + hidden[:1]


def _check(packet: bytes, size: int, may_be_masked: bool) -> None:
    if len(packet) != size:
        raise BadPacket(f"{len(packet)} bytes instead of {size}")
    if packet[:2] != _HEAD or packet[2] not in (_HIGH_LEVEL, *_PLAIN_FLAGS):
        raise BadPacket("a wrong header")
    if packet[-4:] != _checksum(packet, may_be_masked and packet[2] == _HIGH_LEVEL):
        raise BadPacket("a bad checksum")


def encode_command(command: HighCmd) -> bytes:
    """Every other field stays zero: one of them switches the battery off."""
    if not all(map(math.isfinite, command.velocity)):
        raise ValueError(f"The velocity {command.velocity} is not finite.")
    limited = zip(command.velocity, _TROT_LIMITS, strict=True)
    packet = bytearray(COMMAND_BYTES)
    packet[:3] = *_HEAD, _HIGH_LEVEL
    packet[22:24] = Mode(command.mode), command.gait
    struct.pack_into("<3f", packet, 53, *(min(max(x, a), b) + 0.0 for x, (a, b) in limited))
    packet[-4:] = _checksum(packet, masked=False)
    return bytes(packet)


def decode_command(packet: bytes) -> HighCmd:
    _check(packet, COMMAND_BYTES, may_be_masked=False)
    velocity = struct.unpack_from("<3f", packet, 53)
    if packet[22] not in set(Mode) or not all(map(math.isfinite, velocity)):
        raise BadPacket("a mode or velocity that is not allowed")
    return HighCmd(Mode(packet[22]), packet[23], velocity)


def encode_state(state: HighState, masked: bool = True) -> bytes:
    packet = bytearray(STATE_BYTES)
    packet[:3] = *_HEAD, _HIGH_LEVEL if masked else _PLAIN_FLAGS[0]
    for name, (offset, form) in _STATE_LAYOUT.items():
        value = getattr(state, name) or 0
        struct.pack_into(form, packet, offset, *(value if isinstance(value, tuple) else [value]))
    packet[-4:] = _checksum(packet, masked)
    return bytes(packet)


def decode_state(packet: bytes) -> HighState:
    _check(packet, STATE_BYTES, may_be_masked=True)
    fields = {name: struct.unpack_from(f, packet, at) for name, (at, f) in _STATE_LAYOUT.items()}
    if not all(math.isfinite(sum(fields[name])) for name in fields.keys() - {"ranges", "sticks"}):
        raise BadPacket("a value that is not a number")
    # Mismatched SDK and firmware versions give states that are all zeros.
    if not 0.9 < math.hypot(*fields["quaternion"]) < 1.1:
        raise BadPacket("no orientation")
    if not any(packet[_BATTERY_BLOCK]):
        del fields["battery"]
    return HighState(**{name: v if len(v) > 1 else v[0] for name, v in fields.items()})  # type: ignore[arg-type]
