"""Shapes to draw, as `createVisualShape` takes them.

PyBullet never lets go of a mesh that it was given. So each is made once and given again, or memory
would grow with every new world.
"""

import math
from functools import cache
from itertools import pairwise, product

import numpy as np

Mesh = dict[str, object]
"""`vertices`, `indices` and `normals`."""
_PADDING = 0.001


@cache
def cylinder(radius: float, height: float, sides: int = 48) -> Mesh:
    """PyBullet's own cylinder shares its normals between lid and wall, and looks like a cone."""
    rim = [(math.cos(math.tau * i / sides), math.sin(math.tau * i / sides)) for i in range(sides)]
    top = [(radius * x, radius * y, height / 2) for x, y in rim]
    bottom = [(x, y, -z) for x, y, z in top]
    indices: list[int] = []
    for i in range(sides):
        upper, following = 2 * sides + i, 2 * sides + (i + 1) % sides
        indices += [upper, upper + sides, following, following, upper + sides, following + sides]
    for i in range(1, sides - 1):
        indices += [0, i, i + 1, sides, sides + i + 1, sides + i]
    normals = [(0, 0, 1)] * sides + [(0, 0, -1)] * sides + [(x, y, 0) for x, y in rim] * 2
    return {"vertices": (top + bottom) * 2, "indices": indices, "normals": normals}


@cache
def turned(profile: tuple[tuple[float, float], ...], sides: int = 24) -> Mesh:
    """Rings of (radius, z) around the z axis, in order from the bottom over the top."""
    rim = [(math.cos(math.tau * i / sides), math.sin(math.tau * i / sides)) for i in range(sides)]
    vertices: list[tuple[float, float, float]] = []
    normals, indices = [], []
    for lower, upper in pairwise(((0, profile[0][1]), *profile)):
        out, up = np.array([upper[1] - lower[1], lower[0] - upper[0]]) / math.dist(lower, upper)
        for i in range(sides):
            here, beside = len(vertices) + i, len(vertices) + (i + 1) % sides
            indices += [here, beside, beside + sides, here, beside + sides, here + sides]
        vertices += [(radius * x, radius * y, z) for radius, z in (lower, upper) for x, y in rim]
        normals += [(out * x, out * y, up) for x, y in rim] * 2
    return {"vertices": vertices, "indices": indices, "normals": normals}


@cache
def hull(profile: tuple[tuple[float, float], ...]) -> Mesh:
    """To collide with. PyBullet pads a hull by a millimetre, so it is made that much smaller."""
    top = max(z for _, z in profile)
    rings = [(max(radius - _PADDING, 0), z * (1 - _PADDING / top)) for radius, z in profile]
    turns = [math.tau * i / 16 for i in range(16)]
    return {"vertices": [(r * math.cos(a), r * math.sin(a), z) for r, z in rings for a in turns]}


@cache
def capsule(radius: float, length: float, sides: int) -> Mesh:
    """Along z. PyBullet's own capsule has so many faces that it is slow to draw."""
    tilts = np.linspace(0, math.pi / 2, sides // 4 + 1)
    rings = [(-tilt, -length / 2) for tilt in tilts[::-1]] + [(tilt, length / 2) for tilt in tilts]
    vertices, normals, indices = [], [], []
    for tilt, middle in rings:
        for turn in np.arange(sides) * math.tau / sides:
            x, y = math.cos(tilt) * math.cos(turn), math.cos(tilt) * math.sin(turn)
            normals.append((x, y, math.sin(tilt)))
            vertices.append((radius * x, radius * y, radius * math.sin(tilt) + middle))
    for i in range(len(vertices) - sides):
        beside = i - i % sides + (i + 1) % sides
        indices += [i, beside, beside + sides, i, beside + sides, i + sides]
    return {"vertices": vertices, "indices": indices, "normals": normals}


@cache
def chequers(width: float, count: int, shade: int) -> Mesh:
    """The tiles of one shade, 0 or 1, in a square floor of `count` tiles a side."""
    side = width / count
    vertices = [
        ((i + di) * side - width / 2, (j + dj) * side - width / 2, 0)
        for i, j in product(range(count), repeat=2)
        if (i + j) % 2 == shade
        for di, dj in ((0, 0), (1, 0), (1, 1), (0, 1))
    ]
    indices = [i + k for i in range(0, len(vertices), 4) for k in (0, 1, 2, 0, 2, 3)]
    return {"vertices": vertices, "indices": indices, "normals": [(0, 0, 1)] * len(vertices)}
