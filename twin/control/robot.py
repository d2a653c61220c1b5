"""The interfaces of robots and cameras, simulated or real. SI units, in the base's frame."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, TypeVar

from twin.arrays import Floats, Image

State = TypeVar("State")
Command = TypeVar("Command")


@dataclass(frozen=True)
class JointLimits:
    speeds: Floats
    """rad/s."""
    accelerations: Floats
    """rad/s², for braking too."""


class Robot(ABC, Generic[State, Command]):
    """A simulated body or a driver.

    A driver is built as `Driver(model, settings.robot)`. That connects and checks, raises
    TwinError when the device is missing, and moves nothing. Later failures are DeviceFault.
    """

    limits: JointLimits | None = None
    """What an arm itself reports. The supervisor takes the lower of these and the model's."""

    @abstractmethod
    def read(self) -> State:
        """The newest measured state. Called once a step."""

    def enable(self) -> None:
        """Power the motors, holding the measured pose."""

    @abstractmethod
    def command(self, command: Command) -> None:
        """What to do during the next step. Called once a step while the robot is armed."""

    @abstractmethod
    def hold(self) -> None:
        """Stop at once and stay there, powered. Does its best and never raises."""

    def close(self) -> None:
        """Let go of the device, which keeps holding. Safe to call twice."""


@dataclass(frozen=True)
class ArmState:
    """Where an arm is, or where it is sent."""

    joints: Floats
    """Radians (metres for a sliding joint), from base to tip."""
    gripper: float
    """0 is open and 1 is closed."""
    gripping: bool = False
    """Measured only: the arm must stand still for its fingers, so the supervisor brakes."""


Arm = Robot[ArmState, ArmState]
"""An arm is commanded with the state that it should reach by the end of the step."""


Point = tuple[float, float, float]


@dataclass(frozen=True)
class View:
    eye: Point
    target: Point
    fov: float = 45
    """Vertical, in degrees."""
    up: Point = (0, 0, 1)
    size: tuple[int, int] = (640, 480)
    fixed: bool = True
    """False for a camera that rides on a robot."""
    lens: tuple[float, float, float, float] | None = None
    """A calibration in pixels, as OpenCV gives it (fx, fy, cx, cy), in place of `fov`."""
    distortion: tuple[float, ...] = ()
    """OpenCV's coefficients, for vision. The renderer draws without them."""


class Camera(ABC):
    size: tuple[int, int]
    """Width and height."""

    @abstractmethod
    def frame(self) -> Image:
        """The newest frame."""

    def latest(self) -> Image | None:
        """A frame that has arrived by itself, with no waiting or drawing. For the recording."""
        return None

    def check(self) -> None:  # noqa: B027
        """Raise DeviceFault when frames have stopped coming. Called once a step."""

    def close(self) -> None:  # noqa: B027
        """Safe to call twice."""
