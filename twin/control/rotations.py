"""Rotation matrices from and to the forms that actions and observations use."""

import math
from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats


def rotation_by(turn: Floats) -> Floats:
    """About `turn`, by its length in radians. SciPy's would cost a run a second to import."""
    x, y, z = turn.tolist()
    angle, cross = math.hypot(x, y, z), np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]])
    if not angle:
        return np.eye(3)
    return (
        np.eye(3)
        + math.sin(angle) / angle * cross
        + (1 - math.cos(angle)) / angle**2 * cross @ cross
    )


def quaternion(rotation: Floats) -> Floats:
    """x, y, z, w, with its largest part positive."""
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rotation.tolist()
    products = np.array(
        [
            [1 + xx - yy - zz, xy + yx, xz + zx, zy - yz],
            [xy + yx, 1 - xx + yy - zz, yz + zy, xz - zx],
            [xz + zx, yz + zy, 1 - xx - yy + zz, yx - xy],
            [zy - yz, xz - zx, yx - xy, 1 + xx + yy + zz],
        ]
    )
    row = products[products.diagonal().argmax()]
    return row / np.linalg.norm(row)


def rotation_vector(rotation: Floats | Sequence[Sequence[float]]) -> tuple[list[float], float]:
    """A 3×3 rotation as its axis times its angle, and the angle."""
    rows = rotation.tolist() if isinstance(rotation, np.ndarray) else rotation
    (xx, xy, xz), (yx, yy, yz), (zx, zy, zz) = rows
    axis = (zy - yz, xz - zx, yx - xy)
    twice_sine = math.hypot(*axis)
    angle = math.atan2(twice_sine, xx + yy + zz - 1)
    if twice_sine < 1e-9 and angle > 1:
        # At half a turn, each column of this lies along the axis.
        doubled = np.add(rotation, np.eye(3))
        column = doubled[:, doubled.diagonal().argmax()]
        return (column * angle / np.linalg.norm(column)).tolist(), angle
    scale = angle / twice_sine if twice_sine else 0.0
    return [axis[0] * scale, axis[1] * scale, axis[2] * scale], angle


def rotation_of(quaternion: Floats) -> Floats:
    """From x, y, z, w."""
    axis, w = quaternion[:3].astype(float), float(quaternion[3])
    sine = float(np.linalg.norm(axis))
    return rotation_by(axis * (2 * math.atan2(sine, w) / sine if sine else 0))
