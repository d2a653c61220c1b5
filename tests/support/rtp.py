"""A camera that pushes H.264 over RTP to a loopback port, as the Go1's does.

OpenCV's wheels cannot encode H.264, so key frames hold raw macroblocks, and the rest repeat them.
"""

import re
import socket
import struct
import threading
from itertools import count

COLUMNS, ROWS = 8, 6
RATE, FRAMES_A_KEY = 30, 15
_PAYLOAD = 1200


def golomb(value):
    bits = f"{value + 1:b}"
    return "0" * (len(bits) - 1) + bits


def unit(header, bits):
    bits += "1" + "0" * (-(len(bits) + 1) % 8)
    body = int(bits, 2).to_bytes(len(bits) // 8, "big")
    return bytes([header]) + re.sub(b"\0\0(?=[\0-\3])", b"\0\0\3", body)


def key_frame(number, yuv):
    """The parameter sets, and one slice of a plain colour."""
    size = golomb(COLUMNS - 1) + golomb(ROWS - 1)
    sequence = f"{66:08b}{0xC0:08b}{30:08b}11{golomb(2)}{golomb(1)}0{size}1100"
    samples = "".join(f"{value:08b}" * n for value, n in zip(yuv, (256, 64, 64), strict=True))
    bits = f"1{golomb(7)}10000{golomb(number % 2)}001"
    for _ in range(COLUMNS * ROWS):
        bits += golomb(25)
        bits += "0" * (-len(bits) % 8) + samples
    return [unit(0x67, sequence), unit(0x68, "1100111000111000"), unit(0x65, bits)]


def repeat_frame(number):
    return [unit(0x41, f"1{golomb(5)}1{number:04b}0001{golomb(COLUMNS * ROWS)}")]


def fragments(nal):
    if len(nal) <= _PAYLOAD:
        return [nal]
    starts = range(1, len(nal), _PAYLOAD)
    return [
        bytes([nal[0] & 0xE0 | 28, nal[0] & 0x1F | 0x80 * (at == 1) | 0x40 * (at == starts[-1])])
        + nal[at : at + _PAYLOAD]
        for at in starts
    ]


def free_port():
    """An even one, since RTCP takes the next."""
    while True:
        with socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.bind(("127.0.0.1", 0))
            if (port := probe.getsockname()[1]) % 2 == 0:
                return port


def description(port):
    return f"v=0\nc=IN IP4 127.0.0.1\nm=video {port} RTP/AVP 96\na=rtpmap:96 H264/90000\n"


class RtpCamera:
    """It sends whether or not anybody listens, so a receiver joins between key frames."""

    def __init__(self, yuv):
        self.yuv, self.port, self._closed = yuv, free_port(), threading.Event()
        self._thread = threading.Thread(target=self._send)
        self._thread.start()

    def _send(self):
        sequences = count()
        with socket.socket(type=socket.SOCK_DGRAM) as link:
            link.bind(("127.0.0.1", 0))
            for frame in count(1):
                keys, since = divmod(frame, FRAMES_A_KEY)
                units = repeat_frame(since) if since else key_frame(keys, self.yuv)
                parts = [part for nal in units for part in fragments(nal)]
                for index, part in enumerate(parts, 1):
                    kind, time = 96 | 0x80 * (index == len(parts)), frame * 90_000 // RATE
                    header = struct.pack(">BBHII", 0x80, kind, next(sequences) % 2**16, time, 1)
                    link.sendto(header + part, ("127.0.0.1", self.port))
                if self._closed.wait(1 / RATE):
                    return

    def close(self):
        self._closed.set()
        self._thread.join()
