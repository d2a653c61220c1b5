"""What every paradigm shares. Each writes a trial as a generator that yields once a step."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass, field, replace
from typing import ClassVar, Generic, Protocol, Self, TypeVar

import numpy as np

from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.eeg.recording import Event
from twin.eeg.source import Activity, EEGSource, Script
from twin.paradigms.briefing import Briefing
from twin.paradigms.trial import Costs, TaskHooks, Trial
from twin.spaces import RobotState, TaskObservation
from twin.timing import STEP_SECONDS, STEPS_PER_SECOND, Phase, samples_until, to_steps

BLANK, CROSS = Activity(), Activity(cue="cross")
_PRACTICE_DRAWS = 4

Steps = Iterator[None]
Attempt = Generator[None, None, bool]
"""Steps that return whether another try follows."""
Timing = TypeVar("Timing", covariant=True)


class Timed(Protocol[Timing]):
    """The part of the settings that a paradigm reads."""

    @property
    def task(self) -> Timing: ...

    @property
    def stage(self) -> str: ...


@dataclass(frozen=True)
class Block:
    """A block of calibration or test trials."""

    classes: tuple[str, ...]
    sfreq: float
    rng: np.random.Generator
    calibrating: bool = True
    script: Script | None = None
    """Set where a recording dictates the trials."""
    longest_cue: float = math.inf
    """Seconds for which the EEG source can keep up one intent."""
    flashing: Callable[[], list[int] | None] = field(default=lambda: None)
    """The source's `flashing`."""
    practising: bool = False
    """Its trials only show a person what is to come, so long ones are cut short."""

    @classmethod
    def of(cls, source: EEGSource, rng: np.random.Generator, calibrating: bool = True) -> Self:
        """Call after the source's `begin_stage`, which chooses its script."""
        script, longest = source.script, source.longest_cue
        return cls(source.classes, source.sfreq, rng, calibrating, script, longest, source.flashing)


class Paradigm(ABC, Generic[Timing]):
    """Conducts one block. It is the same on every backend, and never asks which."""

    intent_is_private: ClassVar[bool] = False
    """In an uncued trial nothing shows what a person meant, so the console asks them."""

    intent: str
    """The class that the user means now."""

    def __init__(self, settings: Timed[Timing], block: Block) -> None:
        self.timing, self.classes, self.sfreq = settings.task, block.classes, block.sfreq
        self.calibrating, self.rng = block.calibrating, block.rng
        self.practising = block.practising
        self.told = block.calibrating or settings.stage == "cued"
        """The screen names the class. Otherwise the user chooses."""
        self.closed_loop = not block.calibrating and block.script is None
        """What the user wants can follow from what the robot has done."""
        self.phase, self.activity = Phase.PAUSE, BLANK
        self.events: list[Event] = []
        """Stretches of EEG with their class, added as each ends. Whoever steps takes them."""
        self.steps = 0
        """Since the block began."""
        self.sample = 0
        """How many EEG samples have arrived."""
        self._script, self._longest_cue = block.script, block.longest_cue
        self._task = TaskHooks()
        self._shuffled: list[str] = []
        self._played = self._counted = self._steps_left = 0
        self.tries = self.acting_steps = self._timed_steps = self._deciding_steps = 0

    def serve(self, task: TaskHooks) -> None:
        """Calibration takes no notice of the task."""
        if not self.calibrating:
            self._task = task

    def begin_trial(self, sample: int) -> None:
        self.sample = sample
        self.choice: str | None = None
        """What the agent chose in this step: a class, TRY_AGAIN, GIVE_UP or nothing."""
        self.outcome: Trial | None = None
        """Set when the trial is over."""
        self._robot: RobotState = {}
        # A trial of rest would teach nothing.
        for _ in range(_PRACTICE_DRAWS if self.practising else 1):
            self._begin_decision()
            self._task.begin_trial()
            self._remaining = self._trial()
            next(self._remaining)
            if self.intent != "rest":
                break

    def step(self, sample: int, robot: RobotState, choice: str | None) -> None:
        self.sample, self._robot, self.choice = sample, robot, choice
        self.steps += 1
        self._steps_left -= 1
        self._timed_steps += self.tries > 0
        self._deciding_steps += self.tries > 0 and not self.decided
        self.acting_steps = self.acting_steps + 1 if self.phase == Phase.ACT else 0
        self._sense()
        self._task.watch(robot)
        if choice not in (None, TRY_AGAIN):
            self._hear(None if choice == GIVE_UP else choice)
        next(self._remaining, None)

    @abstractmethod
    def _trial(self) -> Steps:
        """Sets `intent` before its first yield, and ends by setting `outcome`."""

    @abstractmethod
    def ideal_choice(self) -> str | None:
        """What a perfect decoder would choose in the next step. `decoder=oracle` does."""

    def briefing(self) -> Briefing:
        """What the participant is told before the block."""
        return Briefing(how="")

    def told_or_free(self, text: str) -> str:
        return text if self.told else f"{text}_free"

    def adopt_intent(self, intent: str) -> None:
        """Somebody at the keyboard decides what the simulated user wants. Called every step."""
        if self.phase != Phase.PAUSE and not self._key_is_in_time():
            return
        # Imagery can change at once. A movement that has begun cannot.
        if self.phase == Phase.PAUSE or self.activity.imagery:
            self.intent = intent
        if self.activity.imagery not in (None, intent):
            cue = intent if self.activity.cue in self.classes else self.activity.cue
            self.activity = replace(self.activity, imagery=intent, cue=cue)

    def _key_is_in_time(self) -> bool:
        """A cue is decoded whole and scored by one intent, so a later key waits for the next."""
        passed = self._counted - self._steps_left
        return self.phase == Phase.CUE and passed <= min(self._counted / 4, STEPS_PER_SECOND)

    def observation(self) -> TaskObservation:
        """What it adds to the observation, such as the hands, or which items flash."""
        return {}

    @property
    def running(self) -> bool:
        return self.outcome is None

    @property
    def due(self) -> int:
        return samples_until(self.steps + 1, self.sfreq) - samples_until(self.steps, self.sfreq)

    @property
    def played_out(self) -> bool:
        """The decision under way is the last that a recording holds."""
        return self._script is not None and self._played % len(self._script) == 0

    def row(self, executed: bool, success: bool) -> Trial:
        """The columns that every trial has."""
        return Trial(intended=self.intent, decoded=self.decoded, executed=executed, success=success)

    def costs(self) -> Costs:
        return Costs(
            tries=self.tries,
            decision_seconds=round(self._lead + self._deciding_steps * STEP_SECONDS, 3),
            seconds=round(self._lead + self._timed_steps * STEP_SECONDS, 3),
        )

    @property
    def _lead(self) -> float:
        """Seconds that a decision is charged for before its first try."""
        return 0.0

    def _begin_decision(self) -> None:
        self.decoded: str | None = None
        self.decided = False
        """The agent has chosen a class or given up."""
        self.timed_out = False
        self.tries = self.acting_steps = self._timed_steps = self._deciding_steps = 0

    def _sense(self) -> None:
        """Take in what the person's body did in this step."""

    def _hear(self, decoded: str | None) -> None:
        """The agent has chosen a class or, with None, given up. The first answer stands."""
        if not self.decided:
            self.decided, self.decoded = True, decoded

    def _judge(self) -> None:
        self.outcome = self.row(False, False) if self.calibrating else self._task.judge(self._robot)

    def _next_class(self) -> str:
        """A recording's, the task's, or one from shuffled rounds that keep the classes even."""
        if self._script:
            self._played += 1
            return self._script.cue_up()
        if wanted := self._task.wanted():
            return wanted
        if not self._shuffled:
            self._shuffled = [self.classes[i] for i in self.rng.permutation(len(self.classes))]
        return self._shuffled.pop()

    def _imagine(self) -> None:
        self.activity = Activity(self.intent, self.intent if self.told else "imagine")

    def _count_down(self, seconds: float) -> None:
        self._counted = self._steps_left = to_steps(seconds)

    def _cue_is_due(self) -> bool:
        return self._script.trial_started if self._script else self._steps_left <= 0

    def _cue_is_over(self) -> bool:
        return self._script.trial_ended if self._script else self._steps_left <= 0

    def _retry_granted(self) -> bool:
        """Whether another try can be given. If so, a recording now plays on towards it."""
        return not self.decided and (self._script is None or self._script.cue_again())
