"""As much of the Protocol Buffers wire format as the arms' protocols need."""

import struct
from typing import Any

_VARINT, _EIGHT_BYTES, _SIZED, _FOUR_BYTES = 0, 1, 2, 5
_LONGEST_VARINT = 10


class Malformed(ValueError):
    """The bytes are not the message that was expected."""


def _varint(value: int) -> bytes:
    groups = bytearray()
    while value > 0x7F:
        groups.append(value & 0x7F | 0x80)
        value >>= 7
    return bytes([*groups, value])


def uint(field: int, value: int) -> bytes:
    return _varint(field << 3 | _VARINT) + _varint(value)


def fixed32(field: int, value: int) -> bytes:
    return _varint(field << 3 | _FOUR_BYTES) + struct.pack("<I", value)


def float32(field: int, value: float) -> bytes:
    return _varint(field << 3 | _FOUR_BYTES) + struct.pack("<f", value)


def double(field: int, value: float) -> bytes:
    return _varint(field << 3 | _EIGHT_BYTES) + struct.pack("<d", value)


def nested(field: int, *parts: bytes) -> bytes:
    """A message made of these parts, or a string."""
    data = b"".join(parts)
    return _varint(field << 3 | _SIZED) + _varint(len(data)) + data


def _read_varint(data: bytes, start: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(data[start : start + _LONGEST_VARINT]):
        value |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return value, start + count + 1
    raise Malformed("a number does not end")


class Message:
    """Fields by number. An absent one reads as zero or empty, and unknown ones are skipped."""

    def __init__(self, data: bytes) -> None:
        self._fields: dict[int, list[tuple[int, Any]]] = {}
        value: int | bytes
        at = 0
        while at < len(data):
            key, at = _read_varint(data, at)
            wire = key & 7
            if wire == _VARINT:
                value, at = _read_varint(data, at)
            elif wire in (_SIZED, _EIGHT_BYTES, _FOUR_BYTES):
                size = 8 if wire == _EIGHT_BYTES else 4
                if wire == _SIZED:
                    size, at = _read_varint(data, at)
                value, at = data[at : at + size], at + size
            else:
                raise Malformed(f"wire type {wire} is unknown")
            if at > len(data):
                raise Malformed("a field is cut short")
            self._fields.setdefault(key >> 3, []).append((wire, value))

    def __contains__(self, field: int) -> bool:
        return field in self._fields

    def _values(self, field: int, *wires: int) -> list[Any]:
        found = self._fields.get(field, [])
        if any(wire not in wires for wire, _ in found):
            raise Malformed(f"field {field} is of another type")
        return [value for _, value in found]

    def _last(self, field: int, wire: int, absent: Any) -> Any:
        return [absent, *self._values(field, wire)][-1]

    def uint(self, field: int) -> int:
        return self._last(field, _VARINT, 0)

    def fixed32(self, field: int) -> int:
        return int.from_bytes(self._last(field, _FOUR_BYTES, b""), "little")

    def float32(self, field: int) -> float:
        return struct.unpack("<f", self._last(field, _FOUR_BYTES, bytes(4)))[0]

    def data(self, field: int) -> bytes:
        return self._last(field, _SIZED, b"")

    def text(self, field: int) -> str:
        return self.data(field).decode(errors="replace")

    def message(self, field: int) -> "Message":
        return Message(self.data(field))

    def messages(self, field: int) -> list["Message"]:
        return [Message(data) for data in self._values(field, _SIZED)]

    def doubles(self, field: int) -> tuple[float, ...]:
        """A repeated field, packed or not."""
        return self._repeated(field, _EIGHT_BYTES, "<d")

    def floats(self, field: int) -> tuple[float, ...]:
        """A repeated field, packed or not."""
        return self._repeated(field, _FOUR_BYTES, "<f")

    def _repeated(self, field: int, wire: int, layout: str) -> tuple[float, ...]:
        data = b"".join(self._values(field, wire, _SIZED))
        if len(data) % struct.calcsize(layout):
            raise Malformed(f"field {field} ends within a number")
        return tuple(number for (number,) in struct.iter_unpack(layout, data))

    def uints(self, field: int) -> tuple[int, ...]:
        """A repeated field, packed or not."""
        values = self._values(field, _VARINT, _SIZED)
        data = b"".join(_varint(value) if isinstance(value, int) else value for value in values)
        numbers, at = [], 0
        while at < len(data):
            number, at = _read_varint(data, at)
            numbers.append(number)
        return tuple(numbers)
