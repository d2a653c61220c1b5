"""A robot's emulator over PyBullet, and its camera, each in a process of its own.

A frame takes longer to draw than a device may take to answer. So one process runs physics and
the wire protocol, and another draws a mirror of that world and serves the pictures.
"""

import time
from contextlib import ExitStack, closing
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from twin import registry, system
from twin.backends.mirror import Mirror, open_window
from twin.backends.rig import build_model, populate
from twin.backends.worker import Worker
from twin.control.robot import View
from twin.settings.drivers import emulator_of
from twin.settings.loading import load_settings
from twin.settings.model import Settings
from twin.sim.camera import SimCamera
from twin.sim.world import PHYSICS_RATE, PHYSICS_STEPS, Moves, World
from twin.tasks.scene import Scene, SceneValues

_FRAME_SECONDS = 0.1
# From publishing a frame until a client has surely decoded it.
_STREAM_DELAY_SECONDS = 0.15


class Emulation(Scene):
    """The parent's handle on both, and their scene. It never waits, so its state is a step old."""

    def __init__(self, settings: Settings, has_camera: bool) -> None:
        values = settings.model_dump(mode="json")
        self._worker = Worker("robot emulator", f"{__name__}:serve_robot", values, has_camera)
        self.robot_settings, self.camera_address, self.camera_size = self._worker.greeting()
        self._state: SceneValues = {}
        self.moves: Moves = {}
        self.view: View | None = None
        self._arranged = 0
        self._asked = self.ready = False

    def inject(self, device: str, fault: str) -> None:
        """Make the "robot" or the "camera" fail in a way that its emulator knows."""
        self._worker.send((f"break_{device}", fault))

    def arrange(self, layout: SceneValues) -> None:
        self._worker.send(("arrange", layout))
        self._arranged += 1
        self.ready = False

    def steer(self, values: SceneValues) -> None:
        self._worker.send(("steer", values))

    def refresh(self) -> None:
        """Raises if the emulator has ended."""
        while self._worker.connection.poll():
            shown, self._state, moves, self.view = self._worker.receive()
            self.moves |= moves
            self._asked, self.ready = False, shown == self._arranged
        if not self._asked:
            self._worker.send(("state", None))
            self._asked = True

    def state(self) -> SceneValues:
        return self._state

    def close(self) -> None:
        self._worker.close()


def serve_robot(parent: Connection, values: dict[str, Any], has_camera: bool) -> None:
    settings = load_settings(values)
    with ExitStack() as stack:
        world = stack.enter_context(closing(World()))
        window = (
            stack.enter_context(closing(open_window(world, settings))) if settings.gui else None
        )
        mirror = None
        if has_camera:
            worker = Worker("camera emulator", f"{__name__}:serve_camera", values)
            mirror = Mirror(stack.enter_context(closing(worker)), world)
        body, scene = populate(world, build_model(settings), settings)
        emulator = registry.resolve(emulator_of(settings.robot))(body, settings.robot)
        stack.callback(emulator.close)
        # An emulator may need the driver to take more than its address, such as a free port.
        reach = {"address": emulator.address, **getattr(emulator, "driver_settings", {})}
        parent.send((reach, *(mirror.worker.receive() if mirror else (None, None))))

        start, physics_steps, arranged = system.now(), 0, 0
        view = None
        while True:
            while parent.poll():
                verb, argument = parent.recv()
                if verb == "state":
                    shown = mirror.shown if mirror else arranged
                    parent.send((shown, scene.state(), world.take_moves(), view))
                elif verb == "arrange":
                    scene.arrange(argument)
                    arranged, view = arranged + 1, scene.spectator_view()
                elif verb == "steer":
                    scene.steer(argument)
                elif verb == "break_robot":
                    emulator.inject(argument)
                elif verb == "break_camera" and mirror:
                    mirror.worker.send(("break", argument))
            emulator.poll(1 / PHYSICS_RATE)
            behind = int((system.now() - start) * PHYSICS_RATE) - physics_steps
            if behind > 0:
                world.advance(min(behind, PHYSICS_STEPS))
                physics_steps += min(behind, PHYSICS_STEPS)
            if mirror:
                mirror.update(arranged)
            if window:
                window.update()


def serve_camera(parent: Connection, values: dict[str, Any]) -> None:
    settings = load_settings(values)
    with (
        closing(World()) as world,
        closing(registry.load("camera", "opencv", "emulator")()) as server,
    ):
        _, scene = populate(world, build_model(settings), settings)
        rng = np.random.default_rng(settings.seed)
        camera = SimCamera(world, scene.camera_view, settings.camera, rng)
        server.publish(camera.frame())
        parent.send((server.address, camera.size))
        shown = 0
        while True:
            verb, argument = parent.recv()
            if verb == "break":
                server.inject(argument)
                continue
            began, (arranged, snapshot) = system.now(), argument
            world.mirror(snapshot)
            server.publish(camera.frame())
            rest = _FRAME_SECONDS - (system.now() - began)
            time.sleep(_STREAM_DELAY_SECONDS if arranged > shown else max(0, rest))
            shown = arranged
            parent.send(shown)
