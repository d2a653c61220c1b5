"""The `task` settings that time each paradigm."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from twin.settings.model import TaskSettings
from twin.settings.section import Pair


def times_in_order(least: float) -> AfterValidator:
    def check(times: tuple[float, float]) -> tuple[float, float]:
        if not least <= times[0] <= times[1] <= 600:
            raise ValueError(f"Give two times from {least:g} to 600, the shorter first")
        return times

    return AfterValidator(check)


class CuedSettings(TaskSettings):
    baseline: float = Field(3, ge=0, le=600)
    """Seconds of rest before the first trial of calibration, and of the test."""
    pause: Annotated[Pair, times_in_order(0)] = (1, 2)
    """The shortest and the longest blank screen before a trial's cross, in seconds."""
    cross: float = Field(2, ge=0, le=60)
    """Seconds for which the cross is shown."""
    cue: float = Field(4, ge=0.5, le=60)
    """Seconds for which the cue is shown."""
    time_limit: float = Field(40, gt=0, le=3600)
    """Seconds that the robot has after the cue."""


class CuedMovementSettings(CuedSettings):
    lead: float = Field(1, ge=0, le=5)
    """Calibration labels the EEG from so many seconds before a movement's onset to its end."""


class ContinuousSettings(TaskSettings):
    order: Literal["blocks", "pairs"] = "blocks"
    """blocks: each class once, shuffled. pairs: runs of nine rest-imagery pairs, 30 s apart."""
    baseline: float = Field(default=3, ge=0, le=600)
    """Seconds of rest before the first trial of calibration, and of the test."""
    pause: float = Field(default=2.5, ge=0, le=600)
    """Seconds between cues, in which the robot stands. Free steering has no pauses."""
    cue: float = Field(default=7, ge=2, le=60)
    """Seconds in a trial: one cue, or one stretch of free steering."""
