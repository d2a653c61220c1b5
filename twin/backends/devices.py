"""The rigs that go through the drivers: to real devices, or to their emulators."""

from contextlib import ExitStack, closing
from typing import Any, TypeVar

from twin import registry
from twin.backends.emulation import Emulation
from twin.backends.rig import Rig, plan
from twin.control.model import RobotModel
from twin.control.robot import Camera, Robot, View
from twin.errors import TwinError
from twin.settings.drivers import driver_entry
from twin.settings.model import Settings
from twin.sim.world import Moves
from twin.tasks.scene import Scene

_Part = TypeVar("_Part", bound=Robot[Any, Any] | Camera | Scene)


def open_robot(model: RobotModel, settings: Settings) -> Robot[Any, Any]:
    robot = settings.robot
    entry = driver_entry(robot.name, robot.driver)
    if not robot.address:
        form = entry.get("address", f"the {robot.name}'s serial port or host")
        named = f"{robot.name} robot.driver={robot.driver}" if robot.driver else robot.name
        hint = f" To rehearse, `twin emulate {named}` prints one." if "emulator" in entry else ""
        raise TwinError(f"The real backend needs robot.address: {form}. There is no default.{hint}")
    return registry.resolve(entry["target"])(model, robot)


def open_camera(address: str | None, size: tuple[int, int] = (640, 480)) -> Camera:
    if not address:
        raise TwinError(
            "This scenario needs camera.address on the real backend: a device index such as 0, "
            "a stream's URL, or an .sdp file. There is no default."
        )
    return registry.load("camera", "opencv")(address, size)


class RealRig(Rig):
    physical = True

    def __init__(self, model: RobotModel, settings: Settings, has_camera: bool) -> None:
        self._model, self._settings = model, settings
        self.surroundings, self.planned = plan(model, settings)
        with ExitStack() as self._opened:
            self._connect(model, settings, has_camera)
            self._opened = self._opened.pop_all()

    def _keep(self, part: _Part) -> _Part:
        return self._opened.enter_context(closing(part))

    def _connect(self, model: RobotModel, settings: Settings, has_camera: bool) -> None:
        self.robot = self._keep(open_robot(model, settings))
        if has_camera:
            self.camera = self._keep(open_camera(settings.camera.address))
        measured = registry.entry("scenario", settings.scenario).get("real_scene")
        self.scene = self._keep(
            registry.resolve(measured)(self.camera, model, settings) if measured else Scene()
        )

    def close(self) -> None:
        self._opened.close()


class EmulatedRig(RealRig):
    physical = False

    def _connect(self, model: RobotModel, settings: Settings, has_camera: bool) -> None:
        self.scene = self.emulation = emulation = self._keep(Emulation(settings, has_camera))
        robot = settings.robot.model_copy(update=emulation.robot_settings)
        self.robot = self._keep(open_robot(model, settings.model_copy(update={"robot": robot})))
        if has_camera:
            self.camera = self._keep(open_camera(emulation.camera_address, emulation.camera_size))

    def advance(self) -> None:
        self.emulation.refresh()

    def spectator_view(self) -> View | None:
        return self.emulation.view

    def take_moves(self) -> Moves:
        moves, self.emulation.moves = self.emulation.moves, {}
        return moves

    def lose_robot(self) -> None:
        self.emulation.inject("robot", "silent")
