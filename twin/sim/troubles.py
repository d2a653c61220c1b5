"""What a real room and a real lens do to a clean picture."""

import math
from dataclasses import replace

import cv2
import numpy as np

from twin.arrays import Floats, Image
from twin.control.robot import View
from twin.control.vision import lens_of, pose_of
from twin.errors import TwinError
from twin.settings.control import CameraSettings

# The renderer's clipping planes.
_NEAR, _FAR = 0.05, 100
# Behind the arm, so that its shadow falls on what it works on.
_TO_THE_LAMP = np.array([-1.5, 1.35, 2.4])
# In metres: a surface is this far behind what shades it, a window's bars, and their blurred edge.
_BIAS, _BAR_PERIOD, _BAR_WIDTH, _PENUMBRA = 0.005, 0.23, 0.09, 0.008
_BARS_REACH = 3
# Shade is lit by the sky, and so is bluer.
_LOST = np.array([1, 0.95, 0.85], np.float32)


class Troubles:
    """Shadows, of all that can move and of a window's bars; then the lens's distortion and blur."""

    def __init__(self, view: View, settings: CameraSettings, rng: np.random.Generator) -> None:
        self._settings = settings
        angle, self._offset = rng.uniform(0, math.pi), rng.uniform(0, _BAR_PERIOD)
        self._across = np.array([math.cos(angle), math.sin(angle), 0], np.float32)
        self._sources, self._margins = None, (0, 0)
        if settings.distortion:
            sources = _straight_places(view, settings.distortion)
            beyond = np.maximum(-sources.min(axis=(0, 1)), sources.max(axis=(0, 1)) - view.size)
            self._margins = tuple(np.ceil(np.maximum(beyond, 0) + 2).astype(int).tolist())
            self._sources = (sources + self._margins).astype(np.float32)

    def widened(self, view: View) -> View:
        """What must be drawn so that the bent picture fills the frame."""
        (x, y), (fx, fy, cx, cy), (width, height) = self._margins, lens_of(view).pinhole, view.size
        return replace(view, size=(width + 2 * x, height + 2 * y), lens=(fx, fy, cx + x, cy + y))

    def through_lens(self, picture: Image) -> Image:
        if self._sources is not None:
            picture = cv2.remap(picture, self._sources, None, cv2.INTER_LINEAR)
        blur = self._settings.blur
        return np.asarray(cv2.GaussianBlur(picture, (0, 0), blur)) if blur else picture

    def lamp(self, view: View) -> View:
        eye = np.add(view.target, _TO_THE_LAMP)
        return View(tuple(eye), view.target, fov=28, size=(512, 512))

    def shade(self, picture: Image, depth: Floats, view: View, from_lamp: Floats) -> Image:
        points, lamp = _points(depth, view), self.lamp(view)
        projection = (lens_of(lamp).matrix @ pose_of(lamp)).astype(np.float32)
        seen = (points - np.array(lamp.eye, np.float32)) @ projection.T
        sources = seen[..., :2] / np.maximum(seen[..., 2:], _NEAR)
        nearest = cv2.remap(_metres(from_lamp), sources, None, cv2.INTER_NEAREST, borderValue=_FAR)
        hidden = (nearest < np.minimum(seen[..., 2], _FAR / 2) - _BIAS).astype(np.float32)
        from_bar = np.abs((points @ self._across + self._offset) % _BAR_PERIOD - _BAR_PERIOD / 2)
        barred = np.clip((_BAR_WIDTH / 2 - from_bar) / _PENUMBRA + 0.5, 0, 1)
        barred *= _metres(depth) < _BARS_REACH
        shade = np.maximum(cv2.GaussianBlur(hidden, (0, 0), 1.5), barred)
        lost = self._settings.shadows * shade[..., None] * _LOST
        return np.asarray(picture * (1 - lost), np.uint8)


def _straight_places(view: View, k1: float) -> Floats:
    """For each pixel, where a lens without distortion shows the same."""
    fx, fy, cx, cy = lens_of(view).pinhole
    rows, columns = np.indices(view.size[::-1])
    rays = np.dstack([(columns - cx) / fx, (rows - cy) / fy])
    bent = np.maximum(np.linalg.norm(rays, axis=2, keepdims=True), 1e-9)
    # Beyond a certain radius, OpenCV's model of a barrel folds back on itself.
    if k1 < (strongest := -4 / (27 * bent.max() ** 2)):
        raise TwinError(
            f"This camera is too wide for camera.distortion={k1:g}. Give {0.9 * strongest:.2g} or "
            "more."
        )
    radii = np.linspace(0, min(2 * bent.max(), (-3 * k1) ** -0.5 if k1 < 0 else math.inf), 2000)
    straight = np.interp(bent, radii + k1 * radii**3, radii)
    return np.asarray(rays * straight / bent * (fx, fy) + (cx, cy))


def _metres(depth: Floats) -> Floats:
    return np.asarray(_FAR * _NEAR / (_FAR - (_FAR - _NEAR) * depth.astype(float)), np.float32)


def _points(depth: Floats, view: View) -> Floats:
    """What each pixel shows, in the world's frame."""
    rows, columns = np.indices(depth.shape, np.float32)
    back = np.linalg.inv(lens_of(view).matrix @ pose_of(view)).astype(np.float32)
    rays = np.dstack([columns, rows, np.ones_like(rows)]) @ back.T
    return np.asarray(rays * _metres(depth)[..., None] + view.eye, np.float32)
