"""A task arranges the scene and judges. Its paradigm says when."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Generic, TypedDict, TypeVar, cast

from gymnasium import spaces

from twin.analysis.statistics import mean_of_known
from twin.arrays import Floats, Image
from twin.control.model import RobotModel
from twin.paradigms.paradigm import Block, Paradigm
from twin.paradigms.trial import Columns, Metrics, TaskHooks, Trial
from twin.settings.model import Settings
from twin.spaces import RobotState, TaskObservation
from twin.tasks.costs import cost_metrics
from twin.tasks.menus import Offer
from twin.tasks.scene import Scene
from twin.timing import STEP_SECONDS

_Row = TypeVar("_Row", bound=Trial)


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

    exhausted: bool = False
    """Nothing is left to do, as at the end of a course, so the runner starts no further trial."""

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

    @property
    def offers(self) -> tuple[Offer, ...]:
        """What the user may choose now, where the task lays a menu over the camera's picture."""
        return ()

    @property
    def chosen(self) -> tuple[str, ...]:
        """What they have chosen from the menus of this trial."""
        return ()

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
