"""The usual protocol: a pause, a cross, a cue with imagery, and then the robot acts."""

from abc import abstractmethod
from collections.abc import Sequence
from statistics import fmean

from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.eeg.recording import Event
from twin.eeg.source import Activity, Script
from twin.tasks.costs import cost_metrics
from twin.tasks.task import Moment, Task, Trial
from twin.timing import STEP_SECONDS, Phase, to_steps

_BLANK, _CROSS = Activity(), Activity(cue="cross")
# Added to the pause before another try. The last one's aftermath passes, and drift can be measured.
_BREATHER_SECONDS = 4.0


class CuedTask(Task):
    """Takes its times from `settings.task`, a CuedSettings, unless a recording dictates them."""

    intent_is_private = True
    decoded: str | None
    decided: bool
    """The agent has chosen a class or given up."""

    @abstractmethod
    def lay_out(self) -> None:
        """Arrange the scene for a test trial."""

    @abstractmethod
    def robot_finished(self, moment: Moment) -> bool:
        """Asked at every step after the cue."""

    @abstractmethod
    def judge(self, moment: Moment) -> Trial:
        """`executed`, `success` and the scenario's own columns."""

    def begin_stage(self, calibrating: bool, script: Script | None) -> None:
        super().begin_stage(calibrating, script)
        self._baseline = self.settings.task.baseline

    def begin_trial(self, sample: int) -> None:
        self.intent = self.script.cue_up() if self.script else self.next_intent()
        self.decoded, self.decided, self.outcome, self.timed_out = None, False, None, False
        self._tries = self._steps_since_cue = self._deciding_steps = 0
        self._pause(self._baseline + self.rng.uniform(*self.settings.task.pause))
        self._baseline = 0
        if not self.calibrating:
            self.lay_out()

    def _pause(self, blank_seconds: float) -> None:
        self.phase, self.activity = Phase.PAUSE, _BLANK
        self._steps_left = to_steps(blank_seconds + self.settings.task.cross)

    def step(self, moment: Moment) -> None:
        self._steps_left -= 1
        self._steps_since_cue += self._tries > 0
        if not self.decided:
            self._deciding_steps = self._steps_since_cue
        if not self.decided and moment.choice not in (None, TRY_AGAIN):
            self.decided = True
            self.decoded = None if moment.choice == GIVE_UP else moment.choice
        if self.phase == Phase.PAUSE:
            self._step_pause(moment)
        elif self.phase == Phase.CUE:
            self._step_cue(moment)
        elif moment.choice == TRY_AGAIN and not self.decided and self.grant_retry():
            self._pause(fmean(self.settings.task.pause) + _BREATHER_SECONDS)
        elif (finished := self.robot_finished(moment)) or self._steps_left <= 0:
            self.timed_out = not finished
            row = {"intended": self.intent, "decoded": self.decoded}
            self.outcome = row | self.judge(moment) | self._costs()

    def _costs(self) -> Trial:
        """The first pause counts at its usual length, which no baseline or recording changes."""
        pause = fmean(self.settings.task.pause) + self.settings.task.cross
        return {
            "tries": self._tries,
            "decision_seconds": round(pause + self._deciding_steps * STEP_SECONDS, 3),
            "seconds": round(pause + self._steps_since_cue * STEP_SECONDS, 3),
        }

    def _step_pause(self, moment: Moment) -> None:
        if self.script.trial_started if self.script else self._steps_left <= 0:
            told = self.calibrating or self.settings.stage == "cued"
            self.phase = Phase.CUE
            self.activity = Activity(imagery=self.intent, cue=self.intent if told else "imagine")
            self._steps_left = to_steps(min(self.settings.task.cue, self.longest_cue))
            self._onset, self._tries = moment.sample, self._tries + 1
        elif self._steps_left <= to_steps(self.settings.task.cross):
            self.activity = _CROSS

    def _step_cue(self, moment: Moment) -> None:
        if self.script.trial_ended if self.script else self._steps_left <= 0:
            self.events.append(Event(self.intent, self._onset, moment.sample - self._onset))
            self.phase, self.activity = Phase.ACT, _BLANK
            self._steps_left = to_steps(self.settings.task.time_limit)
            if self.calibrating:
                self.outcome = {"intended": self.intent, "success": False}

    def ideal_choice(self) -> str | None:
        return self.intent if self.phase == Phase.ACT and not self.decided else None

    @classmethod
    def metrics(cls, trials: Sequence[Trial], classes: Sequence[str]) -> dict[str, float | None]:
        return super().metrics(trials, classes) | cost_metrics(trials, classes)
