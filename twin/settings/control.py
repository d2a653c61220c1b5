"""Settings of the robot, the camera, the table, the controller and the safety supervisor."""

import re
from typing import Annotated, Literal

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from twin.settings.section import Listed, Pair, Section, Triple


class RobotSettings(Section):
    name: str = ""
    """The robot."""
    address: str | None = None
    """On the real backend, the robot's serial port or host. For ROS 2, DOMAIN/CONTROLLER."""
    driver: str | None = None
    """How an arm is reached: ros2, or FILE.py for your own driver. Unset, by the robot's own."""
    orientation: bool = False
    """Steer the tool's orientation too: motion gains three angular speeds. Needs six joints."""


class CameraSettings(Section):
    address: str | None = None
    """On the real backend, the camera's index, URL or SDP file."""
    rate: float = Field(0, ge=0, le=40)
    """Frames a second. At 0, one comes at each trial's start and whenever the agent looks."""
    record: bool = True
    """Keep the camera's frames and stills in the run. On hardware they may show people."""
    intrinsics: str | None = None
    """The camera's calibration, in a YAML, XML or JSON file from OpenCV. Vision uses it."""
    shift: Triple = (0, 0, 0)
    """Moves the simulated camera by x,y,z metres."""
    light: float = Field(1, gt=0, le=1.5)
    """Scales the simulated picture's brightness."""
    noise: float = Field(0, ge=0, le=64)
    """The standard deviation of simulated pixel noise, in levels out of 255."""
    shadows: float = Field(0, ge=0, le=0.8)
    """The share of the light that is lost in simulated shadows, of the arm and of window bars."""
    cast: Listed[Annotated[float, Field(ge=0.5, le=1.5)]] = Field(
        (1, 1, 1), min_length=3, max_length=3
    )
    """Scales the simulated picture's red, green and blue. 1,0.9,0.7 is a warm lamp."""
    distortion: float = Field(0, ge=-0.25, le=0.25)
    """The simulated lens's radial distortion, OpenCV's k1. Below 0, straight lines bulge."""
    blur: float = Field(0, ge=0, le=10)
    """The standard deviation of the simulated picture's blur, in pixels."""


class TableSettings(Section):
    name: str | None = None
    """The file from `twin touch-off` and `twin colours`: where the sheet lies, and the colours."""
    markers: Literal["aruco", "colours"] | None = None
    """aruco: the sheet from `twin sheet`. colours: the paper's. Unset, the table's file decides."""
    shift: Pair = (0, 0)
    """Moves the simulated sheet by x,y metres. Only a touch-off tells vision of it."""
    turn: float = Field(0, ge=-20, le=20)
    """Turns the simulated sheet about its middle, in degrees anticlockwise."""
    clutter: int = Field(0, ge=0, le=30)
    """How many colourful odds and ends lie on the simulated table."""
    touch_error: float = Field(0.0005, ge=0, le=0.01)
    """How well the simulated person aims in a touch-off: a standard deviation in metres."""

    @field_validator("shift")
    @classmethod
    def _check_shift(cls, shift: tuple[float, float]) -> tuple[float, float]:
        if max(map(abs, shift)) > 0.1:
            raise ValueError("Give at most 0.1 either way: it is in metres, so 15 mm is 0.015")
        return shift


class ControllerSettings(Section):
    name: str = "default"
    """default for the scenario's controller, or package.module:Name for your own."""


def _numbers(value: object) -> list[object]:
    if isinstance(value, str):
        return list(re.findall(r"[^\s,;()\[\]]+", value))
    if isinstance(value, dict) and set(value) == {"min", "max"}:
        value = value["min"], value["max"]
    if isinstance(value, list | tuple):
        return [number for part in value for number in _numbers(part)]
    return [] if value is None else [value]


def _in_sixes(value: object) -> list[list[object]]:
    numbers = _numbers(value)
    if len(numbers) % 6:
        raise ValueError("each box needs six numbers: its lowest x,y,z and then its highest x,y,z")
    return [numbers[start : start + 6] for start in range(0, len(numbers), 6)]


def _low_then_high(box: tuple[float, ...]) -> tuple[float, ...]:
    if not all(low < high for low, high in zip(box[:3], box[3:], strict=True)):
        raise ValueError("a box's lowest x,y,z come first, and each must be under its highest")
    return box


_Box = Annotated[tuple[float, ...], AfterValidator(_low_then_high)]


class SafetySettings(Section):
    speed: float = Field(1, gt=0, le=1)
    """The share of the robot's speed limits that may be used."""
    workspace_min: Triple = (-1.5, -1.5, -1.5)
    """The lowest x,y,z of an arm's tool, in metres from its base. The table always limits z."""
    workspace_max: Triple = (1.5, 1.5, 1.5)
    """The highest x,y,z of an arm's tool, in metres from its base."""
    keep_out: Annotated[tuple[_Box, ...], BeforeValidator(_in_sixes)] = Field((), max_length=100)
    """Boxes that no part of an arm may enter: for each, its lowest x,y,z and its highest x,y,z."""
    person_distance: float = Field(0.12, ge=0, le=5)
    """Metres from a tracked hand within which no part of an arm moves faster than 0.1 m/s."""
    max_lateness: float = Field(0.25, gt=0)
    """Seconds by which a step may be late on the wall clock while the robot is armed."""
    eeg_timeout: float = Field(0.4, gt=0)
    """Seconds without fresh EEG after which the robot stops."""
    max_bad_channels: float = Field(0.5, ge=0, lt=1)
    """The robot stops when more than this share of the decoder's channels is flat or saturated."""
    max_tracking_error: float = Field(0.35, gt=0)
    """Radians by which a joint may trail its command before the arm counts as blocked."""


class FaultSettings(Section):
    eeg_lost_at: float | None = Field(None, ge=0)
    """Cut the EEG so many seconds into the trials (sim and emulated)."""
    robot_lost_at: float | None = Field(None, ge=0)
    """Silence the robot so many seconds into the trials (sim and emulated)."""
