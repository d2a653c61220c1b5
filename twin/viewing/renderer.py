"""Draws posed parts under one sun, with soft shadows and several samples at every edge."""

import math
from collections.abc import Sequence
from itertools import pairwise

import cv2
import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats, Image
from twin.control.robot import View
from twin.viewing.raster import Triangles, Window
from twin.viewing.shapes import Surface

_SKY = (0.86, 0.89, 0.93)
_SUN_ABOVE, _SUN_ASIDE = math.radians(58), math.radians(-70)
# Samples at a time, so that the arrays stay in the processor's cache.
_BAND = 150_000
_BLUR = 5
# Added to heights towards the sun, which must be positive.
_LIFT = 200.0


def _axes(ahead: Floats, up: Sequence[float]) -> Floats:
    """Right, down and ahead."""
    right = np.cross(ahead, up)
    axes = np.array([right, np.cross(ahead, right), ahead])
    return np.asarray(axes / np.linalg.norm(axes, axis=1, keepdims=True))


def _bands(window: Window, samples: int) -> list[Window]:
    rows = max(1, _BAND // (samples**2 * (window.right - window.left)))
    return [
        window._replace(top=top, bottom=min(top + rows, window.bottom))
        for top in range(window.top, window.bottom, rows)
    ]


def _around(points: Floats, margin: int, size: tuple[int, int]) -> Window | None:
    """Of a picture, the part that holds these (x, y)."""
    if not len(points):
        return None
    ends = np.array([points.min(axis=0) - margin, points.max(axis=0) + margin + 1])
    window = Window(*ends.clip(0, size).astype(int).ravel().tolist())
    return window if window.right > window.left and window.bottom > window.top else None


class Renderer:
    """While the view stays, only what has moved and its shadow are drawn again."""

    def __init__(self, parts: Sequence[Surface], first: View, samples: int) -> None:
        """The picture has the size of `first`, and the sun stands to its left."""
        self._parts, self._samples, self._size = parts, samples, first.size
        ends = np.cumsum([0, *(len(part.corners) for part in parts)])
        self._slices = [slice(*pair) for pair in pairwise(ends)]
        self._corners, self._normals = np.zeros((2, ends[-1], 3, 3))
        self._colours = 255 * np.concatenate([part.colours for part in parts], dtype=np.float32)
        x, y, _ = np.subtract(first.eye, first.target)
        turn, level = math.atan2(y, x) + _SUN_ASIDE, math.cos(_SUN_ABOVE)
        self._sun = np.array([level * math.cos(turn), level * math.sin(turn), math.sin(_SUN_ABOVE)])
        self._texels = texels = min(max(round(1.3 * first.size[1]), 400), 3000)
        self._shaded_width = 1.7 * max(math.dist(first.eye, first.target), 0.7)
        self._heights = np.zeros((texels, texels), np.float32)
        self._moments = np.zeros((texels, texels, 2), np.float32)
        self._picture = np.zeros((*first.size[::-1], 3), np.uint8)
        self._texel_of = np.zeros((2, *first.size[::-1]), np.float32)
        self._view: View | None = None
        self._poses = np.full((len(parts), 4, 4), np.inf)

    def draw(self, poses: Floats, view: View) -> Image:
        """`poses` is parts × 4 × 4, and all zero for a part that is not shown."""
        moved, places = np.flatnonzero((poses != self._poses).any(axis=(1, 2))), []
        for index in moved.tolist():
            part, faces, pose = self._parts[index], self._slices[index], poses[index]
            if self._poses[index, 3, 3]:
                places.append(self._corners[faces].reshape(-1, 3).copy())
            self._corners[faces].flat = part.corners.reshape(-1, 3) @ pose[:3, :3].T + pose[:3, 3]
            self._normals[faces].flat = part.normals.reshape(-1, 3) @ pose[:3, :3].T
            if pose[3, 3]:
                places.append(self._corners[faces].reshape(-1, 3))
        self._poses = poses.copy()
        window: Window | None = Window(0, 0, *self._size)
        if view != self._view:
            self._aim(view)
            self._cast_shadows(Window(0, 0, self._texels, self._texels))
        else:
            window = self._disturbed(np.concatenate(places)) if places else None
        if window:
            self._paint(window, view)
        return self._picture.copy()

    def _aim(self, view: View) -> None:
        self._view, self._eye = view, np.array(view.eye)
        width, height = np.multiply(self._size, self._samples)
        # The scenes' views are made for 4:3, and a narrower picture keeps their width.
        focus = min(height, 0.85 * width) / 2 / math.tan(math.radians(view.fov) / 2)
        lens = np.array([[focus, 0, width / 2], [0, focus, height / 2], [0, 0, 1]])
        self._to_picture = lens @ _axes(view.target - self._eye, view.up)
        scale = self._texels / self._shaded_width
        self._to_map = _axes(-self._sun, (0, 0, 1)) * [[scale], [scale], [-1]]
        # By whole texels, or shadows would shimmer as the view moves.
        self._map_shift = np.round([self._texels / 2] * 2 + [0] - self._to_map @ view.target)

    def _in_map(self, points: Floats) -> Floats:
        """Texels across and down, and metres towards the sun."""
        return np.asarray(points @ self._to_map.T + self._map_shift)

    def _disturbed(self, points: Floats) -> Window | None:
        """Where the picture may change, when things have come to these points or left them."""
        seen = (points - self._eye) @ self._to_picture.T
        if (seen[:, 2] < 1e-3).any():
            pixels = np.array([(0, 0), self._size])
        else:
            pixels = seen[:, :2] / seen[:, 2:] / self._samples
        if region := _around(self._in_map(points)[:, :2], 1, (self._texels, self._texels)):
            before = self._heights.copy()
            self._cast_shadows(region)
            changed = cv2.dilate(
                (self._heights != before).view(np.uint8), np.ones((_BLUR + 6,) * 2)
            )
            shaded = cv2.remap(changed, *self._texel_of, cv2.INTER_NEAREST)
            x, y, width, height = cv2.boundingRect(shaded)
            pixels = np.vstack([pixels, (x, y), (x + width, y + height)]) if width else pixels
        return _around(pixels, 2, self._size)

    def _cast_shadows(self, region: Window) -> None:
        """A variance shadow map (Donnelly and Lauritzen, 2006), which can be blurred."""
        corners = self._in_map(self._corners.reshape(-1, 3)).reshape(-1, 3, 3)
        heights = corners[..., 2] + _LIFT
        corners[..., 2] = 1
        triangles = Triangles(corners, heights)
        for band in _bands(region, 1):
            lifted = triangles.nearest(band)[1]
            self._heights[band.top : band.bottom, band.left : band.right] = lifted - _LIFT
        moments = cv2.merge([self._heights, self._heights * self._heights])
        self._moments = cv2.GaussianBlur(moments, (_BLUR, _BLUR), 0)

    def _paint(self, window: Window, view: View) -> None:
        corners = (self._corners.reshape(-1, 3) - self._eye) @ self._to_picture.T
        triangles = Triangles(corners.reshape(-1, 3, 3))
        if not len(triangles.kept):
            self._picture[:] = np.multiply(_SKY, 255)
            return
        normals = self._normals[triangles.kept]
        back = -_axes(view.target - self._eye, view.up)[2]
        halfway = (back + self._sun) / np.linalg.norm(back + self._sun)
        ambient = 0.5 + 0.11 * normals[..., 2] + 0.2 * np.maximum(normals @ back, 0)
        direct = 0.28 * np.maximum(normals @ self._sun, 0)
        direct += 0.12 * np.maximum(normals @ halfway, 0) ** 24
        planes = [triangles.plane(ambient), triangles.plane(direct), self._colours[triangles.kept]]
        table = np.ascontiguousarray(np.hstack(planes).T, np.float32)
        for band in _bands(window, self._samples):
            self._paint_band(band, triangles, table)

    def _paint_band(self, band: Window, triangles: Triangles, table: Floats) -> None:
        count, pixels = self._samples, np.s_[band.top : band.bottom, band.left : band.right]
        faces, nearness = triangles.nearest(Window(*(count * side for side in band)))
        x = count * np.arange(band.left, band.right, dtype=np.float32) + 0.5
        y = count * np.arange(band.top, band.bottom, dtype=np.float32) + 0.5
        first, near = faces[::count, ::count].copy(), nearness[::count, ::count].copy()
        colours, texels = self._shade(table, first, near, x[None], y[:, None])
        self._texel_of[0][pixels], self._texel_of[1][pixels] = texels

        # A pixel that lies in one triangle needs no more than that one sample.
        down, across = np.divmod(np.arange(count**2), count)
        mixed = np.zeros(first.shape, bool)
        for row, column in zip(down[1:], across[1:], strict=True):
            mixed |= faces[row::count, column::count] != first
        rows, columns = np.nonzero(mixed)
        for some in range(0, len(rows), 30_000):  # OpenCV's limit on a side.
            r, c = rows[some : some + 30_000], columns[some : some + 30_000]
            at = count * r + down[:, None], count * c + across[:, None]
            places = x[c] + across[:, None].astype(x.dtype), y[r] + down[:, None].astype(y.dtype)
            colours[r, c] = self._shade(table, faces[at], nearness[at], *places)[0].mean(axis=0)
        self._picture[pixels] = cv2.convertScaleAbs(colours)

    def _shade(
        self, table: Floats, faces: NDArray[np.int32], nearness: Floats, x: Floats, y: Floats
    ) -> tuple[Floats, tuple[Floats, Floats]]:
        """Samples' colours, and where they lie in the shadow map."""
        depth = 1 / np.maximum(nearness, 1e-4)
        rays = (self._to_map @ np.linalg.inv(self._to_picture)).tolist()
        origin = (self._in_map(self._eye) - (0.5, 0.5, 0)).tolist()
        u, v, height = (
            (a * x + (b * y + c)) * depth + start
            for (a, b, c), start in zip(rays, origin, strict=True)
        )
        outside = (-_LIFT, _LIFT**2)
        mean, square = cv2.split(cv2.remap(self._moments, u, v, cv2.INTER_LINEAR, None, 0, outside))
        variance = np.maximum(square - mean * mean, 2e-6)
        hidden = np.maximum(mean - height - self._shaded_width / self._texels, 0)
        # The lowest part is cut off, since that is where this method lets light through.
        lit = np.maximum(1.25 * variance / (variance + hidden * hidden) - 0.25, 0)
        a, b, c, d, e, f, *colour = table.take(faces.astype(np.intp), axis=1, mode="clip")
        light = ((a * x + b * y + c + lit * (d * x + e * y + f)) * depth).clip(0.2, 1.15)
        colours = cv2.merge([part * light for part in colour])
        if not nearness.all():
            colours[nearness == 0] = np.multiply(_SKY, 255)
        return colours, (u, v)
