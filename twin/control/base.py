"""The interface of a mobile base: a robot that is told a velocity, and finds its own steps."""

import math
from dataclasses import dataclass

from twin.arrays import Floats
from twin.control.robot import Robot

Velocity = tuple[float, float, float]
"""Forward and to the left in m/s, and turning left in rad/s."""
Pose = tuple[float, float, float]
"""x and y in metres, and the heading in radians."""

STILL: Velocity = (0.0, 0.0, 0.0)


@dataclass(frozen=True)
class BaseState:
    joints: Floats
    pose: Pose
    """In a frame fixed to the floor. On hardware it is odometry, which drifts."""
    velocity: Velocity
    tilt: tuple[float, float]
    """Roll and pitch."""
    height: float
    battery: float | None
    """From 0 (empty) to 1. None if the robot does not say."""
    ranges: tuple[float, ...]
    """Metres from the body to the nearest obstacle: ahead, left, right, behind. 0 is no reading."""


Base = Robot[BaseState, Velocity]


@dataclass(frozen=True)
class BaseLimits:
    """What the supervisor needs of a mobile robot's model."""

    joint_names: tuple[str, ...]
    speeds: Velocity
    radius: float
    """Metres that it may go from where it started."""
    max_tilt: float
    min_height: float
    min_battery: float


def wrapped(angle: float) -> float:
    """The same direction, from −π to π."""
    return math.remainder(angle, math.tau)


def seen_from(origin: Pose, pose: Pose) -> Pose:
    x, y = pose[0] - origin[0], pose[1] - origin[1]
    cos, sin = math.cos(origin[2]), math.sin(origin[2])
    return cos * x + sin * y, cos * y - sin * x, wrapped(pose[2] - origin[2])
