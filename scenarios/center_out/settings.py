"""Settings of center_out, its decoders and its decision rule."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from twin.paradigms.settings import TaskSettings, times_in_order
from twin.settings.control import ControllerSettings
from twin.settings.model import Idle, Settings
from twin.settings.section import Pair
from twin.tasks.mocap_settings import MocapSettings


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

    def idle(self) -> Iterator[Idle]:
        if not (self.mocap.stream or self.mocap.markers) and self.backend != "real":
            yield "mocap*", "neither mocap.stream nor mocap.markers names a tracker"
