"""The triangles of a scene's shapes, finer than those that the simulated camera draws."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.control.chain import origin_pose
from twin.sim import meshes
from twin.sim.description import Shape
from twin.viewing.mesh_files import read_mesh

_SIDES, _ARC = 24, 5
# Faces that meet at less than this angle are shaded as one curved surface.
_CREASE = math.cos(math.radians(40))
_MOST_TILES = 100


@dataclass(frozen=True)
class Surface:
    corners: Floats
    """Triangles × 3 × xyz, anticlockwise from outside."""
    normals: Floats
    colours: Floats
    """Triangles × RGB, from 0 to 1."""


def surface_of(shapes: Sequence[Shape], folder: Path | None) -> Surface:
    """`folder` holds the meshes that they name. Without it, the names are whole paths."""
    none: Floats = np.zeros((0, 3, 3))
    corners, normals, colours = [none], [none], [none[:, 0]]
    for shape in shapes:
        pose = origin_pose(np.array(shape.xyz), np.array(shape.rpy))
        triangles = _triangles(shape, folder) @ pose[:3, :3].T + pose[:3, 3]
        faces = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
        sound = (areas := np.linalg.norm(faces, axis=1)) > 1e-14
        corners.append(triangles[sound])
        normals.append(_smoothed(triangles[sound], faces[sound] / areas[sound, None]))
        colours.append(np.tile(shape.colour, (sound.sum(), 1)))
    return Surface(np.concatenate(corners), np.concatenate(normals), np.concatenate(colours))


def _triangles(shape: Shape, folder: Path | None) -> Floats:
    size = shape.size
    if shape.kind == "mesh":
        triangles = read_mesh(folder / Path(shape.file).name if folder else Path(shape.file)) * size
        return triangles[:, ::-1] if math.prod(size) < 0 else triangles
    if shape.kind == "box":
        corners = np.array(list(product((-0.5, 0.5), repeat=3))) * size
        sides = (0, 1, 3, 2), (4, 6, 7, 5), (0, 4, 5, 1), (2, 3, 7, 6), (0, 2, 6, 4), (1, 5, 7, 3)
        return corners[np.array(sides)[:, (0, 1, 2, 0, 2, 3)].reshape(-1, 3)]
    if shape.kind == "chequers":
        mesh = meshes.chequers(size[0], min(int(size[1]), _MOST_TILES), int(size[2]))
        return np.array(mesh["vertices"], float)[np.reshape(np.array(mesh["indices"]), (-1, 3))]
    if shape.kind == "turned":
        return _turned([(0, size[1]), *zip(size[::2], size[1::2], strict=True), (0, size[-1])])
    radius, half = size[0], 0 if shape.kind == "sphere" else size[1] / 2
    if shape.kind == "cylinder":
        rings = [(0, -half), (radius, -half), (radius, half), (0, half)]
        return _turned(rings, 2 * _SIDES if radius > 4 * half else _SIDES)
    tilts = np.linspace(0, math.pi / 2, _ARC + 1)
    dome = [(radius * math.cos(tilt), half + radius * math.sin(tilt)) for tilt in tilts]
    return _turned([*((out, -up) for out, up in dome[::-1]), *dome])


def _turned(rings: Sequence[tuple[float, float]], sides: int = _SIDES) -> Floats:
    """From (radius, z), bottom first."""
    turns = np.arange(sides) * math.tau / sides
    radius, z = np.array(rings).T[..., None]
    here = np.stack([radius * np.cos(turns), radius * np.sin(turns), z + 0 * turns], axis=-1)
    beside = np.roll(here, -1, axis=1)
    quads = [here[:-1], beside[:-1], beside[1:], here[:-1], beside[1:], here[1:]]
    return np.stack(quads, axis=2).reshape(-1, 3, 3)


def _smoothed(triangles: Floats, faces: Floats) -> Floats:
    """At each corner, the mean normal of the faces there that do not lie across a crease."""
    grid = np.round(triangles.reshape(-1, 3) * 1e6).astype(np.int64)
    order = np.lexsort(grid.T)
    grid, own = grid[order], np.repeat(faces, 3, axis=0)[order]
    point = np.cumsum(np.append(0, np.diff(grid, axis=0).any(axis=1)))[: len(grid)]
    # Each face counts by its angle at the corner, so that halving a quad changes nothing.
    one, other = (np.roll(triangles, turn, axis=1) - triangles for turn in (1, 2))
    angles = np.arctan2(np.linalg.norm(np.cross(one, other), axis=2), (one * other).sum(axis=2))
    weighted = own * (angles.reshape(-1, 1)[order] + 1e-9)
    sums = weighted.copy()
    for apart in range(1, _SIDES):
        first = np.flatnonzero(point[apart:] == point[:-apart])
        first = first[np.einsum("ij,ij->i", own[first], own[first + apart]) > _CREASE]
        sums[first] += weighted[first + apart]
        sums[first + apart] += weighted[first]
    normals = np.empty_like(sums)
    normals[order] = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    return normals.reshape(-1, 3, 3)
