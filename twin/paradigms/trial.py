"""A trial's row, and what a paradigm asks of the task that it serves."""

from collections.abc import Mapping
from typing import Any, NotRequired, TypedDict

from twin.spaces import RobotState

Columns = Mapping[str, Any]
"""Some of a row's values."""
Metrics = dict[str, float | None]
"""None stands for a figure that the trials cannot give."""


class Trial(TypedDict):
    """Each scenario adds columns of its own. All are plain JSON values."""

    intended: str
    decoded: str | None
    executed: bool
    """The robot did what was decoded."""
    success: bool
    """It did what was intended."""
    index: NotRequired[int]
    note: NotRequired[str]
    why_failed: NotRequired[str]
    """The run adds these three."""


class Costs(TypedDict):
    tries: int
    decision_seconds: float
    seconds: float


class TimedTrial(Trial, Costs):
    """A row with what its decision cost."""


class TaskHooks:
    """In the order of their calls. These defaults stand in for the task during calibration."""

    def begin_trial(self) -> None:
        """The robot is at home, or disarmed."""

    def wanted(self) -> str | None:
        """The class that the user needs now. With None, the paradigm draws one."""
        return None

    def mixture(self) -> Mapping[str, float]:
        """Where imagery is graded: the share of each class that the user needs now."""
        return {}

    def arrange(self) -> None:
        """Get ready for a decision, whose intent is known."""

    def prompt(self) -> str | None:
        """Words for the screen, in the pause before that decision."""
        return None

    def watch(self, robot: RobotState) -> None:
        """Called in every step, before the paradigm takes in that step's choice and moves on."""

    def finished(self, robot: RobotState) -> bool:
        """Whether the robot has done all that it will about the decision."""
        return True

    def judge(self, robot: RobotState) -> Trial | None:
        """The trial's row, or None where it takes another decision."""
        raise NotImplementedError
