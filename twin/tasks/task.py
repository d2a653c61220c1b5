"""A task arranges the scene and judges. Its paradigm says when."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypedDict, TypeVar, cast

from gymnasium import spaces

from twin.analysis.statistics import mean_of_known
from twin.arrays import Floats, Image
from twin.control.model import RobotModel
from twin.paradigms.briefing import Briefing
from twin.paradigms.paradigm import Block, Paradigm
from twin.paradigms.trial import Columns, Metrics, TaskHooks, Trial
from twin.settings.model import Settings
from twin.spaces import RobotState, TaskObservation
from twin.tasks.costs import cost_metrics
from twin.tasks.menus import Offer
from twin.tasks.scene import Scene
from twin.tasks.wording import TrialText, choices_of, decoding_fault, listed
from twin.timing import STEP_SECONDS

_Row = TypeVar("_Row", bound=Trial)
_UNDONE = "The choice was right, but the robot did not carry it out."


class ShownTarget(TypedDict):
    """Where a moving target is now, and the rest as in twin.Target."""

    at: Floats
    centre: Floats
    size: float
    radius: float


class Task(TaskHooks, ABC, Generic[_Row]):
    """Built for each block of trials. It is the same on every backend, and never asks which."""

    all_classes: ClassVar[tuple[str, ...]]
    default_trials: ClassVar[int]
    has_camera: ClassVar[bool] = True
    extra_spaces: ClassVar[dict[str, spaces.Space[Any]]] = {}
    """Of what it or its paradigm adds to the observation, such as `hand`."""

    has_costs: ClassVar[bool] = True
    """Its rows hold `paradigm.costs()`."""
    averaged: ClassVar[Sequence[str]] = ()
    """Columns whose means are metrics."""

    hangs_on_one_choice: ClassVar[bool] = True
    """A trial fails if `decoded` is not `intended`."""

    exhausted: bool = False
    """Nothing is left to do, as at the end of a course, so the runner starts no further trial."""

    moves_in_practice: bool = True
    """False where the robot could not be back at its start for the trials that count."""
    has_long_trials: ClassVar[bool] = False
    """A break may come between two decisions of a trial."""
    backdrop: Image | None = None
    """Where `present` draws a cue: the picture without it, on which the page draws its own."""

    def __init__(self, settings: Settings, block: Block, model: RobotModel, scene: Scene) -> None:
        """A subclass declares the types of its own `settings`, `model` and `paradigm`."""
        self.settings, self.model, self.scene, self.rng = settings, model, scene, block.rng
        self.paradigm = self.set_up(block)
        self.paradigm.serve(self)

    @classmethod
    def classes(cls, settings: Settings) -> tuple[str, ...]:
        """`all_classes`, unless they depend on the settings."""
        return cls.all_classes

    @abstractmethod
    def set_up(self, block: Block) -> Paradigm[object]:
        """Prepare for the block, refuse settings that cannot work, and give its paradigm."""

    @property
    def intent(self) -> str:
        return self.paradigm.intent

    @intent.setter
    def intent(self, intent: str) -> None:
        self.paradigm.intent = intent

    @abstractmethod
    def judge(self, robot: RobotState) -> _Row | None: ...

    @classmethod
    def describe(cls, row: Columns) -> TrialText:
        """Any row in words, also one of a run that kept no reasons."""
        guess = (cls.hangs_on_one_choice and decoding_fault(row)) or "The run kept no reason."
        reason = "" if row["success"] else row.get("why_failed", guess)
        retried = (row.get("tries") or 0) > len(row.get("decisions", [row]))
        tries = retried and row["decoded"] and f"{row['tries']} tries"
        return TrialText(cls.title(row), listed(cls.progress(row), tries), reason)

    @classmethod
    def title(cls, row: Columns) -> str:
        intended, decoded = choices_of(row)
        return f"{intended} → {decoded or 'nothing'}"

    @classmethod
    def progress(cls, row: Columns) -> str:
        """What the trial achieved, in the scenario's own terms. Older rows may lack columns."""
        return ""

    def under_way(self) -> str:
        """How far the trial has come, where it is a long one."""
        return ""

    def why_failed(self, row: _Row) -> str:
        """Asked as a failed trial ends, with the scene as it left it."""
        # An agent that only moves is not expected to choose.
        silent = row["decoded"] is None and not self.paradigm.decided
        if (fault := decoding_fault(row)) and not silent:
            return fault
        late = "The time limit ran out." if self.paradigm.timed_out else ""
        return " ".join(filter(None, (fault, late, self.mishap(row)))) or _UNDONE

    def mishap(self, row: _Row) -> str:
        """What is wrong in the scene, where no wrong choice accounts for the failure."""
        return ""

    @property
    def offers(self) -> tuple[Offer, ...]:
        """What the user may choose now, where the task lays a menu over the camera's picture."""
        return ()

    @property
    def chosen(self) -> tuple[str, ...]:
        """What they have chosen from the menus of this trial."""
        return ()

    def briefing(self) -> Briefing:
        return self.paradigm.briefing()

    def observation(self) -> TaskObservation:
        """What `extra_spaces` declares."""
        return self.paradigm.observation()

    def present(self, frame: Image) -> Image:
        """The observation's image for a fresh frame, where the task delays or draws on it."""
        return frame

    def shown_target(self) -> ShownTarget | None:
        """For the participant's screen and the recording, and never for the agent."""
        return None

    def shaping(self, robot: RobotState) -> float:
        """The dense reward of this step."""
        return -0.1 * STEP_SECONDS * self.distance_to_go(robot)

    def distance_to_go(self, robot: RobotState) -> float:
        """Metres that the tool and what it carries have yet to travel, where that is known."""
        return 0.0

    def unfinished(self) -> Columns:
        """The columns that `safety_metrics` needs, of a trial that a stop has cut short."""
        return {}

    @classmethod
    def safety_metrics(cls, attempts: Sequence[Columns]) -> Metrics:
        """Figures that count unfinished trials too, since the worst often comes before a stop."""
        return {}

    @classmethod
    def metrics(cls, trials: Sequence[_Row], classes: Sequence[str]) -> Metrics:
        rows = cast(Sequence[Any], trials)
        return {
            "n_trials": len(trials),
            "accuracy": mean_of_known(trial["decoded"] == trial["intended"] for trial in trials),
            "chance": 1 / len(classes),
            "task_success": mean_of_known(trial["success"] for trial in trials),
            **(cost_metrics(rows, classes) if cls.has_costs else {}),
            **{name: mean_of_known(row.get(name) for row in rows) for name in cls.averaged},
        }
