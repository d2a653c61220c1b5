"""The interface of a controller: observations and what was decoded go in, motion comes out."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any

from twin.arrays import Floats, Image
from twin.control.model import RobotModel
from twin.settings.model import Settings
from twin.spaces import Observation


@dataclass(frozen=True)
class Belief:
    """What the agent has read from the EEG in this trial."""

    choice: str | None = None
    """The class last decided on, or None while there is none."""
    probabilities: dict[str, float] = field(default_factory=dict)
    """The decoder's newest, by class. Empty until it has any."""
    decisions: int = 0
    """How many have been made in this trial, which tells a repeated choice from a standing one."""
    evidence: dict[str, float] = field(default_factory=dict)
    """While `decision=evidence` is asking again: how likely each class is, from all tries."""


class Controller(ABC):
    """Built once a run, with the robot's model and all the settings.

    A subclass narrows their types by declaring them, as in `model: ArmModel`.
    """

    look: bool
    """Set this to get a fresh frame with the next observation."""
    note: str
    """Why it did not do what was decoded, for the operator and the trial's row."""

    def __init__(self, model: RobotModel, settings: Settings) -> None:
        self.model, self.settings = model, settings
        self.look, self.note = False, ""
        self.pictures: dict[str, Image] = {}
        """Pictures by name for the report, which the runner takes away."""

    def reset(self) -> None:  # noqa: B027
        """A trial starts."""

    def findings(self) -> dict[str, Any]:
        """Plain JSON values for the recording, such as what it learnt. Asked before the trials."""
        return {}

    @abstractmethod
    def act(self, observation: Observation, belief: Belief) -> Floats:
        """The `motion` for the next step, each part in [−1, 1]."""
