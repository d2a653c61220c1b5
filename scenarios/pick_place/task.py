"""Goal selection: left or right sends the disk to that side's target, and rest leaves it."""

from collections.abc import Sequence

import numpy as np

from scenarios.pick_place import table
from twin.analysis.statistics import mean_of_known
from twin.eeg.source import Script
from twin.tasks.cued import CuedTask
from twin.tasks.scene import Facts
from twin.tasks.stillness import Stillness
from twin.tasks.task import Moment, Trial
from twin.timing import STEP_SECONDS, Phase, to_steps

# A disk that has moved less than this, in metres, was left alone.
_UNMOVED = 0.005
_NEAR_HOME = 0.03


class PickPlaceTask(CuedTask):
    all_classes = ("left", "right", "rest")
    default_trials = 15

    def begin_stage(self, calibrating: bool, script: Script | None) -> None:
        super().begin_stage(calibrating, script)
        # Apart from the cues, so that a replay, which draws none, gets the same layouts.
        self._layouts = self.rng.spawn(1)[0]

    def lay_out(self) -> None:
        self.scene.arrange(table.random_layout(self.model, self._layouts))
        self._before: Facts | None = None
        self._stillness = Stillness()
        self._acting_steps = 0

    def step(self, moment: Moment) -> None:
        super().step(moment)
        # By the end of the cue, a real table has been laid out too.
        if not self.calibrating and self._before is None and self.phase == Phase.ACT:
            self._before = self.scene.survey()

    def robot_finished(self, moment: Moment) -> bool:
        self._acting_steps += 1
        still = self._stillness.update(moment.robot)
        if not still or self._acting_steps < to_steps(self.settings.task.robot_time):
            return False
        if self.decided:
            home = self.model.tool_position(self.model.home)
            return bool(np.linalg.norm(moment.robot["tool"] - home) < _NEAR_HOME)
        # An agent that only moves, and never chooses, is done once the disk lies on a target.
        now = self.scene.state()
        released = moment.robot["gripper"][0] < 0.2
        return released and any(self._is_as(side, now) for side in ("left", "right"))

    def _is_as(self, choice: str | None, now: Facts) -> bool:
        """Whether the table is as this choice should leave it."""
        if not (choice and now and self._before and now["disk_at_rest"]):
            return False
        if choice == "rest":
            return bool(np.linalg.norm(now["disk"] - self._before["disk"]) < _UNMOVED)
        return _distance(choice, now) <= table.TARGET_RADIUS - table.DISK_RADIUS

    def judge(self, moment: Moment) -> Trial:
        now = self.scene.survey()
        executed = self._is_as(self.decoded, now)
        side = self.decoded if executed and self.decoded != "rest" else None
        gave_up = self.decided and self.decoded is None
        return {
            "executed": executed,
            "success": self._is_as(self.intent, now) and not gave_up,
            "placement_error_mm": round(1000 * _distance(side, now), 2) if side else None,
        }

    def shaping(self, robot: Facts) -> float:
        now = self.scene.state()
        if not now or self.intent == "rest":
            return 0.0
        disk = np.append(now["disk"], self.model.table_height)
        to_go = float(np.linalg.norm(robot["tool"] - disk)) + _distance(self.intent, now)
        return -0.1 * STEP_SECONDS * to_go

    @classmethod
    def metrics(cls, trials: Sequence[Trial], classes: Sequence[str]) -> dict[str, float | None]:
        mean_error = mean_of_known(trial["placement_error_mm"] for trial in trials)
        return super().metrics(trials, classes) | {"placement_error_mm": mean_error}


def _distance(side: str, items: Facts) -> float:
    return float(np.linalg.norm(items["disk"] - table.target_on(side, items)))
