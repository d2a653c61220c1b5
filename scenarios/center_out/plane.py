"""The four goals, and where they lie for the person and for the robot, who face each other.

A point of the plane is (to the person's right, away from the person), in cm from the centre.
"""

import math

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.errors import TwinError

ANGLES = {"right": 0.0, "forward": math.pi / 2, "left": math.pi, "back": -math.pi / 2}
CLASSES = tuple(ANGLES)
GOAL_DISTANCE = 10.0
GOAL_RADIUS = 1.5
GOALS = {
    name: GOAL_DISTANCE * np.array([math.cos(angle), math.sin(angle)]).round()
    for name, angle in ANGLES.items()
}
REACH_SECONDS = 1.0

_AXES = np.array([[0.0, 1.0, 0.0], [-1.0, 0.0, 0.0]])
_SEAT_BEYOND_TOOL, _HANDS_AHEAD, _HAND_HEIGHT = 0.95, 0.38, 0.035


def to_space(point: Floats) -> Floats:
    """The displacement in the robot's frame, in metres."""
    return point @ _AXES / 100


def to_plane(displacement: Floats) -> Floats:
    return 100 * displacement @ _AXES.T


def nearest_goal(point: Floats) -> str:
    return min(GOALS, key=lambda name: math.dist(GOALS[name], point))


def centre(model: ArmModel) -> Floats:
    """The robot's plane is level, and passes through its tool at home."""
    return model.tool_position(model.home)


def seat(model: ArmModel) -> tuple[float, float]:
    x, y, _ = centre(model).tolist()
    return x + _SEAT_BEYOND_TOOL, y


def resting_hands(model: ArmModel) -> Floats:
    """The right hand rests at the centre of the person's own plane, on the table."""
    x, y = seat(model)
    height = model.table_height + _HAND_HEIGHT
    return np.array([[x - 0.3, y - 0.25, height], [x - _HANDS_AHEAD, y + 0.1, height]])


def check_arm(model: ArmModel) -> None:
    if not model.points_down_at_home:
        raise TwinError("Its tool must point down at home, where a board lies just below it.")
    for goal in GOALS.values():
        model.solve(centre(model) + to_space(goal), model.home)
