"""The rigs that go through the drivers: to real devices, or to their emulators."""

from contextlib import ExitStack
from typing import Any

from twin import registry
from twin.backends.emulation import Emulation, RemoteScene
from twin.backends.rig import Rig, planned_surroundings
from twin.control.model import RobotModel
from twin.control.robot import Camera, Robot
from twin.errors import TwinError
from twin.settings.model import Settings
from twin.tasks.scene import Scene


def open_robot(model: RobotModel, settings: Settings) -> Robot[Any, Any]:
    if not settings.robot.address:
        raise TwinError(
            f"The real backend needs robot.address: the {settings.robot.name}'s serial port or "
            f"host. There is no default. To rehearse, `twin emulate {settings.robot.name}` "
            "prints one."
        )
    return registry.load("driver", settings.robot.name)(model, settings.robot)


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
        self.surroundings = planned_surroundings(model, settings)
        with ExitStack() as stack:
            self._connect(stack, model, settings, has_camera)
            self._opened = stack.pop_all()

    def _connect(
        self, stack: ExitStack, model: RobotModel, settings: Settings, has_camera: bool
    ) -> None:
        self.robot = open_robot(model, settings)
        stack.callback(self.robot.close)
        if has_camera:
            self.camera = open_camera(settings.camera.address)
            stack.callback(self.camera.close)
        measured = registry.entry("scenario", settings.scenario).get("real_scene")
        self.scene = (
            registry.resolve(measured)(self.camera, model, settings) if measured else Scene()
        )
        stack.callback(self.scene.close)

    def close(self) -> None:
        self._opened.close()


class EmulatedRig(RealRig):
    physical = False
    scene: RemoteScene

    def _connect(
        self, stack: ExitStack, model: RobotModel, settings: Settings, has_camera: bool
    ) -> None:
        self.emulation = Emulation(settings, has_camera)
        stack.callback(self.emulation.close)
        robot = settings.robot.model_copy(update=self.emulation.robot_settings)
        self.robot = open_robot(model, settings.model_copy(update={"robot": robot}))
        stack.callback(self.robot.close)
        if has_camera:
            self.camera = open_camera(self.emulation.camera_address, self.emulation.camera_size)
            stack.callback(self.camera.close)
        self.scene = RemoteScene(self.emulation)

    def advance(self) -> None:
        self.scene.refresh()

    def lose_robot(self) -> None:
        self.emulation.inject("robot", "silent")
