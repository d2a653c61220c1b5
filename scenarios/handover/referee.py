"""Watches one handover: what arrived where, and how the tool behaved near the person's hands."""

import math
from typing import TypedDict

from scenarios.handover.table import MAT_RADIUS, NEAR_HAND, Table
from twin.arrays import Floats
from twin.paradigms.hands import HANDS
from twin.spaces import RobotState
from twin.tasks.scene import SceneValues
from twin.timing import STEP_SECONDS

# Gripper readings: fingers that close further than _EMPTY hold nothing.
_OPEN, _EMPTY = 0.1, 0.97
_LIFTED = 0.03
# Speed is taken over several steps, since a servo's reading moves in ticks.
_SPEED_STEPS = 4


class Nearness(TypedDict):
    hand_clearance_mm: float | None
    speed_near_hand_mm_s: float | None
    nearest_hand: list[float]


class Referee:
    def __init__(self, table: Table, feels_grip: bool) -> None:
        """Without `feels_grip`, the gripper reads as closed whether or not it holds something."""
        self._table, self._empty = table, _EMPTY if feels_grip else math.inf
        self._tools: list[Floats] = []
        self.carrying: str | None = None
        """The side whose object the gripper seems to hold, going by the robot's state alone."""
        self._released: dict[str, Floats] = {}
        self.released_after: float | None = None
        """Seconds from the first step that was watched."""
        self.clearance: float | None = None
        self.speed_near_hand: float | None = None
        self.nearest_hand: list[float] | None = None

    @property
    def watching(self) -> bool:
        return bool(self._tools)

    def watch(self, robot: RobotState, hands: Floats | None) -> None:
        tool, gripper = robot["tool"].astype(float), float(robot["gripper"][0])
        self._tools.append(tool)
        low = tool[2] < self._table.top + self._table.object_height + _LIFTED
        if self.carrying and not _OPEN < gripper < self._empty:
            if gripper <= _OPEN and low:
                self._released[self.carrying] = tool
                self.released_after = round(len(self._tools) * STEP_SECONDS, 2)
            self.carrying = None
        elif _OPEN < gripper < self._empty and low:
            for side, place in self._table.objects.items():
                if math.dist(tool[:2], place[:2]) < MAT_RADIUS / 2:
                    self.carrying = side
        if hands is not None:
            self._watch_hands(tool, hands)

    def _watch_hands(self, tool: Floats, hands: Floats) -> None:
        point, both = tool.tolist(), hands.tolist()
        distance, nearest = min((math.dist(point, hand), hand) for hand in both)
        if self.clearance is None or distance < self.clearance:
            self.clearance, self.nearest_hand = distance, nearest
        if distance < NEAR_HAND and len(self._tools) > _SPEED_STEPS:
            speed = math.dist(tool, self._tools[-1 - _SPEED_STEPS]) / (_SPEED_STEPS * STEP_SECONDS)
            self.speed_near_hand = max(speed, self.speed_near_hand or 0.0)

    def nearness(self) -> Nearness:
        return {
            "hand_clearance_mm": self.clearance and round(1000 * self.clearance, 2),
            "speed_near_hand_mm_s": self.speed_near_hand and round(1000 * self.speed_near_hand, 2),
            "nearest_hand": [round(value, 3) for value in self.nearest_hand or ()],
        }

    def delivered(self, scene: SceneValues) -> list[str]:
        """The sides whose object stands on its mat. Where objects are not seen, the robot tells."""
        if "objects" not in scene:
            return [side for side, at in self._released.items() if self._table.on_mat(side, at)]
        return [
            side
            for side, at, standing in zip(HANDS, scene["objects"], scene["standing"], strict=True)
            if standing and self._table.on_mat(side, at)
        ]
