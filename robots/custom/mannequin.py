"""An arm in a PyBullet client of its own, which is posed and measured but never simulated."""

import itertools
from collections.abc import Iterable, Mapping
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.bullet import Client
from twin.errors import TwinError

# Shapes are measured by their distance from a wall, which stands this far off (m).
_FAR = 20.0
# A little more than the guard keeps between two links (m).
_TOUCHING = 0.004


class Mannequin:
    def __init__(self, urdf: Path, source: Path) -> None:
        self._bullet = bullet = Client()
        try:
            flags = bullet.URDF_IGNORE_VISUAL_SHAPES | bullet.URDF_USE_INERTIA_FROM_FILE
            self._body = bullet.loadURDF(str(urdf), useFixedBase=True, flags=flags)
        except bullet.error:
            bullet.close()
            raise TwinError(f"PyBullet cannot load {source}. Check its meshes.") from None
        infos = [bullet.getJointInfo(self._body, i) for i in range(bullet.getNumJoints(self._body))]
        self._joints = {info[1].decode(): info[0] for info in infos}
        self._links = {info[12].decode(): info[0] for info in infos}
        self._wall = bullet.createMultiBody(0, bullet.createCollisionShape(bullet.GEOM_PLANE))

    def pose(self, positions: Mapping[str, float]) -> None:
        for name, position in positions.items():
            self._bullet.resetJointState(self._body, self._joints[name], position)

    def frame(self, link: str) -> Floats:
        state = self._bullet.getLinkState(self._body, self._links[link], 0, 1)
        frame = np.eye(4)
        frame[:3, :3] = np.reshape(self._bullet.getMatrixFromQuaternion(state[5]), (3, 3))
        frame[:3, 3] = state[4]
        return frame

    def extent(self, links: Iterable[str], direction: Floats) -> float:
        """How far the links' shapes go along a unit vector. It is −inf if they have none."""
        bullet, (x, y, z) = self._bullet, direction.tolist()
        turn = np.array([y, -x, 0, 1 - z] if z < 1 - 1e-12 else [1, 0, 0, 0])
        bullet.resetBasePositionAndOrientation(
            self._wall, _FAR * direction, turn / np.linalg.norm(turn)
        )
        gaps = [
            point[8]
            for link in links
            for point in bullet.getClosestPoints(
                self._body, self._wall, 2 * _FAR, self._links[link]
            )
        ]
        return float(_FAR - min(gaps, default=np.inf))

    def corners(self, link: str) -> Floats:
        """8 × 3: the box around a link's shapes, in its own frame."""
        frame = self.frame(link)
        sides = [
            [sign * self.extent([link], sign * axis) - axis @ frame[:3, 3] for sign in (-1, 1)]
            for axis in frame[:3, :3].T
        ]
        return np.array(list(itertools.product(*sides)))

    def touch(self, first: str, second: str) -> bool:
        links = self._links[first], self._links[second]
        return bool(self._bullet.getClosestPoints(self._body, self._body, _TOUCHING, *links))

    def close(self) -> None:
        self._bullet.close()
