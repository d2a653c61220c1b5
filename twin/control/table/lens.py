"""A camera's intrinsics, from the files that OpenCV's calibration tools write."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path

import cv2
import numpy as np

from twin.arrays import Floats
from twin.errors import TwinError
from twin.textfiles import read_text
from twin.yamlfiles import MAX_YAML_BYTES, MAX_YAML_DEPTH, read_yaml

# In lower case and without underscores, as OpenCV's samples, ROS and the tutorials name them.
_NAMES = {
    "matrix": ("cameramatrix", "k", "mtx", "intrinsicmatrix"),
    "distortion": (
        *("distortioncoefficients", "distcoeffs", "distcoeff", "distcoefs", "distortioncoeffs"),
        *("distortion", "dist", "d"),
    ),
    "width": ("imagewidth", "width"),
    "height": ("imageheight", "height"),
    "size": ("cameraresolution", "imagesize", "resolution"),
    "model": ("distortionmodel",),
    "fisheye": ("fisheyemodel", "fisheye"),
}
_MEANINGS = {name: meaning for meaning, names in _NAMES.items() for name in names}
# The principal point is this near the middle, as a share of the picture's size.
_OFF_CENTRE = 0.15
_UNDISTORTING = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 30, 0.001)


@dataclass(frozen=True)
class Lens:
    """In pixels of the frames that twin works with."""

    pinhole: tuple[float, float, float, float]
    """fx, fy, cx and cy."""
    distortion: tuple[float, ...] = ()
    """OpenCV's coefficients."""

    @property
    def matrix(self) -> Floats:
        fx, fy, cx, cy = self.pinhole
        return np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])

    def straighten(self, pixels: Floats) -> Floats:
        """Where a lens without distortion would show them."""
        if not any(self.distortion):
            return pixels
        given = np.array(pixels, float).reshape(-1, 1, 2), self.matrix, np.array(self.distortion)
        # OpenCV 4 has another name for the form that iterates until it is exact.
        undistort = getattr(cv2, "undistortPointsIter", cv2.undistortPoints)
        straight = undistort(*given, R=None, P=self.matrix, criteria=_UNDISTORTING)
        return np.asarray(straight.reshape(np.shape(pixels)))

    def bend(self, pixels: Floats) -> Floats:
        """The reverse of `straighten`."""
        if not any(self.distortion):
            return pixels
        flat = (np.reshape(pixels, (-1, 2)) - self.pinhole[2:]) / self.pinhole[:2]
        rays, none = np.column_stack([flat, np.ones(len(flat))]), np.zeros(3)
        bent, _ = cv2.projectPoints(rays, none, none, self.matrix, np.array(self.distortion))
        return np.asarray(bent.reshape(np.shape(pixels)))


def read_lens(path: Path, size: tuple[int, int] = (640, 480)) -> Lens:
    """For frames of this size, cropped about the centre and scaled as the camera's driver does."""
    found = _entries(path)
    if "matrix" not in found or "distortion" not in found:
        raise TwinError(
            f"{path} (camera.intrinsics) lacks camera_matrix or distortion_coefficients. Give the "
            "YAML, XML or JSON file that OpenCV's calibration wrote."
        )
    model = str(found.get("model", "")).lower()
    if model in ("equidistant", "fisheye") or found.get("fisheye") in (1, "true", "1"):
        raise TwinError(f"{path} is of a fisheye model. Calibrate with OpenCV's usual model.")
    matrix = _numbers(found["matrix"], (9,), "camera matrix", path)
    distortion = _numbers(found["distortion"], (4, 5, 8, 12, 14), "distortion", path)
    fx, _, cx, zero, fy, cy, *last_row = matrix
    if not (fx > 1 and 0.5 < fy / fx < 2 and [zero, *last_row] == [0, 0, 0, 1]):
        raise TwinError(f"The camera matrix in {path} should read fx 0 cx, 0 fy cy, 0 0 1.")
    sides = [found["width"], found["height"]] if {"width", "height"} <= found.keys() else None
    stated = found.get("size", sides)
    width, height = size if stated is None else _numbers(stated, (2,), "picture size", path)
    if not all(abs(at - side / 2) < _OFF_CENTRE * side for at, side in ((cx, width), (cy, height))):
        raise TwinError(
            f"The lens in {path} has its centre at ({cx:.0f}, {cy:.0f}), which does not suit "
            f"{width:g}×{height:g} pictures. Give the size of those that it was calibrated with, "
            "as image_width and image_height."
        )
    scale = min(width / size[0], height / size[1])
    cx = (cx - (width - 1) / 2) / scale + (size[0] - 1) / 2
    cy = (cy - (height - 1) / 2) / scale + (size[1] - 1) / 2
    return Lens((fx / scale, fy / scale, cx, cy), tuple(distortion))


def _entries(path: Path) -> dict[str, object]:
    text = read_text(path, MAX_YAML_BYTES).replace("\xa0", " ").strip() + "\n"
    if text.startswith("<") or re.search("opencv-(nd-)?matrix|%YAML:", text):
        return _stored_by_opencv(text, path)
    return {_meaning(key): value for key, value in read_yaml(path).items()}


def _meaning(key: str) -> str:
    return _MEANINGS.get(re.sub(r"[\W_]", "", key.lower()), "")


def _stored_by_opencv(text: str, path: Path) -> dict[str, object]:
    # Its parsers recurse without a limit.
    brackets = re.findall(r"</|/>|<(?![?!])|[\[\]{}]", text)
    depths = accumulate(1 if each in ("<", "[", "{") else -1 for each in brackets)
    if max(depths, default=0) > MAX_YAML_DEPTH or re.search(r"([:-][^:\n-]*){200}", text):
        raise TwinError(f"{path} is nested too deeply for a camera's calibration.")
    if text.startswith("<"):
        text = '<?xml version="1.0"?>\n' + re.sub(r"^<\?xml.*?\?>", "", text)
    elif not text.startswith("{"):
        body = re.sub(r"(?m)^(%YAML.*|---\s*|\.\.\.\s*)$", "", text).expandtabs(3)
        text = f"%YAML:1.0\n---\n{body}"
    try:
        storage = cv2.FileStorage(text, cv2.FILE_STORAGE_READ | cv2.FILE_STORAGE_MEMORY)
        keys = storage.root().keys()
        return {_meaning(key): _plain(storage.getNode(key)) for key in keys if _meaning(key)}
    except (cv2.error, SystemError):
        raise TwinError(
            f"OpenCV cannot read {path} (camera.intrinsics): it is cut short or was changed. Give "
            "the file as the calibration wrote it."
        ) from None


def _plain(node: cv2.FileNode) -> object:
    if node.isMap():
        keys = node.keys()
        return {key: _plain(node.getNode(key)) for key in keys}
    if node.isSeq():
        return [_plain(node.at(index)) for index in range(node.size())]
    return node.real() if node.isReal() or node.isInt() else node.string()


def _numbers(value: object, counts: tuple[int, ...], what: str, path: Path) -> list[float]:
    if isinstance(value, Mapping):
        value = value.get("data", [value.get("width"), value.get("height")])
    with suppress(TypeError, ValueError, OverflowError):
        numbers = np.array(value, float).ravel()
        if len(numbers) in counts and np.isfinite(numbers).all():
            return list(numbers.tolist())
    raise TwinError(
        f"The {what} in {path} should be {' or '.join(map(str, counts))} numbers, with a point "
        "for decimals. Give the file as the calibration wrote it."
    )
