"""Those who follow a run without taking part: the progress bar, the video and the like."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from twin.control.controller import Observation
    from twin.environment import Info
    from twin.runs.runner import Runner


class Watcher:
    """Called from the loop, so each method must be quick. Raising SafetyStop stops the run."""

    def begin_stage(self, runner: "Runner", calibrating: bool, trials: int) -> None: ...

    def observed(self, runner: "Runner", observation: "Observation", info: "Info") -> None: ...

    def end_trial(self, trial: Mapping[str, Any]) -> None: ...

    def end_stage(self) -> None:
        """Also after a stop."""
