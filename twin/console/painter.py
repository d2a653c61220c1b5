"""Draws the twin for the console, in a process of its own and at the lowest priority."""

from contextlib import closing
from multiprocessing.connection import Connection
from typing import Any

import cv2
import numpy as np

from twin import system
from twin.arrays import Floats, Image

# In radians or metres, about a pixel. A measured robot that stands trembles by less.
_VISIBLE_MOVE = 0.003
_DRAWN = ("joints", "gripper", "pose", "tilt")


def as_jpeg(image: Image) -> bytes:
    return bytes(cv2.imencode(".jpg", image[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 82])[1])


def serve(parent: Connection, values: dict[str, Any]) -> None:
    """Answers each pose with a picture: a whole simulated world's, or a measured robot's.

    The answer is empty where the last picture still holds.
    """
    from twin.backends.rig import build_model, populate
    from twin.settings.loading import load_settings
    from twin.sim.camera import render
    from twin.sim.world import World

    settings = load_settings(values)
    system.lower_priority()
    with closing(World()) as world:
        body, scene = populate(world, build_model(settings), settings)
        if settings.backend != "sim":
            world.hide_all_but(body.body)  # Where the real objects are, only the camera knows.
        drawn: Floats | None = None
        while True:
            pose = parent.recv()
            if isinstance(pose, dict):
                now = np.concatenate([pose[name] for name in _DRAWN if name in pose])
                if drawn is not None and np.abs(now - drawn).max() < _VISIBLE_MOVE:
                    parent.send(b"")
                    continue
                drawn = now
                body.show(pose)
            else:
                world.mirror(pose)
            parent.send(as_jpeg(render(world, scene.spectator_view())))
