"""Cued runs and the course. A trial is one cue, or as long a stretch of free driving."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scenarios.teleop import course
from scenarios.teleop.commands import CLASSES, PAIRS_IN_A_RUN, SECONDS_BETWEEN_RUNS, velocities
from scenarios.teleop.scoring import Journey, Progress, commonest, driving_metrics, journey_metrics
from scenarios.teleop.screen import Screen
from scenarios.teleop.user import User
from twin.arrays import Image
from twin.control.base import Pose
from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.eeg.recording import Event
from twin.eeg.source import Activity, Script
from twin.errors import TwinError
from twin.tasks.scene import Facts
from twin.tasks.task import Moment, Task, Trial
from twin.timing import STEP_SECONDS, STEPS_PER_SECOND, Phase, to_steps

_CROSS = Activity(cue="cross")
# The command at 1 s is not scored: the user is still reacting to the cue.
_FIRST_SCORED_SECOND = 2
_CARRY_OUT_SECONDS = 2.0
_THINK_EVERY_STEPS = 4
# Metres towards the finish, for a stretch of the course to be a success.
_LEAST_GAIN = 0.1


class _Second(NamedTuple):
    intent: str
    command: str | None
    motion: str


class TeleopTask(Task):
    """The robot follows commands throughout the cue, so Phase.ACT lasts one step.

    With a rule that answers only as the cue ends, it lasts while the robot carries that out.
    """

    all_classes = CLASSES
    default_trials = 32

    def begin_stage(self, calibrating: bool, script: Script | None) -> None:
        super().begin_stage(calibrating, script)
        task = self.settings.task
        self._on_course = self.settings.stage == "uncued" and not calibrating
        self._velocities = velocities(task, self.settings.safety.speed)
        self._user = self._new_user() if self._on_course and not script else None
        self._cues, self._screen = self._cue_sequence(), Screen(task.video_delay)
        self._journey, self._progress = Journey(self._velocities), Progress()
        self.activity, self._baseline = _CROSS, task.baseline
        self._steps, self._under_way, self._at_keyboard = 0, False, False

    def _new_user(self) -> User:
        if lacking := [name for name in CLASSES[:3] if name not in self.classes]:
            raise TwinError(
                f"The course needs left, right and feet, and the EEG has no {lacking[0]} trials. "
                "Add them to eeg.labels, or use stage=cued."
            )
        return User(self._velocities, self.settings.task.video_delay)

    def _cue_sequence(self) -> Iterator[tuple[str, float]]:
        """Each class to cue, with the seconds of pause before it."""
        pause, between_runs = self.settings.task.pause, 0
        imagined = [name for name in self.classes if name != "rest"]
        while True:
            if self.settings.task.order == "blocks":
                yield from ((str(name), pause) for name in self.rng.permutation(self.classes))
                continue
            for index in self.rng.permutation(PAIRS_IN_A_RUN):
                for name in ("rest", imagined[index % len(imagined)]):
                    if name in self.classes:
                        yield name, pause + between_runs
                        between_runs = 0
            between_runs = SECONDS_BETWEEN_RUNS

    def begin_trial(self, sample: int) -> None:
        if self.script:
            self.intent, pause = self.script.cue_up(), 0.0
        elif self._user:
            self.intent, pause = self._users_intent(self._user), 0.0
        else:
            self.intent, pause = next(self._cues)
        self.outcome, self.timed_out = None, False
        self._sample = sample
        self._pause(pause + self._baseline)
        self._baseline = 0

    def _users_intent(self, user: User) -> str:
        if self._at_keyboard:
            return self.intent
        finished = self._progress.seconds_to_finish is not None
        return "rest" if finished and "rest" in self.classes else user.decide()

    def _pause(self, seconds: float) -> None:
        self.phase, self._steps_left = Phase.PAUSE, to_steps(seconds)
        self._command: str | None = None
        self._seconds: list[_Second] = []
        self._answered = self._carrying_out = False

    def step(self, moment: Moment) -> None:
        self._steps += 1
        self._steps_left -= 1
        if not self.calibrating:
            self._follow_robot(moment)
        if moment.choice not in (None, TRY_AGAIN) and not self._carrying_out:
            self._command = None if moment.choice == GIVE_UP else moment.choice
            self._answered |= self.phase == Phase.CUE
        if self.phase != Phase.PAUSE and not self._carrying_out:
            self._score_seconds()
        if self.phase == Phase.PAUSE:
            self._step_pause(moment)
        elif self.phase == Phase.CUE:
            self._step_cue(moment)
        else:
            self._step_act(moment)
        self._sample = moment.sample

    def _pose(self, robot: Facts, scene: Facts) -> Pose:
        """The truth where the scene knows it, and otherwise the robot's odometry."""
        x, y, heading = scene.get("pose") or robot["pose"].tolist()
        return x, y, heading

    def _follow_robot(self, moment: Moment) -> None:
        scene = self.scene.state()
        pose = self._pose(moment.robot, scene)
        delay = self._journey.update(pose, scene.get("collisions"), self.activity.imagery)
        if self._on_course and self._under_way:
            self._progress.update(pose)
        if self._user:
            asking = self.activity.imagery if self._answered or self._steps_left < 0 else None
            self._user.watch(pose, self._journey.motion, asking or "rest")
            if delay is not None:
                self._user.learn(delay)

    def _score_seconds(self) -> None:
        """This step's choice was made from the samples up to the last step's end."""
        while (
            self._sample - self._onset >= (len(self._seconds) + _FIRST_SCORED_SECOND) * self.sfreq
        ):
            self._seconds.append(self._now())

    def _now(self) -> _Second:
        return _Second(self.intent, self._command, self._journey.motion)

    def _imagine(self) -> None:
        self.activity = Activity(self.intent, "imagine" if self._on_course else self.intent)

    def _step_pause(self, moment: Moment) -> None:
        if self.script.trial_started if self.script else self._steps_left <= 0:
            self.phase, self._under_way = Phase.CUE, True
            self._steps_left, self._onset = to_steps(self.settings.task.cue), moment.sample
            self._imagine()
        else:
            self.activity = _CROSS

    def _step_cue(self, moment: Moment) -> None:
        if self.script.trial_ended if self.script else self._steps_left <= 0:
            self.phase, self._end = Phase.ACT, moment.sample
            if self.calibrating:
                self._log_cue(self.intent)
                self.outcome = {"intended": self.intent, "success": False}
        elif self._user and self._answered and self._steps % _THINK_EVERY_STEPS == 0:
            self.intent = self._users_intent(self._user)
            self._imagine()

    def _log_cue(self, label: str) -> None:
        self.events.append(Event(label, self._onset, self._end - self._onset))

    def _step_act(self, moment: Moment) -> None:
        if self._carrying_out:
            if self._steps_left <= 0:
                self._conclude([self._now()])
            return
        seconds = self._seconds or [self._now()]
        self._log_cue(commonest([second.intent for second in seconds]))
        if self._answered or moment.choice is None:
            self._conclude(seconds)
        elif moment.choice == TRY_AGAIN and not self.script:
            self._pause(self.settings.task.pause)
        else:
            self._carrying_out, self._steps_left = True, to_steps(_CARRY_OUT_SECONDS)
            self.activity = _CROSS

    def _conclude(self, seconds: list[_Second]) -> None:
        intents, commands, motions = (list(column) for column in zip(*seconds, strict=True))
        intended, decoded, motion = map(commonest, (intents, commands, motions))
        if not self._on_course:
            self._journey.settle()
        self.outcome = {
            "intended": intended,
            "decoded": decoded,
            "executed": motion == decoded,
            "success": motion == intended,
            **self._journey.take_columns(),
            "intents": intents,
            "commands": commands,
        }
        if self._on_course:
            finish = self._progress.seconds_to_finish
            nearer = self._progress.take_gain() > _LEAST_GAIN or finish is not None
            # A stretch holds several intents, so no one of them can judge it.
            self.outcome |= {
                "executed": 2 * sum(s.motion == s.command for s in seconds) >= len(seconds),
                "success": nearer and not self.outcome["collisions"],
                **self._progress.columns(),
            }
            # A recording plays on to its end, wherever the robot is.
            self.exhausted = finish is not None and not self.script

    def ideal_choice(self) -> str | None:
        due = self._command != self.intent or self._steps_left % STEPS_PER_SECOND == 0
        return self.intent if self.phase == Phase.CUE and due else None

    def adopt_intent(self, intent: str) -> None:
        super().adopt_intent(intent)
        self._at_keyboard = True

    def present(self, frame: Image) -> Image:
        return self._screen.show(frame, self._steps, self.activity.cue)

    def shaping(self, robot: Facts) -> float:
        if not self._on_course:
            right = self.phase == Phase.CUE and self._journey.motion == self.intent
            return 0.1 * STEP_SECONDS * right
        x, y, heading = self._pose(robot, self.scene.state())
        aim_x, aim_y = course.aim(x, y)
        towards = math.cos(math.atan2(aim_y - y, aim_x - x) - heading)
        return STEP_SECONDS * float(robot["velocity"][0]) * towards

    def unfinished(self) -> Trial:
        return self._journey.take_columns() | (self._progress.columns() if self._on_course else {})

    @classmethod
    def safety_metrics(cls, attempts: Sequence[Trial]) -> dict[str, float | None]:
        return journey_metrics(attempts)

    @classmethod
    def metrics(cls, trials: Sequence[Trial], classes: Sequence[str]) -> dict[str, float | None]:
        return super().metrics(trials, classes) | driving_metrics(trials)
