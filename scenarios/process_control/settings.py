"""Settings of process_control, and of its comparison with goal selection."""

from collections.abc import Iterator
from typing import Any

from pydantic import Field, field_validator

from twin.paradigms.settings import CuedSettings
from twin.settings.model import Idle, Settings
from twin.settings.section import Listed, Section


class ReachSettings(CuedSettings):
    targets: Listed[float] | None = None
    """The target's x,y,z in metres from the base. Further triples are taken in turn. Unset, it is
    ahead, just above the table: 0.365,0,-0.015 for the AX-18A."""
    commands: int = Field(150, ge=1, le=10_000)
    """A reach ends after this many commands, if it has not reached its target."""
    random_cues: int = Field(0, ge=0, le=10_000)
    """A cued trial is this many random cues, with no target. At 0 the cues lead to the target."""

    @field_validator("targets", mode="before")
    @classmethod
    def _joined(cls, value: Any) -> Any:
        nested = isinstance(value, list | tuple) and all(
            isinstance(each, list | tuple) and len(each) == 3 for each in value
        )
        return [number for triple in value for number in triple] if nested else value

    @field_validator("targets")
    @classmethod
    def _in_threes(cls, numbers: tuple[float, ...] | None) -> tuple[float, ...] | None:
        if numbers is not None and (not numbers or len(numbers) % 3 or max(map(abs, numbers)) > 2):
            raise ValueError("Give x,y,z for each target, in metres")
        return numbers


class ComparisonSettings(Section):
    subjects: Listed[str] = Field(("good", "typical", "poor"), min_length=1, max_length=1000)
    """For `twin evaluate --analysis control_modes`: who tries both. `subject` names just one."""


class ProcessControlSettings(Settings):
    task: ReachSettings = Field(default_factory=ReachSettings)
    analysis: ComparisonSettings = Field(default_factory=ComparisonSettings)

    def idle(self) -> Iterator[Idle]:
        if self.stage == "uncued":
            yield "task.random_cues", "stage=uncued has no cues"
