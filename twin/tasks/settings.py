"""The settings that cued tasks share."""

from typing import Literal

from pydantic import Field, field_validator

from twin.settings.section import Pair, Section


class TaskSettings(Section):
    reward: Literal["sparse", "dense"] = "sparse"
    """sparse: 1 when a trial ends as intended. dense: a small reward for progress as well."""


class CuedSettings(TaskSettings):
    baseline: float = Field(3, ge=0, le=600)
    """Seconds of rest before the first trial of calibration, and of the test."""
    pause: Pair = (1, 2)
    """The shortest and the longest blank screen before a trial's cross, in seconds."""
    cross: float = Field(2, ge=0, le=60)
    """Seconds for which the cross is shown."""
    cue: float = Field(4, ge=0.5, le=60)
    """Seconds for which the cue is shown."""
    time_limit: float = Field(40, gt=0, le=3600)
    """Seconds that the robot has after the cue."""

    @field_validator("pause")
    @classmethod
    def _in_order(cls, pause: tuple[float, float]) -> tuple[float, float]:
        if not 0 <= pause[0] <= pause[1] <= 600:
            raise ValueError("Give two times from 0 to 600, the shorter first")
        return pause
