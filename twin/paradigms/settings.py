"""The `task` settings that time each paradigm."""

from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, field_validator, model_validator

from twin.settings.model import TaskSettings
from twin.settings.section import Listed, Pair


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


class SteeringSettings(ContinuousSettings):
    cue: float = Field(default=5, ge=2, le=60)
    """Seconds for which a calibration cue is shown."""
    pause: float = Field(default=2.5, ge=0, le=600)
    """Seconds between trials. A test trial also waits for the arm to stand, for up to 15 s."""
    duration: float = Field(default=90, ge=2, le=600)
    """Seconds of steering in a test trial."""


class EvokedSettings(CuedSettings):
    frequencies: Listed[Annotated[float, Field(ge=5, le=45)]] = ()
    """ssvep: the items' rates in Hz. Unset: those in eeg.labels, or 13,17,21,15,19,23,16,18."""
    flicker: float = Field(default=5, ge=2, le=60)
    """ssvep: the most seconds of flicker in one try."""
    rounds: int = Field(default=10, ge=1, le=100)
    """p300: how often each item flashes in one try, at the most."""
    flash: float = Field(default=0.1, ge=0.025, le=1)
    """p300: seconds for which an item is lit."""
    flash_every: float = Field(default=0.175, ge=0.05, le=2)
    """p300: seconds from one flash to the next, in whole steps of 0.025."""

    @field_validator("frequencies")
    @classmethod
    def _apart(cls, frequencies: tuple[float, ...]) -> tuple[float, ...]:
        if any(high - low < 0.199 for low, high in pairwise(sorted(frequencies))):
            raise ValueError("Keep the frequencies at least 0.2 Hz apart")
        return frequencies

    @model_validator(mode="after")
    def _one_at_a_time(self) -> Self:
        if self.flash > self.flash_every:
            raise ValueError("A flash must end by the next: keep task.flash within flash_every")
        return self
