"""Finds damage in an XDF file that twin wrote, and rebuilds the file from what is still whole.

pyxdf can only go on at a boundary chunk, which these files lack, and takes overwritten samples for
real ones. But twin stamps every sample and writes every chunk alike, so both can be checked.
"""

import io
import json
import mmap
import re
import struct
import zlib
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats, Indices

FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, FOOTER = 1, 2, 3, 4, 6
# In the order in which a run adds them, which tells the type of a stream that lost its header.
_TYPES = (
    "EEG",
    "Markers",
    "twin-log",
    "twin-pictures",
    "twin-probabilities",
    "twin-actions",
    "twin-robot",
)
# Those that a run adds when it first needs them are told by their number of channels.
_LATER_TYPES = {8: "twin-target", 9: "twin-poses", 6: "twin-hands"}
_TEXTS = (2, 3, 4)
_CHUNK = re.compile(rb"\x04(....)(?:\x01\x00<\?xm|[\x02-\x04\x06]\x00[\x01-\x1f]\0\0\0)", re.DOTALL)
_CHECKSUM = re.compile(rb"<crc32>([0-9]+)</crc32></info>$")
_LATEST_SECONDS = 1e8
_Bytes = bytes | mmap.mmap


def chunk(tag: int, content: bytes) -> bytes:
    return struct.pack("<BIH", 4, len(content) + 2, tag) + content


def checksum_footer(stream: int, crc32: int) -> bytes:
    """Ends a file whose bytes so far have this checksum."""
    xml = f'<?xml version="1.0"?><info><crc32>{crc32}</crc32></info>'
    return chunk(FOOTER, struct.pack("<I", stream) + xml.encode())


@cache
def sample_layout(width: int) -> np.dtype[np.void]:
    return np.dtype([("stamped", "u1"), ("time", "<f8"), ("values", "<f4", (width,))])


@dataclass(frozen=True)
class Salvage:
    file: io.BytesIO
    """A sound XDF file of all that could be read."""
    faults: tuple[str, ...]
    """What is wrong, where missing samples do not show it."""
    breaks: tuple[float, ...]
    """For each damaged place, about when it was written."""
    resumes: tuple[int, ...]
    """Which of the EEG samples that are left come first after a damaged place."""


def is_from_a_run(path: Path) -> bool:
    with path.open("rb") as file:
        return re.search(rb"<type>twin-(log|robot)</type>", file.read(200_000)) is not None


def salvage(path: Path) -> Salvage | None:
    """None if the file is sound."""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as content:
        if holds := _checksum_holds(content):
            return None
        # A first pass keeps nothing, since a long run without a checksum is usually sound.
        check = _Scan(content)
        if all(piece is not None for piece in check.pieces()) and holds is None:
            return None
        scan = _Scan(content)
        body = b"".join(filter(None, scan.pieces()))
    faults = []
    if not scan.breaks:
        faults.append("some of its numbers have changed, and nothing shows which")
    if 1 not in scan.headers:
        faults.append("the channels' names are lost")
    streams = sorted({*range(1, len(_TYPES) + 1), *scan.widths, *scan.headers})
    headers = [scan.headers.get(stream) or scan.stand_in(stream) for stream in streams]
    offsets = [chunk(CLOCK_OFFSET, struct.pack("<Idd", stream, 0, 0)) for stream in streams]
    start = b"XDF:" + chunk(FILE_HEADER, b"<info><version>1.0</version></info>")
    whole = io.BytesIO(b"".join([start, *headers, *offsets, body]))
    return Salvage(whole, tuple(faults), tuple(scan.breaks), tuple(scan.resumes))


def _checksum_holds(content: mmap.mmap) -> bool | None:
    """None without one: the run was killed, or is from before twin wrote them."""
    if not (stated := _CHECKSUM.search(content[-60:])):
        return None
    with memoryview(content) as view, view[: -len(checksum_footer(1, int(stated[1])))] as before:
        return zlib.crc32(before) == int(stated[1])


class _Scan:
    def __init__(self, content: _Bytes) -> None:
        self._content = content
        self.headers: dict[int, bytes] = {}
        self.widths: dict[int, int] = {}
        self.breaks: list[float] = []
        self.resumes: list[int] = []
        self._time, self._eeg_count, self._sfreq = 0.0, 0, 0.0

    def pieces(self) -> Iterator[bytes | None]:
        """The chunks of samples, each cut down to its sound ones, and None at any damage."""
        content, at = self._content, 4
        if content[:4] != b"XDF:":
            yield from self._broken()
        while at < len(content):
            head = _CHUNK.match(content, at)
            end = at + 5 + int.from_bytes(head[1], "little") if head else at
            # Damage that runs on into the next chunk may have begun in this one.
            closed = end == len(content) or bool(_CHUNK.match(content, end))
            whole = bool(head) and (yield from self._read(content[at + 5 : end], end - at, closed))
            if whole and closed:
                at = end
                continue
            yield from self._broken()
            # From its start, since the length may be wrong, or bytes may be missing.
            following = _CHUNK.search(content, at + 1)
            at = following.start() if following else len(content)

    def _broken(self) -> Iterator[None]:
        self.breaks.append(self._time)
        self.resumes.append(self._eeg_count)
        yield None

    def _read(self, body: bytes, size: int, closed: bool) -> Generator[bytes | None, None, bool]:
        """Gives what is sound of one chunk, and returns whether all of it was."""
        if len(body) < 11:
            return False
        tag, stream, _, count = struct.unpack_from("<HIBI", body)
        if tag == STREAM_HEADER:
            return self._read_header(stream, body)
        if tag != SAMPLES:
            return True
        if stream in _TEXTS:
            if sound := _is_text(body[11:], as_json=_TYPES[stream - 1] != "Markers"):
                self._time = struct.unpack_from("<d", body, 12)[0]
                yield chunk(tag, body[2:])
            return sound
        row_bytes = (size - 16) // max(count, 1)
        width = self.widths.get(stream) or (row_bytes - 9) // 4
        if not 0 < width < 10_000 or (stream not in self.widths and row_bytes % 4 != 1):
            return False
        layout = sample_layout(width)
        rows = np.frombuffer(body, layout, (len(body) - 11) // layout.itemsize, 11)
        kept = self._sound_rows(rows, stream, closed)
        for run in np.split(kept, np.flatnonzero(np.diff(kept) > 1) + 1) if len(kept) else ():
            if run[0]:
                yield from self._broken()
            self.widths[stream], self._time = width, float(rows["time"][run[-1]])
            self._eeg_count += len(run) if stream == 1 else 0
            yield chunk(tag, struct.pack("<IBI", stream, 4, len(run)) + rows[run].tobytes())
        return len(kept) == len(rows) == count

    def _read_header(self, stream: int, body: bytes) -> bool:
        try:
            info = ElementTree.fromstring(body[6:])
            width = int(info.findtext("channel_count", ""))
            sfreq = float(info.findtext("nominal_srate", ""))
        except (ElementTree.ParseError, ValueError, LookupError):
            return False
        self.headers[stream], self.widths[stream] = chunk(STREAM_HEADER, body[2:]), width
        self._sfreq = sfreq if stream == 1 else self._sfreq
        return True

    def _sound_rows(self, rows: NDArray[np.void], stream: int, closed: bool) -> Indices:
        with np.errstate(all="ignore"):
            times: Floats = rows["time"]
            sound = (rows["stamped"] == 8) & (np.abs(times) < _LATEST_SECONDS)
            if stream == 1 and not self._sfreq and sound.all() and len(rows) > 1:
                self._sfreq = round((len(rows) - 1) / (times[-1] - times[0]), 3)
            if stream == 1 and self._sfreq and sound.any():
                starts = times - np.arange(len(rows)) / self._sfreq
                sound &= np.abs(starts - np.sort(starts[sound])[sound.sum() // 2]) < 1e-4
            # A stamp vouches for the values before it, and not for those after it.
            sound &= np.append(sound[1:], closed)
            if stream == 1:
                sound &= np.isfinite(rows["values"]).all(axis=1)
        return np.flatnonzero(sound)

    def stand_in(self, stream: int) -> bytes:
        """A header in place of a lost one, with numbered channels."""
        width = self.widths.get(stream, 1)
        later = _LATER_TYPES.get(width, "twin-unknown")
        kind = _TYPES[stream - 1] if stream <= len(_TYPES) else later
        channels = "".join(
            f"<channel><label>Ch{number}</label><unit>microvolts</unit></channel>"
            for number in range(1, width + 1)
        )
        xml = (
            f"<info><name>{kind}</name><type>{kind}</type><channel_count>{width}</channel_count>"
            f"<nominal_srate>{self._sfreq if stream == 1 else 0}</nominal_srate>"
            f"<channel_format>{'string' if stream in _TEXTS else 'float32'}</channel_format>"
            f"<desc><channels>{channels}</channels></desc></info>"
        )
        return chunk(STREAM_HEADER, struct.pack("<I", stream) + xml.encode())


def _is_text(sample: bytes, as_json: bool) -> bool:
    try:
        stamped, time, size, length = struct.unpack_from("<BdBI", sample)
        text = sample[14:].decode()
        readable = isinstance(json.loads(text), dict) if as_json else "\0" not in text
    except (struct.error, ValueError):
        return False
    framed = (stamped, size, length) == (8, 4, len(sample) - 14)
    return readable and framed and bool(abs(time) < _LATEST_SECONDS)
