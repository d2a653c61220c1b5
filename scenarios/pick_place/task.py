"""Goal selection: left or right sends the disk to that side's target, and rest leaves it."""

import math

from scenarios.pick_place import table
from scenarios.pick_place.settings import PickPlaceSettings
from twin.control.arm_model import ArmModel
from twin.paradigms.cued import Cued
from twin.paradigms.paradigm import Block
from twin.paradigms.trial import Columns, TimedTrial
from twin.spaces import RobotState
from twin.tasks.scene import SceneValues
from twin.tasks.stillness import Stillness, is_home
from twin.tasks.task import Task
from twin.timing import to_steps

# A disk that has moved less than this, in metres, was left alone.
_UNMOVED = 0.005


class PickPlaceTrial(TimedTrial):
    placement_error_mm: float | None


class PickPlaceTask(Task[PickPlaceTrial]):
    all_classes = ("left", "right", "rest")
    default_trials = 15
    averaged = ("placement_error_mm",)
    settings: PickPlaceSettings
    model: ArmModel

    def set_up(self, block: Block) -> Cued:
        # Apart from the cues, so that a replay, which draws none, gets the same layouts.
        self._layouts = self.rng.spawn(1)[0]
        self._markers = table.simulated_markers(self.model, self.settings)
        return Cued(self.settings, block)

    def arrange(self) -> None:
        self.scene.arrange(table.random_layout(self.model, self._layouts, self._markers))
        self._before: SceneValues | None = None
        self._stillness = Stillness(speed=self.settings.safety.speed)

    def watch(self, robot: RobotState) -> None:
        # By the end of the cue, a real table has been laid out too.
        if self._before is None and self.paradigm.acting_steps:
            self._before = self.scene.survey()

    def finished(self, robot: RobotState) -> bool:
        least = to_steps(self.settings.task.robot_time)
        if not self._stillness.update(robot) or self.paradigm.acting_steps < least:
            return False
        if self.paradigm.decided:
            return is_home(robot, self.model)
        # An agent that only moves, and never chooses, is done once the disk lies on a target.
        now, released = self.scene.state(), robot["gripper"][0] < 0.2
        return released and any(self._is_as(side, now) for side in ("left", "right"))

    def _is_as(self, choice: str | None, now: SceneValues) -> bool:
        """Whether the table is as this choice should leave it."""
        if not (choice and now and self._before and now["disk_at_rest"]):
            return False
        if choice == "rest":
            return math.dist(now["disk"], self._before["disk"]) < _UNMOVED
        return _distance(choice, now) <= table.TARGET_RADIUS - table.DISK_RADIUS

    def judge(self, robot: RobotState) -> PickPlaceTrial:
        now, decoded = self.scene.survey(), self.paradigm.decoded
        self._after = now
        executed, gave_up = self._is_as(decoded, now), self.paradigm.decided and not decoded
        side = decoded if executed and decoded != "rest" else None
        return {
            **self.paradigm.row(executed, self._is_as(self.intent, now) and not gave_up),
            "placement_error_mm": round(1000 * _distance(side, now), 2) if side else None,
            **self.paradigm.costs(),
        }

    @classmethod
    def progress(cls, row: Columns) -> str:
        error = row.get("placement_error_mm")
        return "" if error is None else f"placed {error:.0f} mm from the target's middle"

    def mishap(self, row: PickPlaceTrial) -> str:
        now, before = self._after, self._before
        if not (now and before):
            return "The camera did not find the disk and both targets."
        if math.dist(now["disk"], before["disk"]) < _UNMOVED:
            return "" if self.intent == "rest" else "The disk was not moved."
        if self.intent == "rest":
            return "The disk was moved, and should have been left."
        if not now["disk_at_rest"]:
            return "The disk was not put down flat."
        return f"The disk lies {1000 * _distance(self.intent, now):.0f} mm from its target."

    def distance_to_go(self, robot: RobotState) -> float:
        if not (now := self.scene.state()) or self.intent == "rest":
            return 0.0
        disk = (*now["disk"], self.model.table_height)
        return math.dist(robot["tool"], disk) + _distance(self.intent, now)


def _distance(side: str, items: SceneValues) -> float:
    return math.dist(items["disk"], table.target_on(side, items))
