"""The round shapes that a Thing can have, besides the cylinder."""

import math

import numpy as np

from twin.arrays import Floats

Profile = tuple[tuple[float, float], ...]
"""Radius and height of each ring, from the bottom up and in over the top."""

_ARC = [math.pi * step / 12 for step in range(1, 13)]
# In a unit cube. The ball is flat underneath, like an apple, and so stays where it is put.
PROFILES: dict[str, Profile] = {
    "ball": ((0.2, -0.5), *((math.sin(a) / 2, -math.cos(a) / 2) for a in _ARC[2:])),
    "bottle": ((0.5, -0.5), (0.5, 0.1), (0.22, 0.3), (0.22, 0.5), (0, 0.5)),
    "cup": ((0.38, -0.5), (0.5, 0.5), (0.45, 0.5), (0.35, -0.3), (0, -0.3)),
}


def profile_of(shape: str, width: float, height: float) -> Profile:
    return tuple((radius * width, z * height) for radius, z in PROFILES[shape])


def surface_of(profile: Profile) -> Floats:
    """Points around its centre."""
    turns = np.linspace(0, math.tau, 16, endpoint=False)
    return np.array([(r * math.cos(a), r * math.sin(a), z) for r, z in profile for a in turns])
