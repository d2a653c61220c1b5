"""A world's double in another process, where slow drawing cannot hold up the physics."""

from contextlib import closing
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from twin.backends.worker import Worker
from twin.settings.loading import load_settings
from twin.settings.model import Settings
from twin.sim.world import World


class Mirror:
    """Sends one snapshot at a time, and knows which layout the other side shows."""

    def __init__(self, worker: Worker, world: World) -> None:
        self.worker, self._world = worker, world
        self.shown, self._drawing, self._revision = 0, False, -1

    def update(self, arranged: int = 0) -> None:
        if self._drawing and self.worker.connection.poll():
            self.shown, self._drawing = self.worker.receive(), False
        if not self._drawing and (self._revision != self._world.revision or self.shown < arranged):
            self.worker.send(("draw", (arranged, self._world.snapshot())))
            self._drawing, self._revision = True, self._world.revision

    def close(self) -> None:
        self.worker.close()


def open_window(world: World, settings: Settings) -> Mirror:
    worker = Worker("PyBullet window", f"{__name__}:serve_window", settings.model_dump(mode="json"))
    worker.greeting()
    return Mirror(worker, world)


def serve_window(parent: Connection, values: dict[str, Any]) -> None:
    from twin.backends.rig import build_model, populate

    settings = load_settings(values)
    with closing(World(gui=True)) as world:
        bullet = world.bullet
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_RENDERING, 0)
        view = populate(world, build_model(settings), settings)[1].spectator_view()
        x, y, z = offset = np.subtract(view.eye, view.target)
        yaw, pitch = np.degrees([np.arctan2(x, -y), -np.arctan2(z, np.hypot(x, y))])
        bullet.resetDebugVisualizerCamera(0.7 * np.linalg.norm(offset), yaw, pitch, view.target)
        bullet.configureDebugVisualizer(bullet.COV_ENABLE_RENDERING, 1)
        parent.send(None)
        while True:
            _, (arranged, snapshot) = parent.recv()
            try:
                world.mirror(snapshot)
            except bullet.error:
                return  # The window was closed.
            parent.send(arranged)
