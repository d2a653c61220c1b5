"""Cued runs and the course. A trial is one cue, or as long a stretch of free driving."""

import math
from collections.abc import Sequence

from scenarios.teleop import course
from scenarios.teleop.commands import CLASSES, velocities
from scenarios.teleop.scoring import (
    Journey,
    Progress,
    TeleopTrial,
    driving_metrics,
    journey_metrics,
)
from scenarios.teleop.screen import Screen, with_cue
from scenarios.teleop.settings import TeleopSettings
from scenarios.teleop.user import User
from twin.arrays import Image
from twin.control.base import Pose
from twin.errors import TwinError
from twin.paradigms.briefing import Briefing
from twin.paradigms.continuous import Continuous, commonest
from twin.paradigms.paradigm import Block
from twin.paradigms.trial import Columns, Metrics
from twin.spaces import RobotState
from twin.tasks.task import Task
from twin.tasks.wording import counted, decoding_fault, listed
from twin.timing import STEP_SECONDS, Phase

# Metres towards the finish, for a stretch of the course to be a success.
_LEAST_GAIN = 0.1
_MOTIONS = {"left": "turned left", "right": "turned right", "feet": "walked", "rest": "stood"}


class TeleopTask(Task[TeleopTrial]):
    all_classes = CLASSES
    default_trials = 32
    has_costs = hangs_on_one_choice = False
    settings: TeleopSettings
    paradigm: Continuous

    def set_up(self, block: Block) -> Continuous:
        paradigm, task = Continuous(self.settings, block), self.settings.task
        speeds = velocities(task, self.settings.safety.speed)
        self._on_course, self._under_way = not paradigm.told, False
        self.moves_in_practice = not self._on_course
        self._user: User | None = None
        if self._on_course and paradigm.closed_loop:
            if lacking := [name for name in CLASSES[:3] if name not in block.classes]:
                raise TwinError(
                    f"The course needs left, right and feet, and the EEG has no {lacking[0]} "
                    "trials. Add them to eeg.labels, or use stage=cued."
                )
            self._user = User(speeds, task.video_delay)
        self._screen = Screen(task.video_delay)
        self._journey, self._progress = Journey(speeds), Progress()
        return paradigm

    def briefing(self) -> Briefing:
        return super().briefing()._replace(notes=("goal_course",) if self._on_course else ())

    def begin_trial(self) -> None:
        self._motions: dict[int, str] = {}

    def wanted(self) -> str | None:
        if not self._user:
            return None
        finished = self._progress.seconds_to_finish is not None
        return "rest" if finished and "rest" in self.paradigm.classes else self._user.decide()

    def _pose(self, robot: RobotState) -> Pose:
        """The truth where the scene knows it, and otherwise the robot's odometry."""
        x, y, heading = self.scene.state().get("pose") or robot["pose"].tolist()
        return x, y, heading

    def watch(self, robot: RobotState) -> None:
        paradigm, pose = self.paradigm, self._pose(robot)
        collisions = self.scene.state().get("collisions")
        delay = self._journey.update(pose, collisions, paradigm.activity.imagery)
        self._motions[paradigm.steps] = self._journey.motion
        self._under_way |= paradigm.phase == Phase.CUE
        if self._on_course and self._under_way:
            self._progress.update(pose)
        if self._user:
            self._user.watch(pose, self._journey.motion, paradigm.asking or "rest")
            if delay is not None:
                self._user.learn(delay)

    def judge(self, robot: RobotState) -> TeleopTrial:
        scored = self.paradigm.scored
        intents, commands = [s.intent for s in scored], [s.command for s in scored]
        motions = [self._motions[second.step] for second in scored]
        intended, decoded, motion = commonest(intents), commonest(commands), commonest(motions)
        self._motion = motion
        if not self._on_course:
            self._journey.settle()
        row: TeleopTrial = {
            "intended": intended,
            "decoded": decoded,
            "executed": motion == decoded,
            "success": motion == intended,
            **self._journey.take_columns(),
            "intents": intents,
            "commands": commands,
        }
        if self._on_course:
            finished = self._progress.seconds_to_finish is not None
            self._gain = self._progress.take_gain()
            nearer = self._gain > _LEAST_GAIN or finished
            # A stretch holds several intents, so no one of them can judge it.
            followed = sum(done == told for done, told in zip(motions, commands, strict=True))
            row["executed"] = 2 * followed >= len(scored)
            row["success"] = nearer and not row["collisions"]
            row = {**row, **self._progress.columns()}
            # A recording plays on to its end, wherever the robot is.
            self.exhausted = finished and self.paradigm.closed_loop
        return row

    @classmethod
    def title(cls, row: Columns) -> str:
        return _on_course(row) if "gates_passed" in row else super().title(row)

    @classmethod
    def progress(cls, row: Columns) -> str:
        moved = f"moved {row['distance_m']:.1f} m"
        if "gates_passed" in row:  # A stretch of the course holds several intents.
            hits = [a == b for a, b in zip(row["intents"], row["commands"], strict=True)]
            return f"{moved}, {sum(hits)} of {len(hits)} commands as intended"
        delay = next(filter(None, row["delays_s"]), None)
        return listed(moved, delay and f"followed after {delay:.1f} s")

    def under_way(self) -> str:
        return _on_course(self._progress.columns()) if self._on_course else ""

    def why_failed(self, row: TeleopTrial) -> str:
        motion = _MOTIONS.get(self._motion, "did something else")
        if not self._on_course:
            return decoding_fault(row) or f"The command was right, but the robot mostly {motion}."
        if row["collisions"]:
            return f"The robot had {counted(row['collisions'], 'collision')} with a wall."
        if self._gain < -_LEAST_GAIN:
            return f"The robot ended {-self._gain:.1f} m further from the finish."
        return f"The robot gained less than {_LEAST_GAIN} m on the finish. It mostly {motion}."

    def present(self, frame: Image) -> Image:
        cue = None if self.settings.task.hide_intent else self.paradigm.activity.cue
        self.backdrop = self._screen.delayed(frame, self.paradigm.steps)
        return with_cue(self.backdrop, cue)

    def shaping(self, robot: RobotState) -> float:
        if not self._on_course:
            right = self.paradigm.phase == Phase.CUE and self._journey.motion == self.intent
            return 0.1 * STEP_SECONDS * right
        x, y, heading = self._pose(robot)
        aim_x, aim_y = course.aim(x, y)
        towards = math.cos(math.atan2(aim_y - y, aim_x - x) - heading)
        return STEP_SECONDS * float(robot["velocity"][0]) * towards

    def unfinished(self) -> Columns:
        progress = self._progress.columns() if self._on_course else {}
        return {**self._journey.take_columns(), **progress}

    @classmethod
    def safety_metrics(cls, attempts: Sequence[Columns]) -> Metrics:
        return journey_metrics(attempts)

    @classmethod
    def metrics(cls, trials: Sequence[TeleopTrial], classes: Sequence[str]) -> Metrics:
        return super().metrics(trials, classes) | driving_metrics(trials)


def _on_course(row: Columns) -> str:
    seconds, left = row["time_to_finish_s"], row.get("to_go_m")
    rest = f"finished in {seconds:.0f} s" if seconds else left and f"{left:.1f} m to go"
    return listed(f"{row['gates_passed']} of {len(course.GATES)} gates", rest)
