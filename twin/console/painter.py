"""Draws the twin for the console, in a process of its own and at the lowest priority."""

from contextlib import closing
from multiprocessing.connection import Connection
from typing import Any

import cv2

from twin import system
from twin.arrays import Image


def as_jpeg(image: Image) -> bytes:
    return bytes(cv2.imencode(".jpg", image[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 82])[1])


def serve(parent: Connection, values: dict[str, Any]) -> None:
    """Answers each pose with a picture: a whole simulated world's, or a measured robot's."""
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
        while True:
            pose = parent.recv()
            if isinstance(pose, dict):
                body.show(pose)
            else:
                world.mirror(pose)
            parent.send(as_jpeg(render(world, scene.spectator_view())))
