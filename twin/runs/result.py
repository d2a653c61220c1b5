"""What a run gives back."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from twin.settings.model import Expectations

_EXIT_STATUS = {"completed": 0, "stopped": 3, "interrupted": 130}


@dataclass(frozen=True)
class RunResult:
    """What `run_scenario` returns."""

    folder: Path
    """Where the run was written."""
    summary: dict[str, Any] = field(repr=False)
    """As in summary.json."""
    _expected: Expectations = field(repr=False)
    code_failed: bool = field(default=False, repr=False)
    """It was stopped by a mistake in code, and not by anything that the robot did."""

    @property
    def status(self) -> str:
        """completed, stopped (by a safety stop or a fault) or interrupted."""
        return str(self.summary["status"])

    @property
    def metrics(self) -> dict[str, Any]:
        """By name, such as task_success."""
        return dict(self.summary["metrics"])

    @property
    def trials(self) -> list[dict[str, Any]]:
        """One row for each trial, as in trials.csv."""
        return list(self.summary["trials"])

    @property
    def failed_expectations(self) -> list[str]:
        """A sentence for each `expect` setting that does not hold. A missing figure fails."""
        failures = []
        for bound, sign, limits in (
            ("min", 1, self._expected.min),
            ("max", -1, self._expected.max),
        ):
            for metric, limit in limits.items():
                value = self.metrics.get(metric)
                if value is None or not sign * value >= sign * limit:
                    shown = "not measured" if value is None else f"{value:.4g}"
                    failures.append(f"{metric} is {shown}, against expect.{bound} of {limit:g}.")
        return failures

    @property
    def exit_status(self) -> int:
        """What the command would have exited with."""
        return _EXIT_STATUS[self.status] or int(bool(self.failed_expectations))
