"""A rig is the robot, its camera and the scene around them. A backend only chooses the rig."""

from abc import ABC, abstractmethod
from contextlib import closing
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from twin import registry
from twin.arrays import Image
from twin.backends.mirror import open_window
from twin.control.arm_model import ArmModel
from twin.control.model import RobotModel
from twin.control.robot import Camera, Robot, View
from twin.control.supervisor import Supervisor
from twin.control.surroundings import Surroundings
from twin.errors import DeviceFault, TwinError
from twin.settings.model import Settings
from twin.sim.camera import SimCamera, render
from twin.sim.description import SceneDescription, describe
from twin.sim.world import Moves, Snapshot, World
from twin.tasks.scene import PhysicsScene, Scene
from twin.tasks.user_side import camera_turns, turned


def build_model(settings: Settings) -> RobotModel:
    model: RobotModel = registry.load("robot", settings.robot.name)(settings.robot)
    entry = registry.entry("scenario", settings.scenario) if settings.scenario else {}
    if "check_arm" in entry and isinstance(model, ArmModel):
        check = registry.resolve(entry["check_arm"])
        try:
            check(model)
        except TwinError as error:
            raise TwinError(
                f"robot={settings.robot.name} does not suit {settings.scenario}. {error} On the "
                f"table it reaches from {model.reach[0]:g} to {model.reach[1]:g} m. Choose another "
                "arm, home or scenario."
            ) from None
    return model


def populate(world: World, model: RobotModel, settings: Settings) -> tuple[Any, PhysicsScene]:
    """Put the robot's body and the scenario's scene into an empty world."""
    body = registry.load("robot", settings.robot.name, "body")(world, model)
    scene = registry.load("scenario", settings.scenario, "scene")(world, body, model, settings)
    return body, scene


def describe_scene(world: World, model: RobotModel, scene: PhysicsScene) -> SceneDescription:
    return describe(world, model, scene.spectator_view())


def plan(model: RobotModel, settings: Settings) -> tuple[Surroundings, SceneDescription | None]:
    """For a robot outside this process: the things that the scenario puts around it."""
    if not settings.scenario:
        return Surroundings(), None
    with closing(World()) as world, closing(populate(world, model, settings)[1]) as scene:
        return world.surroundings(), describe_scene(world, model, scene)


def planned_surroundings(model: RobotModel, settings: Settings) -> Surroundings:
    return plan(model, settings)[0]


class Rig(ABC):
    robot: Robot[Any, Any]
    camera: Camera | None = None
    scene: Scene
    surroundings: Surroundings
    planned: SceneDescription | None = None
    on_wall_clock: bool = True
    physical: bool = False
    """People could get hurt, so the robot is armed only on request."""
    _model: RobotModel
    _settings: Settings

    def new_supervisor(self, model: RobotModel, settings: Settings) -> Supervisor:
        kind = registry.load("robot", settings.robot.name, "supervisor")
        supervisor, scene = kind(self.robot, model, settings.safety), self.scene
        supervisor.surroundings = replace(
            self.surroundings, hands=lambda: scene.state().get("hands")
        )
        return supervisor

    def restart(self, rng: np.random.Generator) -> None:  # noqa: B027
        """Start afresh, as far as the rig can."""

    def advance(self) -> None:  # noqa: B027
        """Let one step pass, where the world does not do that by itself."""

    @property
    def resting(self) -> bool:
        """Whether it is certain that a step would change nothing."""
        return False

    def picture(self) -> Image:
        """For people to watch, from the user's side."""
        if not self.camera:
            return np.full((480, 640, 3), 230, np.uint8)
        return turned(self.camera.frame(), self.camera_turns)

    @cached_property
    def camera_turns(self) -> int:
        """The quarter turns that show the camera's frames from the user's side."""
        return camera_turns(self.camera.frame(), self._model, self._settings) if self.camera else 0

    def snapshot(self) -> Snapshot | None:
        """Where everything is, if the world is simulated here."""
        return None

    def description(self) -> SceneDescription | None:
        """What the scene looks like, for the recording."""
        return self.planned

    def spectator_view(self) -> View | None:
        """For the layout of now, where the scene is simulated."""
        return None

    def take_moves(self) -> Moves | None:
        """The objects that have moved since the last call. None where no physics knows them."""
        return None

    def lose_robot(self) -> None:
        raise TwinError("Faults can be injected on the sim and emulated backends only.")

    @abstractmethod
    def close(self) -> None: ...


class SimRig(Rig):
    scene: PhysicsScene
    on_wall_clock = False

    def __init__(self, model: RobotModel, settings: Settings, has_camera: bool) -> None:
        self._model, self._settings, self._has_camera = model, settings, has_camera
        self.world = World()
        self._picture: tuple[int, Image] | None = None
        self._populate(np.random.default_rng(0))
        self._window = open_window(self.world, settings) if settings.gui else None

    def restart(self, rng: np.random.Generator) -> None:
        self.scene.close()
        self.world.clear()
        self._populate(rng)

    def _populate(self, rng: np.random.Generator) -> None:
        self.robot, self.scene = populate(self.world, self._model, self._settings)
        self.surroundings, self._robot_lost = self.world.surroundings(), False
        if self._has_camera:
            self.camera = SimCamera(self.world, self.scene.camera_view, self._settings.camera, rng)

    def advance(self) -> None:
        if self._robot_lost:
            raise DeviceFault("The robot stopped answering (faults.robot_lost_at).")
        self.world.step()
        if self._window:
            self._window.update()

    @property
    def resting(self) -> bool:
        return self.world.resting

    def picture(self) -> Image:
        if not self._picture or self._picture[0] != self.world.revision:
            self._picture = self.world.revision, render(self.world, self.scene.spectator_view())
        return self._picture[1].copy()

    def snapshot(self) -> Snapshot:
        return self.world.snapshot()

    def description(self) -> SceneDescription:
        return describe_scene(self.world, self._model, self.scene)

    def spectator_view(self) -> View:
        return self.scene.spectator_view()

    def take_moves(self) -> Moves:
        return self.world.take_moves()

    def lose_robot(self) -> None:
        self._robot_lost = True

    def close(self) -> None:
        if self._window:
            self._window.close()
        self.scene.close()
        self.world.close()
