"""Settings of pick_place."""

from collections.abc import Iterator
from typing import Literal

from pydantic import Field

from twin.paradigms.settings import CuedSettings
from twin.settings.model import Idle, Settings


class PickPlaceTaskSettings(CuedSettings):
    robot_time: float = Field(0, ge=0, le=600)
    """The least time after a cue, in seconds. At 0, a trial ends when the arm is home."""
    shared_control: bool = True
    """With decision=evidence: go to the disk as soon as rest is unlikely."""
    covered: Literal["nothing", "cyan", "orange", "magenta", "yellow", "disk"] = "nothing"
    """Hides one marker or the disk from the simulated camera, to test a controller."""


class PickPlaceSettings(Settings):
    task: PickPlaceTaskSettings = Field(default_factory=PickPlaceTaskSettings)

    def idle(self) -> Iterator[Idle]:
        if self.decision.name != "evidence":
            yield "task.shared_control", "it acts between the tries of decision=evidence"
        if self.backend == "real":
            yield "task.covered", "the camera is real"
