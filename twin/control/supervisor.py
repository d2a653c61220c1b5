"""The safety supervisor, through which every action passes on every backend."""

import math
from abc import ABC, abstractmethod
from typing import Any

from gymnasium import spaces

from twin.arrays import Floats
from twin.control.model import RobotModel
from twin.control.robot import Robot
from twin.control.surroundings import Surroundings
from twin.errors import SafetyStop, TwinError
from twin.settings.control import SafetySettings
from twin.spaces import RobotState

_SLOWEST = 0.001


class Supervisor(ABC):
    """Owns the robot. A subclass knows one kind of robot's actions, state and limits."""

    motion_names: tuple[str, ...]
    state_space: spaces.Dict
    surroundings = Surroundings()
    """Set before the first `take_over`."""

    def __init__(self, robot: Robot[Any, Any], model: RobotModel, settings: SafetySettings) -> None:
        if settings.speed < _SLOWEST:
            raise TwinError(
                f"At safety.speed={settings.speed:g}, one move would take days. It is a share of "
                f"the robot's top speed: give at least {_SLOWEST}, such as 0.2 for a first trial."
            )
        self.robot, self.model, self.settings = robot, model, settings
        self.armed = False
        self.stop_reason: str | None = None
        """Latched by a stop, until the next `arm`."""

    def arm(self) -> None:
        """Take over from the measured pose."""
        self.take_over()
        self.robot.enable()
        self.armed, self.stop_reason = True, None

    def disarm(self) -> None:
        if self.armed:
            self.armed = False
            self.robot.hold()

    def stop(self, reason: str) -> None:
        self.disarm()
        self.stop_reason = self.stop_reason or reason

    def stop_for(self, error: BaseException) -> None:
        self.stop(str(error) or type(error).__name__)

    def check_latch(self) -> None:
        if self.stop_reason:
            raise SafetyStop(f"The robot is stopped until it is armed again. {self.stop_reason}")

    def move(self, motion: Floats) -> None:
        """Carry out one step of an action, as far as the limits allow."""
        values = motion.tolist()
        if not all(map(math.isfinite, values)):
            raise SafetyStop(f"The action {values} is not finite. Check the controller.")
        if self.armed:
            self._move(motion if max(map(abs, values)) <= 1 else motion.clip(-1, 1))

    def parting(self) -> str:
        """Says how the robot has strayed from its commands, or is empty. Too little for a stop."""
        return ""

    @abstractmethod
    def observe(self) -> RobotState:
        """Read the robot, and raise SafetyStop if its state is unsafe. The arrays are new."""

    @abstractmethod
    def step_home(self) -> bool:
        """Command one step towards home. When the robot is there, command nothing and say True."""

    @abstractmethod
    def take_over(self) -> None:
        """Start from the measured state, or raise TwinError if that is unsafe."""

    @abstractmethod
    def _move(self, motion: Floats) -> None: ...
