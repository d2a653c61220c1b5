"""Writes XDF as it happens, in whole chunks, so that a killed run leaves a file that opens.

Such a file is read here too, a chunk at a time, where pyxdf goes sample by sample.
"""

import struct
import zlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO
from xml.etree import ElementTree

import numpy as np

from twin.arrays import Floats
from twin.eeg.xdf_salvage import (
    CLOCK_OFFSET,
    FILE_HEADER,
    SAMPLES,
    STREAM_HEADER,
    checksum_footer,
    chunk,
    sample_layout,
)


def _length(count: int) -> bytes:
    return struct.pack("<BI", 4, count)


def packed_sample(time: float, row: Sequence[float]) -> bytes:
    """For streams that come a few numbers at a time, where arrays would cost more than the rest."""
    layout = f"<Bd{len(row)}f"
    try:
        return struct.pack(layout, 8, time, *row)
    except (OverflowError, struct.error):  # A controller may give anything that NumPy converts.
        with np.errstate(over="ignore"):
            return struct.pack(layout, 8, time, *np.array(row).astype(np.float32))


def _xml(fields: Mapping[str, object]) -> bytes:
    def fill(parent: ElementTree.Element, content: object) -> ElementTree.Element:
        if isinstance(content, Mapping):
            for tag, value in content.items():
                for item in value if isinstance(value, list) else [value]:
                    fill(ElementTree.SubElement(parent, tag), item)
        else:
            parent.text = "".join(filter(str.isprintable, str(content)))
        return parent

    return b'<?xml version="1.0"?>' + ElementTree.tostring(
        fill(ElementTree.Element("info"), fields)
    )


class XdfWriter:
    def __init__(self, path: Path) -> None:
        self._file = path.open("xb", buffering=0)
        self._pending = bytearray(b"XDF:")
        self._streams = self._written = self._crc32 = 0
        self._chunk(FILE_HEADER, _xml({"version": "1.0"}))

    def _chunk(self, tag: int, content: bytes) -> None:
        self._pending += chunk(tag, content)

    def add_stream(
        self,
        name: str,
        kind: str,
        channels: Sequence[Mapping[str, str]] | None = None,
        rate: float = 0,
        description: Mapping[str, object] | None = None,
    ) -> int:
        """A stream of float32 channels or, without `channels`, of single strings."""
        self._streams += 1
        listed = {"channels": {"channel": list(channels)}} if channels else {}
        header = {
            "name": name,
            "type": kind,
            "channel_count": len(channels) if channels else 1,
            "nominal_srate": rate,
            "channel_format": "float32" if channels else "string",
            "desc": {**(description or {}), **listed},
        }
        self._chunk(STREAM_HEADER, struct.pack("<I", self._streams) + _xml(header))
        # All streams are on one clock, and readers expect to be told so.
        self._chunk(CLOCK_OFFSET, struct.pack("<Idd", self._streams, 0, 0))
        return self._streams

    def write_numbers(self, stream: int, times: Sequence[float] | Floats, rows: Floats) -> None:
        samples = np.empty(len(rows), sample_layout(rows.shape[1]))
        samples["stamped"], samples["time"], samples["values"] = 8, times, rows
        self._chunk(SAMPLES, struct.pack("<I", stream) + _length(len(rows)) + samples.tobytes())

    def write_packed(self, stream: int, samples: Sequence[bytes]) -> None:
        """As `write_numbers`, for samples from `packed_sample`."""
        self._chunk(SAMPLES, struct.pack("<I", stream) + _length(len(samples)) + b"".join(samples))

    def write_text(self, stream: int, time: float, text: str) -> None:
        encoded = text.encode(errors="replace")
        sample = struct.pack("<Bd", 8, time) + _length(len(encoded)) + encoded
        self._chunk(SAMPLES, struct.pack("<I", stream) + _length(1) + sample)

    def flush(self) -> None:
        """Hand everything to the system, where it outlives this process."""
        pending, self._pending = memoryview(self._pending), bytearray()
        size, crc32 = len(pending), zlib.crc32(pending, self._crc32)
        try:
            while pending:
                pending = pending[self._file.write(pending) :]
        except OSError:
            self._file.truncate(self._written)
            self._file.seek(self._written)
            raise
        self._written, self._crc32 = self._written + size, crc32

    def close(self) -> None:
        with self._file:
            self.flush()
            self._pending += checksum_footer(self._streams, self._crc32)
            self.flush()


def _fields(element: ElementTree.Element) -> object:
    fields: dict[str, list[object]] = {}
    for child in element:
        fields.setdefault(child.tag, []).append(_fields(child))
    return fields or element.text


def read_streams(
    file: BinaryIO, eeg_seconds: float = np.inf, unwanted: bytes = b""
) -> list[dict[str, Any]]:
    """A sound file of XdfWriter's, as pyxdf gives it.

    EEG after about `eeg_seconds` is left out, and so are the texts that start with `unwanted`.
    """
    infos: dict[int, Any] = {}
    bodies: dict[int, bytearray] = {}
    room: dict[int, float] = {}
    file.seek(len(b"XDF:"))
    while head := file.read(7):
        _, size, tag = struct.unpack("<BIH", head)
        content = file.read(size - 2)
        stream = int.from_bytes(content[:4], "little")
        if tag == STREAM_HEADER:
            infos[stream] = info = _fields(ElementTree.fromstring(content[4:]))
            assert isinstance(info, dict)
            is_eeg, rate = info["type"] == ["EEG"], float(info["nominal_srate"][0])
            bodies[stream], room[stream] = bytearray(), eeg_seconds * rate if is_eeg else np.inf
        elif unwanted and content.startswith(unwanted, 9 + 14):
            continue
        elif tag == SAMPLES and not room[stream] < 0:
            room[stream] -= int.from_bytes(content[5:9], "little")
            bodies[stream] += content[9:]
    return [{"info": info, **_samples(info, bodies.pop(key))} for key, info in infos.items()]


def _samples(info: Mapping[str, list[str]], body: bytearray) -> dict[str, object]:
    if info["channel_format"] != ["string"]:
        rows = np.frombuffer(body, sample_layout(int(info["channel_count"][0])))
        return {"time_stamps": rows["time"].copy(), "time_series": rows["values"].copy()}
    times, texts, at = [], [], 0
    while at < len(body):
        _, time, _, length = struct.unpack_from("<BdBI", body, at)
        at += 14 + length
        times.append(time)
        texts.append([body[at - length : at].decode(errors="replace")])
    return {"time_stamps": np.array(times), "time_series": texts}
