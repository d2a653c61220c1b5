"""Where things lie on the table, in metres in the robot's frame. The person faces the robot."""

import math
from itertools import starmap

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.skills import ArmSkills
from twin.control.surroundings import HAND_RADIUS
from twin.errors import TwinError

OBJECT_SIZE = (0.05, 0.04, 0.05)
SIGNS = {"left": -1.0, "centre": 0.0, "right": 1.0}
"""Of y. The sides are the person's."""
PLACES = {name: np.array([0.45, 0.2 * sign, OBJECT_SIZE[2] / 2]) for name, sign in SIGNS.items()}
"""The object's centre on each of the three marks."""
MARK_RADIUS = 0.045
EDGE, SEAT = 0.74, (0.9, 0.0)
RESTING_HANDS = np.array([[0.68, -0.13, HAND_RADIUS], [0.68, 0.13, HAND_RADIUS]])
PALM_SIZE = (0.08, 0.06, 0.05)
_GRIPPER_RADIUS, _GRIPPER_LENGTH = 0.05, 0.35


def lies_on(place: str, position: Floats) -> bool:
    x, y, z = (position - PLACES[place]).tolist()
    return math.hypot(x, y) < MARK_RADIUS / 2 and abs(z) < 0.002


def to_nearest_hand(tool: Floats, hands: Floats) -> Floats:
    """From the upright axis of the gripper and wrist to the centre of the nearer hand."""
    return np.array(min(_to_hands(tool, hands), key=lambda offset: math.hypot(*offset)))


def clearance(tool: Floats, hands: Floats) -> float:
    """The gap between the gripper, taken as a cylinder, and the nearer hand."""
    return min(starmap(math.hypot, _to_hands(tool, hands))) - _GRIPPER_RADIUS - HAND_RADIUS


def _to_hands(tool: Floats, hands: Floats) -> list[tuple[float, float, float]]:
    return [(x, y, z - min(max(z, 0), _GRIPPER_LENGTH)) for x, y, z in (hands - tool).tolist()]


def check_arm(model: ArmModel) -> None:
    ArmSkills(model).check(*PLACES.values())
    if model.opening < OBJECT_SIZE[1] + 0.005:
        raise TwinError(f"Its fingers open {1000 * model.opening:.0f} mm, and the object needs 45.")
    if model.table_height:
        raise TwinError(f"The table is at z = 0, and its base ends at z = {model.table_height:g}.")
