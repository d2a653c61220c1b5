"""Self-paced reaching: a goal is shown, and the user reaches for it when they like."""

import logging
import math
from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from gymnasium import spaces

from scenarios.center_out import plane
from scenarios.center_out.scoring import REACH_SPAN, reach_metrics, score_starts
from scenarios.center_out.user import User
from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.eeg.recording import Event
from twin.eeg.source import Activity, Script
from twin.paradigms.hands import HAND_SPACE, HANDS, HandTracker
from twin.tasks.costs import cost_metrics
from twin.tasks.scene import Facts
from twin.tasks.stillness import Stillness
from twin.tasks.task import Moment, Task, Trial
from twin.timing import STEP_SECONDS, Phase, to_steps

_PAUSE_STEPS = to_steps(1.5)
# So soon after the cue, a moving hand is still on its way back to the centre.
_RETURNING_STEPS = to_steps(1.0)
# Time for a reach, a change of mind and the robot, after the longest wait.
_REACH_SECONDS = 3.0
_CHANGE_AFTER_SECONDS = (0.1, 0.4)
_STILL_SECONDS = 0.25
# An agent that has not decided gets this long after the cue to do so.
_DECIDING_STEPS = to_steps(0.5)
_log = logging.getLogger(__name__)


class CenterOutTask(Task):
    """The pause and the cue have fixed lengths, so neither tells when the user moves.

    A trial's event runs from the hand's onset to the end of the cue.
    """

    all_classes = plane.CLASSES
    default_trials = 40
    has_camera = False
    extra_spaces: ClassVar[dict[str, spaces.Space[object]]] = {"hand": HAND_SPACE}

    def begin_stage(self, calibrating: bool, script: Script | None) -> None:
        super().begin_stage(calibrating, script)
        self._rest, self._centre = plane.resting_hands(self.model), plane.centre(self.model)
        self._tracker = HandTracker(self._rest)
        self._changes_due = self.rng.uniform()
        mocap = self.settings.mocap
        if self.settings.eeg.name == "lsl" and not (mocap.stream or mocap.markers):
            _log.warning(
                "Nothing tells when the person moves, so calibration and scores will be wrong. "
                "Set mocap.stream or mocap.markers."
            )

    def begin_trial(self, sample: int) -> None:
        self.outcome, self.timed_out = None, False
        goal = self.script.cue_up() if self.script else self.next_intent()
        self._first_goal = self._last_goal = goal
        self._changes_due += 0 if self.calibrating or self.script else self.settings.task.changes
        if self._changes_due >= 1:
            self._changes_due -= 1
            others = [name for name in self.classes if name != self._first_goal]
            self._last_goal = others[self.rng.integers(len(others))]
        self._decoded: str | None = None
        self._decided = False
        self._tries = self._trial_steps = self._deciding_steps = 0
        self._stillness = Stillness(_STILL_SECONDS)
        # One draw a trial, so that asking again shifts no later trial.
        self._trial_rng = np.random.default_rng(self.rng.integers(2**63))
        self._begin_attempt(sample)

    def adopt_intent(self, intent: str) -> None:
        """During the cue, it is a change of goal in mid-reach."""
        if self.phase == Phase.PAUSE:
            self.intent = self._first_goal = intent
        if self.phase != Phase.ACT:
            self._last_goal = intent

    def _begin_attempt(self, sample: int) -> None:
        self.phase, self.activity, self.intent = Phase.PAUSE, Activity(), self._first_goal
        self._first_sample, self._steps, self._tries = sample, 0, self._tries + 1
        self._user: User | None = None
        self._onset: int | None = None
        self._change_at = math.inf
        self._choice_times: list[float] = []
        self.scene.steer({"hands": self._rest})

    def step(self, moment: Moment) -> None:
        self._steps += 1
        self._trial_steps += 1
        self._deciding_steps += not self._decided
        if self._user:
            self.scene.steer({"hands": self._user.step()})
        self._watch_hand(moment)
        if moment.choice in self.classes:
            self._decoded = moment.choice
            self._choice_times.append(self._seconds(moment.sample))
        self._decided |= moment.choice not in (None, TRY_AGAIN)
        still = self.calibrating or self._stillness.update(moment.robot)
        if self.phase == Phase.ACT:
            self._step_act(moment, still)
        elif self._cue_is_over(moment, still):
            self._end_cue(moment, still)
        elif self._steps >= _PAUSE_STEPS:
            self._step_cue()

    def _seconds(self, sample: int) -> float:
        return (sample - self._first_sample) / self.sfreq

    def _watch_hand(self, moment: Moment) -> None:
        before = self._tracker.positions
        onset = self._tracker.update(self.scene.state())
        if self._onset is not None:
            return
        if self.script:
            self._onset = moment.sample if self.script.trial_started else None
        elif onset and self.phase == Phase.CUE and self._steps > _PAUSE_STEPS + _RETURNING_STEPS:
            self._onset = moment.sample - round(onset.age * self.sfreq)
            self._hand = HANDS.index(onset.hand or "right")
            self._hand_start = before[self._hand]
            delay = self._trial_rng.uniform(*_CHANGE_AFTER_SECONDS) - onset.age
            self._change_at = self._steps + to_steps(delay)

    def _step_cue(self) -> None:
        if self.phase == Phase.PAUSE and not self.script:
            wait = self._trial_rng.uniform(*self.settings.task.wait)
            self._user = User(self._rest, self.intent, wait, self._trial_rng)
        if self._user and self._steps >= self._change_at and self.intent != self._last_goal:
            self.intent = self._last_goal
            self._user.change_to(self.intent)
        told = self.calibrating or self.settings.stage == "cued"
        movement = self._user.movement if self._user else None
        self.phase = Phase.CUE
        self.activity = Activity(cue=self.intent if told else "cross", movement=movement)

    def _cue_is_over(self, moment: Moment, still: bool) -> bool:
        if self.script:
            return self.script.trial_ended
        if self.calibrating and self._onset is not None:
            return moment.sample - self._onset >= REACH_SPAN[1] * self.sfreq
        task = self.settings.task
        over = self._steps - _PAUSE_STEPS - to_steps(task.wait[1] + _REACH_SECONDS)
        if self.calibrating:
            return over >= to_steps(task.time_limit)
        self.timed_out = over >= to_steps(task.time_limit) and not still
        return over >= 0 and (still or self.timed_out)

    def _end_cue(self, moment: Moment, still: bool) -> None:
        self.phase, self.activity = Phase.ACT, Activity()
        self._cue_steps, self._cue_seconds = self._steps, self._seconds(moment.sample)
        if self._onset is None:
            _log.warning("No reach was seen in this trial. Check mocap.stream or mocap.markers.")
        else:
            self._read_free_choice()
            self.events.append(Event(self.intent, self._onset, moment.sample - self._onset))
        if self.calibrating:
            self.outcome = {"intended": self.intent, "success": False}
        elif self.timed_out or (self._decided and still):
            self._judge(moment)

    def _read_free_choice(self) -> None:
        """Where nobody was told the goal, it is the one that the hand has gone to."""
        if self.settings.stage == "uncued" and not (self.calibrating or self.script):
            moved = plane.to_plane(self._tracker.positions[self._hand] - self._hand_start)
            if np.linalg.norm(moved) > plane.GOAL_DISTANCE / 2:
                seen = plane.nearest_goal(moved)
                if seen != self.intent:
                    self.intent = self._first_goal = seen

    def _step_act(self, moment: Moment, still: bool) -> None:
        steps = self._steps - self._cue_steps
        if moment.choice == TRY_AGAIN and not self._decided and self.grant_retry():
            self._begin_attempt(moment.sample)
        elif moment.choice not in (None, TRY_AGAIN, GIVE_UP):
            self._stillness = Stillness(_STILL_SECONDS)
        elif still and (self._decided or steps >= _DECIDING_STEPS):
            self._judge(moment)
        elif steps >= to_steps(self.settings.task.time_limit):
            self.timed_out = True
            self._judge(moment)

    def _distance(self, goal: str, robot: Facts) -> float:
        """In cm, and in space: a tool that has left the plane is not on the goal."""
        return 100 * math.dist(robot["tool"], self._centre + plane.to_space(plane.GOALS[goal]))

    def _judge(self, moment: Moment) -> None:
        error = self._distance(self._decoded, moment.robot) if self._decoded else None
        onset = None if self._onset is None else self._seconds(self._onset)
        self.outcome = {
            "intended": self.intent,
            "decoded": self._decoded,
            "executed": error is not None and error <= plane.GOAL_RADIUS,
            "success": self._distance(self.intent, moment.robot) <= plane.GOAL_RADIUS,
            "changed_from": self._first_goal if self._first_goal != self.intent else None,
            "goal_error_cm": None if error is None else round(error, 3),
            **score_starts(self._choice_times, onset, self._cue_seconds),
            "tries": self._tries,
            "decision_seconds": round(self._deciding_steps * STEP_SECONDS, 3),
            "seconds": round(self._trial_steps * STEP_SECONDS, 3),
        }

    def ideal_choice(self) -> str | None:
        return self.intent if self._onset is not None and self._decoded != self.intent else None

    def extra_observation(self) -> Facts:
        return self._tracker.observation()

    def shaping(self, robot: Facts) -> float:
        return -0.01 * STEP_SECONDS * self._distance(self.intent, robot)

    @classmethod
    def metrics(cls, trials: Sequence[Trial], classes: Sequence[str]) -> dict[str, float | None]:
        return (
            super().metrics(trials, classes) | reach_metrics(trials) | cost_metrics(trials, classes)
        )
