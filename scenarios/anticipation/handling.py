"""Follows the object and the arm through a trial, and judges what they did."""

import math

import numpy as np

from scenarios.anticipation import table
from twin.paradigms.hands import HandTracker
from twin.spaces import RobotState
from twin.tasks.scene import SceneValues
from twin.timing import STEP_SECONDS

_OPEN, _HOLDING = 0.1, (0.3, 0.9)
_OVER_A_MARK = 0.04
_SET_OFF = 0.002


class Handling:
    """Where the scene cannot see the object, as on hardware, the gripper's opening tells."""

    def __init__(self) -> None:
        self._steps_since_onset = 0
        self._clearance = math.inf
        self._hand_at_work = True
        self._reached: set[str] = set()
        self._set_off_to: set[str] = set()
        self._carried_to: list[str] = []
        self._opened = self._gripped = self._seen = False
        self._released_after: int | None = None

    @property
    def returned(self) -> bool:
        return self._released_after is not None

    @property
    def cycle_seconds(self) -> float | None:
        return round(self._released_after * STEP_SECONDS, 3) if self._released_after else None

    @property
    def clearance_mm(self) -> float | None:
        return round(1000 * self._clearance, 1) if self._clearance < math.inf else None

    def update(
        self, robot: RobotState, scene: SceneValues, hands: HandTracker, moved: bool
    ) -> None:
        """`moved`: the person's movement has begun."""
        tool, gripper = robot["tool"], float(robot["gripper"][0])
        if abs(tool[1]) > _SET_OFF:
            self._set_off_to.add("right" if tool[1] > 0 else "left")
        # Homing leaves the fingers closed, if the last trial did.
        self._opened |= gripper < _OPEN
        self._gripped |= self._opened and gripper > _OPEN
        if not moved:
            return
        self._steps_since_onset += 1
        self._hand_at_work &= hands.moving or self._steps_since_onset < 5
        if self._hand_at_work and "hands" in scene:
            self._clearance = min(self._clearance, table.clearance(tool, hands.positions))
        self._seen |= "object" in scene
        if "object" in scene and not self._gripped:
            self._reached = {name for name in table.PLACES if table.lies_on(name, scene["object"])}
        if _HOLDING[0] < gripper < _HOLDING[1] and tool[2] > table.OBJECT_SIZE[2]:
            for name, place in table.PLACES.items():
                if np.hypot(*(tool - place)[:2]) < _OVER_A_MARK and name not in self._carried_to:
                    self._carried_to.append(name)
        if self._gripped and gripper < _OPEN and not self.returned:
            self._released_after = self._steps_since_onset

    def judge(self, intended: str, decoded: str | None, scene: SceneValues) -> tuple[bool, bool]:
        """Whether the arm did what was decoded, and what was intended."""
        moved, seen = intended in table.SIGNS, "object" in scene
        if not moved:
            success = table.lies_on("centre", scene["object"]) if seen else not self._gripped
        elif seen:
            success = intended in self._reached and table.lies_on("centre", scene["object"])
        else:
            success = self._carried_to == [intended, "centre"] and self.returned
        if decoded in table.SIGNS:
            executed = decoded in self._set_off_to
        else:
            executed = decoded is not None and (moved or not self._gripped)
        return executed, success

    def mishap(self, intended: str) -> str:
        """Why `judge` found no success."""
        if intended not in table.SIGNS:
            return "The arm went for the object, though nobody had moved it."
        if self._seen and intended not in self._reached:
            return f"The object did not come to lie on the {intended} mark."
        if not self._gripped:
            return "The arm did not pick the object up."
        return "The object is not back in the middle."
