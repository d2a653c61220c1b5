"""Settings of anticipation, of its decoders and of its comparison of models."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field, model_validator

from twin.paradigms.settings import CuedSettings
from twin.settings.control import ControllerSettings
from twin.settings.model import Idle, Settings
from twin.settings.section import Listed, Section
from twin.tasks.mocap_settings import MocapSettings


class AnticipationTaskSettings(CuedSettings):
    cue: float = Field(1, ge=0.5, le=10)
    """Seconds for which the arrow is shown. The person moves as it goes."""
    blocks: bool = False
    """Run each condition as a block of 16 trials, and not mixed with the others."""
    trial_time: float = Field(0, ge=0, le=600)
    """The least time from the cross to a trial's end, in seconds."""


class ReturnSettings(ControllerSettings):
    anticipate: bool = True
    """False gives a robot that only reacts to the hands, whatever is decoded."""
    near_speed: float = Field(0.03, ge=0, le=0.25)
    """The tool's top speed towards its goal while a hand is moving, in m/s."""


class AnalysisSettings(Section):
    models: Listed[str] = Field(
        ("readiness", "mlp", "cnn", "shallow_cnn", "cnn_lstm", "matched_filter"), min_length=1
    )
    """The decoders that `twin evaluate --analysis anticipation` compares."""
    subjects: Listed[str] = Field(("1", "2", "3", "4", "5"), min_length=1)
    """The virtual subjects on whom it does so, when it is given no files."""
    controls: bool = True
    """Train on the trials without a movement too. False is as published."""


class AnticipationSettings(Settings):
    task: AnticipationTaskSettings = Field(default_factory=AnticipationTaskSettings)
    controller: ReturnSettings = Field(default_factory=ReturnSettings)
    mocap: MocapSettings = Field(default_factory=MocapSettings)
    analysis: AnalysisSettings = Field(default_factory=AnalysisSettings)

    @model_validator(mode="after")
    def _no_resampling(self) -> Self:
        if self.eeg.mode == "resample":
            raise ValueError(
                "anticipation needs the EEG that leads up to each movement, which "
                "eeg.mode=resample cuts away. Use eeg.mode=playback"
            )
        return self

    def idle(self) -> Iterator[Idle]:
        if self.backend != "real":
            yield "mocap*", f"the hands are simulated on the {self.backend} backend"
