"""On the cue the person reaches with one hand, and the robot brings the object on that side."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

from gymnasium import spaces

from scenarios.handover.referee import Referee
from scenarios.handover.table import Table
from scenarios.handover.user import User
from twin.analysis.statistics import mean_of_known
from twin.eeg.recording import Event
from twin.eeg.source import Activity, Script
from twin.paradigms.hands import HAND_SPACE, HANDS, HandTracker, Onset
from twin.tasks.cued import CuedTask
from twin.tasks.scene import Facts
from twin.tasks.stillness import Stillness
from twin.tasks.task import Moment, Trial
from twin.timing import STEP_SECONDS, Phase

# The experimenter puts each object back to within this distance of its mark.
_PLACING_ERROR = 0.002
_NEAR_HOME = 0.03


class HandoverTask(CuedTask):
    all_classes = HANDS
    default_trials = 16
    has_camera = False
    extra_spaces: ClassVar[dict[str, spaces.Space[Any]]] = {"hand": HAND_SPACE}

    def begin_stage(self, calibrating: bool, script: Script | None) -> None:
        super().begin_stage(calibrating, script)
        self._table = Table(self.model)
        self._user = User(self._table, self.rng.spawn(1)[0])
        self._tracker = HandTracker(self._table.resting_hands)

    def begin_trial(self, sample: int) -> None:
        self._trial_start, self._referee = sample, Referee(self._table, self.model.feels_grip)
        self._movement_onset: int | None = None
        self._movement_end: int | None = None
        super().begin_trial(sample)

    def lay_out(self) -> None:
        errors = self.rng.uniform(-_PLACING_ERROR, _PLACING_ERROR, (2, 3)) * (1, 1, 0)
        places = self._table.objects
        self.scene.arrange({side: places[side] + errors[i] for i, side in enumerate(HANDS)})
        self._stillness = Stillness(0.5)

    def step(self, moment: Moment) -> None:
        before, self._state = self.phase, self.scene.state()
        onset = self._tracker.update(self._state)
        if before == Phase.CUE and not self.script:
            self._follow_movement(onset, moment.sample)
        # From the first cue's end, since the arm may set out while the cue is given again.
        if before == Phase.ACT or self._referee.watching:
            hands = self._tracker.positions if "hands" in self._state else None
            self._referee.watch(moment.robot, hands)
        super().step(moment)
        if self.phase == Phase.CUE and before != Phase.CUE:
            self._cue_sample, self._movement_onset, self._movement_end = moment.sample, None, None
            self._user.reach_for_object(self.intent, self.settings.task.cue)
        elif self.phase != Phase.CUE:
            self._user.hold_out(self.intent if self._referee.carrying == self.intent else None)
        if self.calibrating and self.outcome and self._movement_onset is not None:
            self.events[-1] = self._around_movement(self._movement_onset, moment.sample)
        self.scene.steer({"hands": self._user.step()})
        # The movement is made, not imagined.
        cue = "move" if self.activity.cue == "imagine" else self.activity.cue
        self.activity = Activity(cue=cue, movement=self._user.movement)

    def _follow_movement(self, onset: Onset | None, sample: int) -> None:
        if onset and self._movement_onset is None:
            self._movement_onset = sample - round(onset.age * self.sfreq)
            # Whatever was drawn, a person who chooses has chosen the hand that moves.
            if onset.hand and (self.calibrating or self.settings.stage == "uncued"):
                self.intent = onset.hand
        if self._movement_onset is not None and self._tracker.moving:
            self._movement_end = sample

    def _around_movement(self, onset: int, cue_end: int) -> Event:
        start = max(self._trial_start, onset - round(self.settings.task.lead * self.sfreq))
        return replace(
            self.events[-1], onset=start, duration=(self._movement_end or cue_end) - start
        )

    def robot_finished(self, moment: Moment) -> bool:
        if not self._stillness.update(moment.robot) or self._user.movement:
            return False
        if self.decided:
            home = self.model.tool_position(self.model.home)
            return math.dist(moment.robot["tool"], home) < _NEAR_HOME
        # An agent that only moves, and never chooses, is done once it has let an object go.
        return not self._referee.carrying and bool(self._referee.delivered(self._state))

    def judge(self, moment: Moment) -> Trial:
        referee, onset = self._referee, self._movement_onset
        delivered = [] if referee.carrying else referee.delivered(self.scene.survey())
        return {
            "executed": delivered == [self.decoded],
            "success": delivered == [self.intent],
            "onset_seconds": None if onset is None else (onset - self._cue_sample) / self.sfreq,
            "handover_seconds": _rounded(referee.released_after if delivered else None, 1),
            **self.unfinished(),
        }

    def unfinished(self) -> Trial:
        referee = self._referee
        return {
            "hand_clearance_mm": _rounded(referee.clearance, 1000),
            "speed_near_hand_mm_s": _rounded(referee.speed_near_hand, 1000),
            "nearest_hand": [round(value, 3) for value in referee.nearest_hand or ()],
        }

    def extra_observation(self) -> Facts:
        return self._tracker.observation()

    def shaping(self, robot: Facts) -> float:
        if "objects" not in self._state:
            return 0.0
        wanted = self._state["objects"][HANDS.index(self.intent)]
        to_go = math.dist(robot["tool"], wanted) + math.dist(wanted, self._table.mats[self.intent])
        return -0.1 * STEP_SECONDS * to_go

    @classmethod
    def metrics(cls, trials: Sequence[Trial], classes: Sequence[str]) -> dict[str, float | None]:
        seconds = mean_of_known(trial["handover_seconds"] for trial in trials)
        return super().metrics(trials, classes) | {"handover_seconds": seconds}

    @classmethod
    def safety_metrics(cls, attempts: Sequence[Trial]) -> dict[str, float | None]:
        return {
            name: worst((row[name] for row in attempts if row[name] is not None), default=None)
            for name, worst in (("hand_clearance_mm", min), ("speed_near_hand_mm_s", max))
        }


def _rounded(value: float | None, scale: float) -> float | None:
    return None if value is None else round(scale * value, 2)
