"""Where everything is, in metres in the robot's frame. Left and right are the person's."""

import math

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.skills import ArmSkills
from twin.control.surroundings import HAND_RADIUS
from twin.paradigms.hands import HANDS

MAT_RADIUS = 0.05
NEAR_HAND = 0.2
COLOURS = {"left": (0.0, 0.45, 0.7), "right": (0.84, 0.37, 0.0)}
# The person faces the robot, so their left is the robot's right.
_SIGNS = {"left": -1, "right": 1}
_OBJECT_BEARING, _MAT_BEARING = math.radians(58), math.radians(20)
# Beyond the mats.
_WAITING_HAND, _RESTING_HAND, _TABLE_EDGE, _SEAT = 0.14, 0.31, 0.36, 0.56


class Table:
    """The objects stand beside the robot, out of the person's reach; the mats within it."""

    def __init__(self, model: ArmModel) -> None:
        near, far = model.reach
        self.top = top = model.table_height
        self.object_radius, self.object_height = min(0.03 * far, 0.3 * model.opening), 0.07 * far
        centre = top + self.object_height / 2

        def at(side: str, bearing: float, share: float) -> Floats:
            radius, angle = near + share * (far - near), _SIGNS[side] * bearing
            return np.array([radius * math.cos(angle), radius * math.sin(angle), centre])

        self.objects = {side: at(side, _OBJECT_BEARING, 0.3) for side in HANDS}
        self.mats = {side: at(side, _MAT_BEARING, 0.85) for side in HANDS}
        x, y = self.mats["right"][:2].tolist()
        self.edge, self.seat = x + _TABLE_EDGE, (x + _SEAT, 0.0)
        hand = top + HAND_RADIUS
        self.resting_hands = np.array([(x + _RESTING_HAND, _SIGNS[s] * 0.13, hand) for s in HANDS])
        self.waiting_hands = np.array([(x + _WAITING_HAND, _SIGNS[s] * y, hand) for s in HANDS])

    def on_mat(self, side: str, position: Floats) -> bool:
        return math.dist(position[:2], self.mats[side][:2]) <= MAT_RADIUS - self.object_radius


def check_arm(model: ArmModel) -> None:
    table = Table(model)
    ArmSkills(model).check(*table.objects.values(), *table.mats.values())
