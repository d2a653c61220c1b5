"""Settings of handover, and of its decoder and analysis."""

from collections.abc import Iterator
from typing import Literal, get_args

from pydantic import Field

from twin.paradigms.settings import CuedMovementSettings
from twin.settings.control import ControllerSettings
from twin.settings.model import Idle, Settings
from twin.settings.section import Listed, Section
from twin.tasks.mocap_settings import MocapSettings

Part = Literal["windows", "features", "groups", "confidence"]


class HandoverTaskSettings(CuedMovementSettings):
    shared_control: bool = True
    """With decision=evidence: wait between the objects, nearer to the likelier one."""


class HandoverControllerSettings(ControllerSettings):
    gain: float = Field(4, ge=1, le=8)
    """The dynamical system is ẋ = −gain·(x − goal), in 1/s."""
    near_speed: float = Field(0.1, ge=0.02, le=0.25)
    """The tool's top speed within 20 cm of a hand, in m/s."""


class AnalysisSettings(Section):
    parts: Listed[Part] = Field(get_args(Part), min_length=1)
    """What `twin evaluate --analysis handover` works out. `features` includes the classifiers."""


class HandoverSettings(Settings):
    task: HandoverTaskSettings = Field(default_factory=HandoverTaskSettings)
    controller: HandoverControllerSettings = Field(default_factory=HandoverControllerSettings)
    mocap: MocapSettings = Field(default_factory=MocapSettings)
    analysis: AnalysisSettings = Field(default_factory=AnalysisSettings)

    def idle(self) -> Iterator[Idle]:
        if self.decision.name != "evidence":
            yield "task.shared_control", "it acts between the tries of decision=evidence"
        if self.backend != "real":
            yield "mocap*", f"the hands are simulated on the {self.backend} backend"
        if self.decoder.name == "oracle":
            yield "task.lead", "decoder=oracle is not calibrated"
