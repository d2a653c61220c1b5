"""The Go1's dimensions, limits and leg kinematics."""

import math
from collections.abc import Sequence
from pathlib import Path

from robots.go1.settings import Go1Settings
from twin.control.base import BaseLimits, Velocity

Point = tuple[float, float, float]

URDF = Path(__file__).with_name("go1.urdf")
LEGS = {"FR": (1, -1), "FL": (1, 1), "RR": (-1, -1), "RL": (-1, 1)}
"""In the vendor's order, each with the signs of its x and y."""
JOINT_NAMES = tuple(f"{leg}_{part}" for leg in LEGS for part in ("hip", "thigh", "calf"))
SPEEDS: Velocity = (0.4, 0.25, 0.8)
"""twin's limits, which are far below the robot's own."""
LEAST_SPEED = 0.2
"""A real Go1 may not set off when it is asked for less, in m/s."""
FOOT_RADIUS = 0.02
CAMERA: Point = (0.2785, 0.0125, 0.0167)
SENSOR_REACH = 2.0
"""What an obstacle sensor reads when it sees nothing."""

_HIP_X, _HIP_Y, _THIGH_Y, _SEGMENT = 0.1881, 0.04675, 0.08, 0.213


class Go1(BaseLimits):
    def __init__(self, settings: Go1Settings) -> None:
        super().__init__(
            JOINT_NAMES, SPEEDS, settings.radius, max_tilt=0.5, min_height=0.17, min_battery=0.15
        )


def foot_position(leg: str, angles: Sequence[float]) -> Point:
    """The centre of a foot in the trunk's frame, from the angles of hip, thigh and calf."""
    (front, left), (hip, thigh, calf) = LEGS[leg], angles
    ahead = -_SEGMENT * (math.sin(thigh) + math.sin(thigh + calf))
    down = _SEGMENT * (math.cos(thigh) + math.cos(thigh + calf))
    cos, sin = math.cos(hip), math.sin(hip)
    return (
        front * _HIP_X + ahead,
        left * (_HIP_Y + _THIGH_Y * cos) + down * sin,
        left * _THIGH_Y * sin - down * cos,
    )


def leg_angles(leg: str, foot: Point) -> Point:
    """The inverse of `foot_position`, for a foot within reach and below its hip."""
    front, left = LEGS[leg]
    ahead, aside, z = foot[0] - front * _HIP_X, foot[1] - left * _HIP_Y, foot[2]
    down = math.sqrt(aside * aside + z * z - _THIGH_Y**2)
    half_bend = math.acos(math.hypot(ahead, down) / (2 * _SEGMENT))
    hip = math.atan2(aside, -z) - math.atan2(left * _THIGH_Y, down)
    return hip, math.atan2(-ahead, down) + half_bend, -2 * half_bend
