"""Smooth motion: timed by minimum jerk, or as a dynamical system whose goal may change."""

import math

import numpy as np

from twin.arrays import Floats
from twin.errors import TwinError


class LinearSystem:
    """ẋ = A(x − x*), which reaches x* from everywhere because A is negative definite."""

    def __init__(self, matrix: Floats) -> None:
        self.matrix = np.array(matrix, float)
        if not np.linalg.eigvalsh(self.matrix + self.matrix.T).max() < 0:
            raise TwinError("A dynamical system's matrix must be negative definite.")

    def velocity(self, position: Floats, attractor: Floats, top_speed: float = np.inf) -> Floats:
        """A speed limit keeps the direction, and so the path."""
        velocity = self.matrix @ (np.asarray(position, float) - attractor)
        speed = math.hypot(*velocity.tolist())
        return velocity * (top_speed / speed) if speed > top_speed else velocity


def minimum_jerk(progress: float) -> float:
    """The share of the way that a move has covered, at this share of its duration."""
    t = min(1.0, max(0.0, progress))
    return t**3 * (10 - 15 * t + 6 * t**2)
