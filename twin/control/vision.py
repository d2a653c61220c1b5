"""Finds things that stand on the table, by their colours, with a camera whose place is known."""

import itertools
import math
from collections.abc import Container, Mapping, Sequence

import cv2
import numpy as np

from twin.arrays import Floats, Image
from twin.control.robot import View
from twin.control.table.lens import Lens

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
# Pixels by which the best outline must beat the next.
_CLEARLY = 0.25
_DIRECTIONS = np.array([f(np.arange(32) * math.tau / 32) for f in (np.cos, np.sin)])
_RIMS = np.array([(x, y, z) for x, y in _DIRECTIONS.T for z in (-1, 1)]) / 2
# What is further from grey is the colour of the table, and not of the light.
_STRONGEST_CAST = 0.5
_CORNERS = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))


def locate(
    image: Image,
    view: View,
    table_height: float,
    things: Mapping[str, Looks],
    cylinders: Container[str] = (),
) -> dict[str, Floats]:
    """The centre of each thing in plain view. Each needs a strong colour of its own.

    `cylinders` are round within the box of their size, which tells them from clutter.
    """
    if not things:
        return {}
    smooth = cv2.medianBlur(balanced(image), 3)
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
        shape = _RIMS * np.array(size) if name in cylinders else surface
        centre = _best_patch(mask, camera, surface, shape, table_height)
        if centre is not None:
            found[name] = centre
    return found


def place_in_picture(point: Floats, view: View) -> tuple[float, float]:
    """From the top left, as shares of the width and the height."""
    camera = _Pinhole(view)
    x, y = camera.lens.bend(camera.outline(point[None])).ravel() / view.size
    return float(x), float(y)


def balanced(image: Image) -> Image:
    """Without the light's colour. The table is taken to be white."""
    white = white_of(image)
    gains = white.min() / white
    if not _STRONGEST_CAST < gains.min() < 0.99:
        return image
    return np.asarray(cv2.transform(image, np.diag(gains)))


def white_of(image: Image) -> Floats:
    """The table's colour where it is lit: that of the pixels with no weak channel."""
    pixels = image[::8, ::8].reshape(-1, 3)
    # In shares of each channel's own range, or noise in the weakest would bias it.
    weakest = (pixels / np.maximum(np.percentile(pixels, 90, axis=0), 1)).min(axis=1)
    return np.asarray(np.maximum(np.median(pixels[weakest >= np.percentile(weakest, 80)], 0), 1))


def lens_of(view: View) -> Lens:
    width, height = view.size
    focal = height / 2 / math.tan(math.radians(view.fov / 2))
    return Lens(view.lens or (focal, focal, width / 2, height / 2 - 1), view.distortion)


def pose_of(view: View) -> Floats:
    """Its rows are the picture's right, down and forward."""
    forward = np.subtract(view.target, view.eye) / math.dist(view.target, view.eye)
    right = np.cross(forward, view.up)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(forward, right), forward])


class _Pinhole:
    """Its pixels are those of a picture without distortion."""

    def __init__(self, view: View) -> None:
        self.lens, self._eye = lens_of(view), np.array(view.eye, float)
        self._matrix = self.lens.matrix @ pose_of(view)

    def outline(self, points: Floats) -> Floats:
        seen = (points - self._eye) @ self._matrix.T
        return np.asarray(cv2.convexHull((seen[:, :2] / seen[:, 2:]).astype(np.float32)))

    def point_at(self, pixel: Floats, height: float) -> Floats | None:
        ray = np.linalg.solve(self._matrix, [*pixel, 1])
        drop = height - self._eye[2]
        return self._eye + ray * drop / ray[2] if drop * ray[2] > 0 else None


def _best_patch(
    mask: Image, camera: _Pinhole, surface: Floats, shape: Floats, table_height: float
) -> Floats | None:
    """The patch whose outline is most as the thing would look there, unless another is as good."""
    # Where two colours meet, a thin line of a third appears.
    mask = np.asarray(cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8)))
    contours, _ = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)
    fits = []
    for contour in contours:
        x, y, width, height = cv2.boundingRect(contour)
        cut_off = min(x, y, mask.shape[1] - x - width, mask.shape[0] - y - height) == 0
        # The hull, so that something standing on a mat's rim takes no bite.
        hull = cv2.convexHull(contour)
        if cut_off or cv2.contourArea(hull) < _LEAST_PIXELS:
            continue
        hull = cv2.convexHull(camera.lens.straighten(hull).astype(np.float32))
        area, pixel = _area_and_centroid(hull)
        centre = camera.point_at(pixel, table_height + surface[:, 2].max())
        if centre is None:
            continue
        expected, middle = _area_and_centroid(camera.outline(centre + surface))
        if _FILLS[0] < area / max(expected, 1) < _FILLS[1]:
            # Nearer parts look larger, so a tall thing's centre is not its outline's.
            skewed = camera.point_at(middle, centre[2])
            outline = camera.outline(centre + shape)
            unlike = _unlikeness(hull[:, 0] - pixel, outline[:, 0] - _area_and_centroid(outline)[1])
            fits.append((unlike, centre if skewed is None else 2 * centre - skewed))
    fits.sort(key=lambda fit: fit[0])
    return fits[0][1] if len(fits) == 1 or (fits and fits[1][0] > fits[0][0] + _CLEARLY) else None


def _unlikeness(seen: Floats, expected: Floats) -> float:
    """How far two outlines around one centre lie apart, in pixels, from all directions.

    Blur takes the same from every side of a patch, so that counts for less.
    """
    apart = (seen @ _DIRECTIONS).max(axis=0) - (expected @ _DIRECTIONS).max(axis=0)
    return float(apart.std() + abs(apart.mean() + 1) / 3)


def _area_and_centroid(outline: Floats | Image) -> tuple[float, Floats]:
    moments = cv2.moments(outline)
    area = moments["m00"]
    return area, np.array([moments["m10"], moments["m01"]]) / max(area, 1e-9)
