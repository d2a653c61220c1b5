"""The settings that cued tasks share."""

from typing import Annotated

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
