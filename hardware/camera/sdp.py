"""An SDP file describes a stream that is pushed to this computer over RTP, as the Go1's is."""

import ipaddress
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from twin import system
from twin.errors import TwinError
from twin.saving import scratch_folder
from twin.textfiles import read_text

_MAX_BYTES = 10**6
# OpenCV passes options to FFmpeg in no other way.
_OPTIONS = "OPENCV_FFMPEG_CAPTURE_OPTIONS"


@dataclass(frozen=True)
class Description:
    text: str
    host: ipaddress.IPv4Address
    port: int

    @contextmanager
    def for_ffmpeg(self) -> Iterator[str]:
        """The path of a clean copy, which FFmpeg may open until the block ends."""
        options = "input_format;sdp|protocol_whitelist;file,udp,rtp"
        if not self.host.is_multicast:
            options += f"|localaddr;{self.host}"  # Or it would listen on every network.
        earlier = os.environ.get(_OPTIONS)
        with scratch_folder() as folder:
            copy = Path(folder, "camera.sdp")
            copy.write_text(self.text, encoding="utf-8")
            system.set_variable(_OPTIONS, f"{earlier}|{options}" if earlier else options)
            try:
                yield str(copy)
            finally:
                system.set_variable(_OPTIONS, earlier)


def read_description(path: Path) -> Description:
    lines = [line.strip() for line in read_text(path, _MAX_BYTES).splitlines()]
    text = "".join(f"{line}\n" for line in lines if re.match("[a-z]=", line))
    video = re.search(r"^m=video +(\d{1,5})(?:/\d+)? +RTP/AVPF? +(\d{1,3})\b", text, re.M)
    if not (video and 0 < int(video[1]) < 65535):
        raise _lacks(path, "m=video 9201 RTP/AVP 96", "the UDP port that the camera sends to")
    # Payload types from 96 on have no fixed codec.
    if int(video[2]) >= 96 and not re.search(rf"^a=rtpmap:{video[2]} +\S+/\d", text, re.M):
        raise _lacks(path, f"a=rtpmap:{video[2]} H264/90000", "the stream's codec")
    try:
        host = ipaddress.IPv4Address(re.findall(r"^c=IN +IP4 +([^\s/]+)", text, re.M)[-1])
    except (IndexError, ValueError):
        raise _lacks(path, "c=IN IP4 ADDRESS", "this computer's IPv4 address") from None
    return Description(text, host, int(video[1]))


def _lacks(path: Path, example: str, what: str) -> TwinError:
    return TwinError(f"{path} (camera.address) needs a line such as `{example}`, with {what}.")
