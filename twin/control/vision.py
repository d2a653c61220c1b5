"""Finds things that stand on the table, by their colours, with a camera whose place is known."""

import itertools
import math
from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from twin.arrays import Floats, Image
from twin.control.robot import View

Looks = tuple[Sequence[float], Sequence[float] | Floats]
"""A thing's red, green and blue from 0 to 1, and its size along x, y and z in metres.

One that is far from a box has points of its surface, around its centre, for a size.
"""

# Light and shade scale all three colours alike, so they are compared as shares of the strongest.
_COLOUR_TOLERANCE = 0.2
_DARKEST = 25
# How much of the box around it a thing may fill in the picture. A half hidden one misleads.
_FILLS = (0.45, 1.3)
_LEAST_PIXELS = 20
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))


def locate(
    image: Image, view: View, table_height: float, things: Mapping[str, Looks]
) -> dict[str, Floats]:
    """The centre of each thing in plain view. Each needs a strong colour of its own."""
    if not things:
        return {}
    smooth = cv2.medianBlur(image, 3)
    red, green, blue = cv2.split(smooth)
    brightest, dimmest = cv2.max(cv2.max(red, green), blue), cv2.min(cv2.min(red, green), blue)
    rows, columns = np.nonzero((brightest > _DARKEST) & (brightest - dimmest > brightest // 6))
    shares = smooth[rows, columns] / brightest[rows, columns, None]
    colours = np.array([colour for colour, _ in things.values()], float)
    colours /= np.maximum(colours.max(axis=1, keepdims=True), 1e-6)
    distances = np.linalg.norm(shares[:, None] - colours, axis=2)
    nearest = np.where(distances.min(axis=1) < _COLOUR_TOLERANCE, distances.argmin(axis=1), -1)
    camera, found = _Pinhole(view), {}
    for index, (name, (_, size)) in enumerate(things.items()):
        mask = np.zeros(image.shape[:2], np.uint8)
        mask[rows[nearest == index], columns[nearest == index]] = 1
        surface = np.array(size, float) * (_CORNERS if np.ndim(size) == 1 else 1)
        centre = _best_patch(mask, camera, surface, table_height)
        if centre is not None:
            found[name] = centre
    return found


def place_in_picture(point: Floats, view: View) -> tuple[float, float]:
    """From the top left, as shares of the width and the height."""
    x, y = _Pinhole(view).outline(point[None]).ravel() / view.size
    return float(x), float(y)


class _Pinhole:
    def __init__(self, view: View) -> None:
        width, height = view.size
        focal = height / 2 / math.tan(math.radians(view.fov / 2))
        fx, fy, cx, cy = view.lens or (focal, focal, width / 2, height / 2 - 1)
        self._eye = np.array(view.eye, float)
        forward = np.subtract(view.target, view.eye) / math.dist(view.target, view.eye)
        right = np.cross(forward, view.up)
        right /= np.linalg.norm(right)
        lens = np.array([[fx, 0, cx], [0, fy, cy], [0, 0, 1]])
        self._matrix = lens @ np.array([right, np.cross(forward, right), forward])

    def outline(self, points: Floats) -> Floats:
        seen = (points - self._eye) @ self._matrix.T
        return np.asarray(cv2.convexHull((seen[:, :2] / seen[:, 2:]).astype(np.float32)))

    def point_at(self, pixel: Floats, height: float) -> Floats | None:
        ray = np.linalg.solve(self._matrix, [*pixel, 1])
        drop = height - self._eye[2]
        return self._eye + ray * drop / ray[2] if drop * ray[2] > 0 else None


def _best_patch(
    mask: Image, camera: _Pinhole, surface: Floats, table_height: float
) -> Floats | None:
    """Of the patches that are about as large as the thing would look there, the largest."""
    # Where two colours meet, a thin line of a third appears.
    mask = np.asarray(cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8)))
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    for contour in sorted(contours, key=cv2.contourArea, reverse=True):
        x, y, width, height = cv2.boundingRect(contour)
        cut_off = min(x, y, mask.shape[1] - x - width, mask.shape[0] - y - height) == 0
        # The hull, so that something standing on a mat's rim takes no bite.
        area, pixel = _area_and_centroid(cv2.convexHull(contour))
        if cut_off or area < _LEAST_PIXELS:
            continue
        centre = camera.point_at(pixel, table_height + surface[:, 2].max())
        if centre is None:
            continue
        expected, middle = _area_and_centroid(camera.outline(centre + surface))
        if _FILLS[0] < area / max(expected, 1) < _FILLS[1]:
            # Nearer parts look larger, so a tall thing's centre is not its outline's.
            skewed = camera.point_at(middle, centre[2])
            return centre if skewed is None else 2 * centre - skewed
    return None


def _area_and_centroid(outline: Floats | Image) -> tuple[float, Floats]:
    moments = cv2.moments(outline)
    area = moments["m00"]
    return area, np.array([moments["m10"], moments["m01"]]) / max(area, 1e-9)
