"""The interface of a task: its protocol, its simulated user and its scoring."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np
from gymnasium import spaces

from twin.arrays import Image
from twin.eeg.recording import Event
from twin.eeg.source import Activity, Script
from twin.tasks.scene import Facts, Scene
from twin.timing import Phase

Trial = dict[str, Any]
"""intended, decoded, executed and success, and whatever a scenario adds. Plain JSON values."""


@dataclass(frozen=True)
class Moment:
    """What a task is told after each step."""

    sample: int
    """How many EEG samples have arrived since the environment started."""
    robot: Facts
    """The robot's part of the observation."""
    choice: str | None
    """What the agent chose in this step: a class, TRY_AGAIN, GIVE_UP or nothing."""


class Task(ABC):
    """The same task runs on every backend, and never asks which."""

    all_classes: ClassVar[tuple[str, ...]]
    default_trials: ClassVar[int]
    has_camera: ClassVar[bool] = True
    intent_is_private: ClassVar[bool] = False
    """In an uncued trial nothing shows what a person meant, so the console asks them."""
    extra_spaces: ClassVar[dict[str, spaces.Space[Any]]] = {}
    """Observations that the task adds, such as `hand`."""

    phase: Phase
    intent: str
    """The class that the user means now."""
    activity: Activity
    outcome: Trial | None
    """Set when the trial is over."""
    timed_out: bool
    exhausted: bool = False
    """Nothing is left to do, as at the end of a course, so the runner starts no further trial."""
    longest_cue: float = math.inf
    """Seconds for which the EEG source can keep up one intent. The environment sets it."""

    def __init__(
        self,
        settings: Any,
        classes: tuple[str, ...],
        sfreq: float,
        model: Any,
        scene: Scene,
        rng: np.random.Generator,
    ) -> None:
        self.settings, self.classes, self.sfreq = settings, classes, sfreq
        self.model, self.scene, self.rng = model, scene, rng
        self.calibrating = False
        self.script: Script | None = None
        self.events: list[Event] = []
        """Stretches of EEG with their class, added as each ends. The environment takes them."""

    def begin_stage(self, calibrating: bool, script: Script | None) -> None:
        self.calibrating, self.script = calibrating, script
        self._block: list[str] = []

    def next_intent(self) -> str:
        """Classes come in shuffled blocks, so that they are equally frequent."""
        if not self._block:
            self._block = [self.classes[i] for i in self.rng.permutation(len(self.classes))]
        return self._block.pop()

    @abstractmethod
    def begin_trial(self, sample: int) -> None:
        """Choose the intent and arrange the scene. The robot is at home, or disarmed."""

    @abstractmethod
    def step(self, moment: Moment) -> None: ...

    def grant_retry(self) -> bool:
        """Whether the cue can be given again. If so, a recording now plays on towards it."""
        return self.script is None or self.script.cue_again()

    @abstractmethod
    def ideal_choice(self) -> str | None:
        """What a perfect decoder would choose in the next step. `decoder=oracle` does."""

    def adopt_intent(self, intent: str) -> None:
        """Somebody at the keyboard decides what the simulated user wants. Called every step."""
        # Imagery can change at once. A movement that has begun cannot.
        if self.phase == Phase.PAUSE or self.activity.imagery:
            self.intent = intent
        if self.activity.imagery not in (None, intent):
            cue = intent if self.activity.cue in self.classes else self.activity.cue
            self.activity = replace(self.activity, imagery=intent, cue=cue)

    def extra_observation(self) -> Facts:
        return {}

    def present(self, frame: Image) -> Image:
        """The observation's image for a fresh frame, where the task delays or draws on it."""
        return frame

    def shaping(self, robot: Facts) -> float:
        """The dense reward of this step."""
        return 0.0

    def unfinished(self) -> Trial:
        """The columns that `safety_metrics` needs, of a trial that a stop has cut short."""
        return {}

    @classmethod
    def safety_metrics(cls, attempts: Sequence[Trial]) -> dict[str, float | None]:
        """Figures that count unfinished trials too, since the worst often comes before a stop."""
        return {}

    @classmethod
    def metrics(cls, trials: Sequence[Trial], classes: Sequence[str]) -> dict[str, float | None]:
        """None stands for a figure that these trials cannot give."""
        count = len(trials)
        right = sum(trial["decoded"] == trial["intended"] for trial in trials)
        return {
            "n_trials": count,
            "accuracy": right / count if count else None,
            "chance": 1 / len(classes),
            "task_success": sum(trial["success"] for trial in trials) / count if count else None,
        }
