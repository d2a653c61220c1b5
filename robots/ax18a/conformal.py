"""As much of conformal geometric algebra, Cl(4,1), as inverse kinematics needs.

A multivector is 32 coefficients. The bits of an index name its basis vectors: e1, e2, e3, e+, e−.
Spheres and planes are vectors, and the outer product of several is their intersection.
"""

import math

import numpy as np

from twin.arrays import Floats

_BLADES = np.arange(32)
_EUCLIDEAN = np.array([1, 2, 4])
_PLUS, _MINUS = 8, 16


def _product_sign(left: int, right: int) -> int:
    swaps = sum(((left >> shift) & right).bit_count() for shift in range(1, 5))
    return -1 if (swaps + bool(left & right & _MINUS)) % 2 else 1


# Blade i of the left factor times blade _PARTNER[i, k] of the right gives blade k.
_PARTNER = _BLADES[:, None] ^ _BLADES
_GEOMETRIC = np.array([[_product_sign(i, i ^ k) for k in range(32)] for i in range(32)], float)
_OUTER = _GEOMETRIC * (_BLADES[:, None] & _PARTNER == 0)
_CONTRACTION = _GEOMETRIC * (_BLADES[:, None] & _PARTNER == _BLADES[:, None])
_PSEUDOSCALAR = np.eye(32)[31]
_SQUARES = _GEOMETRIC[:, 0].copy()


def geometric(left: Floats, right: Floats) -> Floats:
    return left @ (_GEOMETRIC * right[_PARTNER])


def outer(left: Floats, right: Floats) -> Floats:
    return left @ (_OUTER * right[_PARTNER])


def contraction(left: Floats, right: Floats) -> Floats:
    return left @ (_CONTRACTION * right[_PARTNER])


def _vector(euclidean: Floats, origin: float, infinity: float) -> Floats:
    vector = np.zeros(32)
    vector[_EUCLIDEAN] = euclidean
    vector[_PLUS], vector[_MINUS] = infinity - origin / 2, infinity + origin / 2
    return vector


_INFINITY = _vector(np.zeros(3), 0, 1)


def sphere(centre: Floats, radius: float) -> Floats:
    return _vector(centre, 1, (float(centre @ centre) - radius**2) / 2)


def plane(normal: Floats, distance: float = 0) -> Floats:
    return _vector(normal, 0, distance)


class Circle:
    """Where two spheres or planes meet."""

    def __init__(self, first: Floats, second: Floats) -> None:
        # Both depend linearly on the third thing, so each blade's part is worked out once.
        circle = outer(first, second)
        self._pairs = np.array([geometric(outer(circle, b), _PSEUDOSCALAR) for b in np.eye(32)])
        self._directions = np.array([contraction(_INFINITY, pair) for pair in self._pairs])

    def meet(self, third: Floats) -> list[Floats]:
        """Its two points on a third sphere or plane, or none where they do not meet."""
        pair, direction = third.dot(self._pairs), third.dot(self._directions)
        square = pair.dot(pair * _SQUARES)
        if square < 0 or not np.count_nonzero(direction[_EUCLIDEAN]):
            return []
        middle, offset = geometric(pair, direction), math.sqrt(square) * direction
        points = (middle + offset, middle - offset)
        return [point[_EUCLIDEAN] / (point[_MINUS] - point[_PLUS]) for point in points]


def angle(start: Floats, end: Floats, axis: Floats) -> float:
    """From one direction to another about a unit axis: atan2 of outer and inner product."""
    (a, b, c), (d, e, f), (x, y, z) = start.tolist(), end.tolist(), axis.tolist()
    area = (b * f - c * e) * x + (c * d - a * f) * y + (a * e - b * d) * z
    return math.atan2(area, a * d + b * e + c * f)
