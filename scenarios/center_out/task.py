"""The robot's tool must come to rest on the goal that the person reached for."""

import math
from collections.abc import Sequence

from scenarios.center_out import plane
from scenarios.center_out.protocol import Reaching
from scenarios.center_out.scoring import CenterOutTrial, reach_metrics, score_starts
from scenarios.center_out.settings import CenterOutSettings
from twin.control.arm_model import ArmModel
from twin.paradigms.hands import HAND_SPACES
from twin.paradigms.paradigm import Block
from twin.paradigms.trial import Columns, Metrics
from twin.spaces import RobotState
from twin.tasks.stillness import Stillness
from twin.tasks.task import Task
from twin.tasks.wording import counted, listed
from twin.timing import STEP_SECONDS

_STILL_SECONDS = 0.25


class CenterOutTask(Task[CenterOutTrial]):
    all_classes = plane.CLASSES
    default_trials = 40
    has_camera = False
    extra_spaces = HAND_SPACES
    settings: CenterOutSettings
    model: ArmModel
    paradigm: Reaching

    def set_up(self, block: Block) -> Reaching:
        self._centre = plane.centre(self.model)
        return Reaching(self.settings, block, self.scene, plane.resting_hands(self.model))

    def arrange(self) -> None:
        self._stillness, self._still = Stillness(_STILL_SECONDS), False

    def watch(self, robot: RobotState) -> None:
        self._still = self._stillness.update(robot)
        # A late choice gets the time to set the robot going.
        if self.paradigm.acting_steps and self.paradigm.choice in plane.GOALS:
            self.arrange()

    def finished(self, robot: RobotState) -> bool:
        return self._still

    def judge(self, robot: RobotState) -> CenterOutTrial:
        reach = self.paradigm
        error = self._distance(reach.decoded, robot) if reach.decoded else None
        executed = error is not None and error <= plane.GOAL_RADIUS
        onset = None if reach.onset is None else reach.seconds_until(reach.onset)
        choices = [reach.seconds_until(each.sample) for each in reach.choices if each.decoded]
        self._missed_by = self._distance(self.intent, robot)
        return {
            **reach.row(executed, self._missed_by <= plane.GOAL_RADIUS),
            "changed_from": reach.first_goal if reach.first_goal != self.intent else None,
            "goal_error_cm": None if error is None else round(error, 3),
            **score_starts(choices, onset, reach.seconds_until(reach.cue_end)),
            **reach.costs(),
        }

    @classmethod
    def progress(cls, row: Columns) -> str:
        latency, false_starts = row["start_latency_ms"], row["false_starts"]
        when = "before" if latency and latency < 0 else "after"
        return listed(
            row["changed_from"] and f"changed from {row['changed_from']}",
            latency is not None and f"set off {abs(latency)} ms {when} the hand",
            false_starts and counted(false_starts, "false start"),
        )

    def mishap(self, row: CenterOutTrial) -> str:
        return f"The tool ended {self._missed_by:.1f} cm from the goal."

    def _distance(self, goal: str, robot: RobotState) -> float:
        """In cm, and in space: a tool that has left the plane is not on the goal."""
        return 100 * math.dist(robot["tool"], self._centre + plane.to_space(plane.GOALS[goal]))

    def shaping(self, robot: RobotState) -> float:
        return -0.01 * STEP_SECONDS * self._distance(self.intent, robot)

    @classmethod
    def metrics(cls, trials: Sequence[CenterOutTrial], classes: Sequence[str]) -> Metrics:
        return super().metrics(trials, classes) | reach_metrics(trials)
