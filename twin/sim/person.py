"""A seated adult whose arms follow given hand positions. Nothing collides with them."""

import math
from collections.abc import Sequence
from operator import sub

import numpy as np

from twin.arrays import Floats
from twin.control.surroundings import HAND_RADIUS
from twin.sim import meshes
from twin.sim.furniture import TABLE_HEIGHT
from twin.sim.world import Colour, World

UPPER_ARM, FOREARM = 0.30, 0.33
"""The forearm is measured to the middle of the hand."""
_SHOULDER_HEIGHT, _SHOULDER_SIDE = 0.33, 0.19
_SKIN, _SHIRT, _CAP = (0.87, 0.67, 0.54), (0.2, 0.45, 0.6), (0.93, 0.93, 0.96)
_DARK, _CHAIR = (0.2, 0.22, 0.28), (0.45, 0.34, 0.26)
# A tracked hand trembles by less than this, and is then not drawn again.
_VISIBLE_MOVE = 0.002


def moved_beyond(point: Sequence[float], before: Sequence[float], distance: float) -> bool:
    """Along any axis. A point that is not seen has not moved."""
    return math.dist(point, before) > distance and max(map(abs, map(sub, point, before))) > distance


def elbow_position(shoulder: Floats, hand: Floats, towards: Floats) -> Floats:
    """Where the elbow is when it points `towards` a direction. Out of reach, it is straight."""
    distance = max(math.dist(hand.tolist(), shoulder.tolist()), 1e-6)
    along = (hand - shoulder) / distance
    ahead = min(UPPER_ARM, (UPPER_ARM**2 - FOREARM**2 + distance**2) / (2 * distance))
    aside = towards - along * (towards @ along)
    aside /= max(math.hypot(*aside.tolist()), 1e-6)
    return shoulder + ahead * along + math.sqrt(max(0, UPPER_ARM**2 - ahead**2)) * aside


class Person:
    """`seat` is the (x, y) of the spine, about 0.2 m from the table's edge.

    `facing` is the heading in radians. At π they face a robot at the origin from along +x, and
    their left hand is on the −y side.
    """

    def __init__(
        self, world: World, seat: Sequence[float], table_top: float, facing: float = math.pi
    ) -> None:
        self._world, self._origin = world, np.array([*seat, table_top], float)
        cos, sin = math.cos(facing), math.sin(facing)
        self._axes = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
        self._add_chair()
        self._add_trunk()
        self._add_head()
        parts = ((0.043, UPPER_ARM, _SHIRT), (0.03, FOREARM, _SKIN), (HAND_RADIUS, 0.04, _SKIN))
        self._arms = [[self._add_capsule(*part) for part in parts] for _ in range(2)]
        self.hands = np.array([self._at(0.3, side, HAND_RADIUS) for side in (0.15, -0.15)])
        """Left and right × (x, y, z)."""
        self._drawn = [[math.inf] * 3] * 2
        self._shoulders = [self._at(0.03, s * _SHOULDER_SIDE, _SHOULDER_HEIGHT) for s in (1, -1)]
        self._elbows_towards = [np.array([-0.3, 0.8 * s, -1]) @ self._axes for s in (1, -1)]
        self.move_hands(self.hands)

    def move_hands(self, hands: Floats) -> None:
        self.hands = np.array(hands, float)
        for index, hand in enumerate(self.hands.tolist()):
            if moved_beyond(hand, self._drawn[index], _VISIBLE_MOVE):
                self._draw_arm(index)

    def _at(self, ahead: float, left: float, up: float) -> Floats:
        return self._origin + np.array([ahead, left, up]) @ self._axes

    def _draw_arm(self, index: int) -> None:
        (upper, lower, fist), shoulder = self._arms[index], self._shoulders[index]
        elbow = elbow_position(shoulder, self.hands[index], self._elbows_towards[index]).tolist()
        self._drawn[index] = hand = self.hands[index].tolist()
        self._span(upper, shoulder.tolist(), elbow)
        self._span(lower, elbow, hand)
        self._span(fist, elbow, [2 * at - bend for at, bend in zip(hand, elbow, strict=True)])
        self._world.revision += 1  # The picture has changed, but physics may sleep on.

    def _add_capsule(self, radius: float, length: float, colour: Colour) -> int:
        mesh = meshes.capsule(radius, length, 16 if radius > 0.06 else 8)
        return self._world.add_mesh(mesh, colour, ("capsule", (radius, length)))

    def _span(self, body: int, start: Sequence[float], end: Sequence[float]) -> None:
        (a, b, c), (d, e, f) = start, end
        x, y, z = d - a, e - b, f - c
        turn = (-y, x, 0, z + math.hypot(x, y, z))
        size = math.hypot(*turn)
        orientation = [part / size for part in turn] if size > 1e-9 else (0, 0, 0, 1)
        self._world.put(body, ((a + d) / 2, (b + e) / 2, (c + f) / 2), orientation)

    def _add_part(
        self, radius: float, start: Sequence[float], end: Sequence[float], colour: Colour
    ) -> None:
        body = self._add_capsule(radius, math.dist(start, end), colour)
        self._span(body, self._at(*start).tolist(), self._at(*end).tolist())

    def _add_chair(self) -> None:
        floor, seat = -TABLE_HEIGHT, -0.29
        boxes = [((0.42, 0.42, 0.04), (0.07, 0.0, seat)), ((0.03, 0.42, 0.26), (-0.13, 0, 0.07))]
        for side in (0.19, -0.19):
            for ahead, top in ((0.26, seat), (-0.13, 0)):
                boxes.append(((0.03, 0.03, top - floor), (ahead, side, (top + floor) / 2)))
        for size, centre in boxes:
            turned = (np.array(size) @ np.abs(self._axes)).tolist()
            self._world.add_box(turned, self._at(*centre).tolist(), _CHAIR, 0, False, True)

    def _add_trunk(self) -> None:
        self._add_part(0.065, (0.03, 0.16, 0.325), (0.03, -0.16, 0.325), _SHIRT)
        for side in (1, -1):
            self._add_part(0.105, (0, 0.05 * side, -0.13), (0.03, 0.06 * side, 0.28), _SHIRT)
            knee, ankle = (0.42, 0.12 * side, -0.2), (0.4, 0.12 * side, 0.05 - TABLE_HEIGHT)
            self._add_part(0.075, (0, 0.09 * side, -0.195), knee, _DARK)
            self._add_part(0.055, knee, ankle, _DARK)
            self._add_part(0.045, ankle, (0.54, *ankle[1:]), _CAP)

    def _add_head(self) -> None:
        self._add_part(0.045, (0.03, 0, 0.36), (0.04, 0, 0.46), _SKIN)
        self._add_part(0.085, (0.055, 0, 0.51), (0.045, 0, 0.55), _SKIN)
        self._add_part(0.09, (0.035, 0, 0.562), (0.025, 0, 0.56), _CAP)
        self._add_part(0.012, (0.135, 0, 0.52), (0.143, 0, 0.5), _SKIN)
        for side in (0.032, -0.032):
            self._add_part(0.009, (0.125, side, 0.53), (0.126, side, 0.53), _DARK)
