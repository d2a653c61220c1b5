"""The real world, as far as motion capture shows it."""

import logging
from typing import Protocol

from twin import registry
from twin.control.model import RobotModel
from twin.control.robot import Camera
from twin.tasks.mocap_settings import MocapSettings
from twin.tasks.scene import Scene, SceneValues


class _Tracked(Protocol):
    @property
    def mocap(self) -> MocapSettings: ...


class TrackedScene(Scene):
    """A `real_scene` for settings with a `mocap` section. Its state is what HandTracker reads."""

    def __init__(self, camera: Camera | None, model: RobotModel, settings: _Tracked) -> None:
        self._mocap = None
        if settings.mocap.stream or settings.mocap.markers:
            self._mocap = registry.load("mocap", "lsl")(settings.mocap)
        if not settings.mocap.stream:
            logging.getLogger(__name__).warning(
                "The person's hands are not tracked, so the robot cannot keep clear of them. "
                "Set mocap.stream to track them."
            )

    def state(self) -> SceneValues:
        return self._mocap.read() if self._mocap else {}

    def close(self) -> None:
        if self._mocap:
            self._mocap.close()
