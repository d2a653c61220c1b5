"""A camera through OpenCV, which queues frames: a thread reads them all and keeps the newest."""

import logging
import os
import re
import threading
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from hardware.camera.sdp import read_description
from twin import system
from twin.arrays import Image
from twin.control.robot import Camera
from twin.errors import DeviceFault, TwinError

OPEN_SECONDS = 3.0
KEY_FRAME_SECONDS = 10.0
"""A stream that is already running shows nothing until its next key frame."""
FROZEN_SECONDS = 1.0
FRESH_SECONDS = 0.2
"""`frame` waits for the next frame rather than give one that is older than this."""

_HINT = (
    "Set camera.address to a camera's index, such as 0, to the URL of the stream itself, or to "
    "an .sdp file."
)


def without_secrets(address: str) -> str:
    """The address for messages. Cameras take passwords in the login, the path and the query."""
    scheme, separator, rest = address.partition("://")
    if not separator:
        scheme, rest = "", address
    login, _, rest = rest.rpartition("@")
    if login and re.search(r"[?;&=]", login):  # The @ may be inside a password in the query.
        return f"{scheme}{separator}…"
    return scheme + separator + re.sub(r"([?;&]|[^/]*=).*", "…", rest, flags=re.DOTALL)


class OpenCVCamera(Camera):
    def __init__(self, address: str, size: tuple[int, int] = (640, 480)) -> None:
        address = str(address).strip()
        self.size = size
        self._name = without_secrets(address)
        self._capture = _open(address, size)
        self._arrival = threading.Condition()
        self._newest: Any = None
        self._arrived_at = system.now()
        self._closed = False
        self._reader = threading.Thread(target=self._read_on, name="camera", daemon=True)
        self._reader.start()
        with self._arrival:
            self._arrival.wait_for(lambda: self._newest is not None or self._closed, OPEN_SECONDS)
        if self._newest is None:
            self.close()
            raise TwinError(f"The camera {self._name} opened, but sends no pictures. {_HINT}")
        height, width = self._newest.shape[:2]
        if abs(width * size[1] / (height * size[0]) - 1) > 0.01:
            logging.getLogger(__name__).warning(
                "The camera gives %d×%d pictures; their sides are cropped to fit %d×%d.",
                *(width, height, *size),
            )

    def frame(self) -> Image:
        with self._arrival:
            while not self._closed and FRESH_SECONDS < self._age() <= FROZEN_SECONDS:
                self._arrival.wait(0.02)
            self.check()
        return self.latest()

    def latest(self) -> Image:
        picture = self._newest
        return np.asarray(cv2.cvtColor(_fit(picture, self.size), cv2.COLOR_BGR2RGB), np.uint8)

    def check(self) -> None:
        if self._closed or self._age() > FROZEN_SECONDS:
            raise DeviceFault(
                f"The camera {self._name} has stopped sending pictures. "
                "Check its power and its cable or network."
            )

    def close(self) -> None:
        self._closed = True
        self._reader.join(2 * FROZEN_SECONDS)

    def _age(self) -> float:
        return system.now() - self._arrived_at

    def _read_on(self) -> None:
        try:
            while not self._closed:
                received, picture = self._capture.read()
                if not received:
                    break
                with self._arrival:
                    self._newest, self._arrived_at = picture, system.now()
                    self._arrival.notify_all()
        finally:
            with self._arrival:
                self._closed = True
                self._arrival.notify_all()
            # Releasing from another thread, in the middle of a read, crashes OpenCV.
            self._capture.release()


def _open(address: str, size: tuple[int, int]) -> Any:
    is_url = "://" in address
    is_index = address.isdecimal() and len(address) < 3
    is_sdp = not is_url and address.lower().endswith(".sdp")
    is_device = os.path.exists(address) and Path(address).is_char_device()  # noqa: PTH110
    if not (is_url or is_sdp or is_index or is_device):
        raise TwinError(f"{without_secrets(address)!r} is not a camera. {_HINT}")
    # Their own messages quote the URL, password and all.
    system.set_variable("OPENCV_FFMPEG_LOGLEVEL", os.environ.get("OPENCV_FFMPEG_LOGLEVEL", "-8"))
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    if is_sdp:
        return _open_rtp(Path(address).expanduser())
    if is_url:
        capture = _open_stream(address, OPEN_SECONDS)
    else:
        capture = cv2.VideoCapture(int(address) if is_index else address)
        capture.set(cv2.CAP_PROP_FRAME_WIDTH, size[0])
        capture.set(cv2.CAP_PROP_FRAME_HEIGHT, size[1])
    if not capture.isOpened():
        raise TwinError(f"Cannot open the camera {without_secrets(address)}. {_HINT}")
    return capture


def _open_stream(address: str, seconds: float) -> cv2.VideoCapture:
    options = [cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, round(1000 * seconds)]
    options += [cv2.CAP_PROP_READ_TIMEOUT_MSEC, round(1000 * FROZEN_SECONDS)]
    options += [cv2.CAP_PROP_N_THREADS, 1]  # Each further thread holds a frame back.
    return cv2.VideoCapture(address, cv2.CAP_FFMPEG, options)


def _open_rtp(path: Path) -> cv2.VideoCapture:
    stream = read_description(path)
    with stream.for_ffmpeg() as copy:
        capture = _open_stream(copy, KEY_FRAME_SECONDS)
    if not (capture.isOpened() and capture.grab()):
        capture.release()
        raise TwinError(
            f"No pictures reach {stream.host}, UDP port {stream.port}, as {path} (camera.address) "
            "describes. Check that this is this computer's address, that the camera sends there, "
            "and that no other program has the port."
        )
    return capture


def _fit(picture: Any, size: tuple[int, int]) -> Any:
    """Crop about the centre and scale, so that round things stay round."""
    height, width = picture.shape[:2]
    if (width, height) == size:
        return picture
    scale = min(width / size[0], height / size[1])
    left, top = round((width - scale * size[0]) / 2), round((height - scale * size[1]) / 2)
    middle = picture[top : height - top, left : width - left]
    return cv2.resize(middle, size, interpolation=cv2.INTER_AREA)
