"""Finds the nearest triangle at each sample of a picture, in NumPy.

PyBullet's own software renderer has no anti-aliasing, and OpenGL needs a screen or a driver. The
method is homogeneous rasterisation (Olano and Greer, 1997), which needs no clipping.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats, Indices


class Window(NamedTuple):
    left: int
    top: int
    right: int
    bottom: int


class Triangles:
    """Those that face the eye. `corners` is triangles × 3 × (x·z, y·z, z), with y downwards."""

    def __init__(self, corners: Floats, nearness: Floats | None = None) -> None:
        """`nearness` is positive, for each corner. Without it, it is 1/z, as in perspective."""
        edges = np.cross(corners[:, (1, 2, 0)], corners[:, (2, 0, 1)])
        volume = np.einsum("ij,ij->i", edges[:, 0], corners[:, 0])
        ahead = corners[..., 2] > 1e-6
        self.kept: Indices = np.flatnonzero((volume < -1e-12) & ahead.any(axis=1))
        corners, ahead = corners[self.kept], ahead[self.kept]
        self._edges, self._volume = -edges[self.kept], -volume[self.kept]
        self._edges[..., 0][self._edges[..., 0] == 0] = 1e-30
        self._nearness = self.plane(
            np.ones(ahead.shape) if nearness is None else nearness[self.kept]
        )
        # One that passes behind the eye may cover any part of the picture.
        flat = corners[..., :2] / np.where(ahead, corners[..., 2], 1)[..., None]
        whole = ahead.all(axis=1, keepdims=True)
        self._from = np.where(whole, np.ceil(flat.min(axis=1) - 0.5), -np.inf)
        self._until = np.where(whole, np.ceil(flat.max(axis=1) - 0.5), np.inf)

    def plane(self, values: Floats) -> Floats:
        """For values at the kept corners: (a, b, c), where a·x + b·y + c is the value over z."""
        return np.asarray(np.einsum("ij,ijk->ik", values, self._edges) / self._volume[:, None])

    def nearest(self, window: Window) -> tuple[NDArray[np.int32], NDArray[np.float32]]:
        """Each sample's place in `kept`, and its nearness. Both are 0 where there is nothing."""
        width, height = window.right - window.left, window.bottom - window.top
        first, last = (np.clip(ends, window[:2], window[2:]) for ends in (self._from, self._until))
        inside = np.flatnonzero((last > first).all(axis=1))
        tops, rows = first[inside, 1].astype(int), (last - first)[inside, 1].astype(int)
        faces, y = np.repeat(inside, rows), _counting(tops, rows)

        a, b, c = self._edges[faces].T
        crossing = np.ceil(-(b * (y + 0.5) + c) / a - 0.5)
        start = np.where(a > 0, crossing, -np.inf).max(axis=0).clip(window.left, window.right)
        end = np.where(a < 0, crossing, np.inf).min(axis=0).clip(start, window.right)
        lengths = (end - start).astype(int)

        a, b, c = self._nearness[faces].T
        # Positive floats sort as their bits do, so one maximum finds nearness and triangle both.
        found = np.empty((lengths.sum(), 2), "<i4")
        samples = _counting((y - window.top) * width + start.astype(int) - window.left, lengths)
        at_zero = a * (window.left + 0.5 - (y - window.top) * width) + b * (y + 0.5) + c
        near = np.repeat(a, lengths)
        near *= samples
        near += np.repeat(at_zero, lengths)
        found[:, 0], found.view("<f4")[:, 1] = np.repeat(faces.astype(np.int32), lengths), near
        best = np.zeros((height, width, 2), "<i4")
        np.maximum.at(best.view("<i8").ravel(), samples, found.view("<i8").ravel())
        return best[..., 0], best.view("<f4")[..., 1]


def _counting(starts: Indices, lengths: Indices) -> Indices:
    """The ranges from each start on, one after another."""
    counted = np.repeat(starts - (lengths.cumsum() - lengths), lengths)
    counted += np.arange(len(counted))
    return counted
