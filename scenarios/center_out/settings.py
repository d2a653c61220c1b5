"""Settings of center_out, its decoders and its decision rule."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from twin.control.settings import ControllerSettings
from twin.decoding.settings import Band, DecoderSettings, VoteSettings
from twin.settings.model import Settings
from twin.settings.section import Listed, Pair
from twin.tasks.mocap_settings import MocapSettings
from twin.tasks.settings import TaskSettings, times_in_order


class CenterOutTaskSettings(TaskSettings):
    wait: Annotated[Pair, times_in_order(2)] = (2, 4)
    """The shortest and the longest time, in seconds, between seeing the goal and reaching."""
    changes: float = Field(default=0.2, ge=0, le=1)
    """The share of test trials in which the goal changes in mid-reach."""
    time_limit: float = Field(default=15, gt=0, le=3600)
    """Seconds that the robot has to come to rest, once the time for the reach is over."""


class FlowSettings(ControllerSettings):
    optimiser: Literal["gauss_newton", "stochastic", "none"] = "gauss_newton"
    """What improves the learnt dynamical system. stochastic is the published ascent."""


class ReachDecoderSettings(DecoderSettings):
    band: Band = (0.03, 3.0)
    """The frequencies that are decoded, in Hz."""
    channels: Listed[str] = Field(default=("inner",), min_length=1)
    """inner (away from the eyes and the rim of the cap), all, or electrode names."""
    false_starts: float = Field(default=0.5, ge=0.001, le=20)
    """The onset threshold is set to give this many false starts a minute in calibration."""

    @field_validator("band")
    @classmethod
    def _slow(cls, band: tuple[float, float]) -> tuple[float, float]:
        if band[1] > 6:
            raise ValueError("Slow potentials are sampled at 16 Hz: keep the band below 6 Hz")
        return band


class NewestGoalSettings(VoteSettings):
    threshold: float = Field(default=0.6, ge=0, le=1)
    """The robot takes up a goal only when it has at least this probability."""


class CenterOutSettings(Settings):
    controller: FlowSettings = Field(default_factory=FlowSettings)
    task: CenterOutTaskSettings = Field(default_factory=CenterOutTaskSettings)
    mocap: MocapSettings = Field(default_factory=MocapSettings)

    @model_validator(mode="after")
    def _no_resampling(self) -> Self:
        if self.eeg.mode == "resample":
            raise ValueError(
                "center_out finds onsets in continuous EEG, which spliced trials would give "
                "away. Leave out eeg.mode=resample"
            )
        return self
