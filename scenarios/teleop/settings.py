"""Settings of teleop."""

from typing import Literal

from pydantic import Field

from scenarios.teleop.study.settings import StudySettings
from twin.paradigms.settings import ContinuousSettings
from twin.settings.model import Settings


class TeleopTaskSettings(ContinuousSettings):
    turn: Literal["same", "opposite"] = "same"
    """same: the right hand turns the robot right. opposite: it turns it left."""
    walk_speed: float = Field(default=0.4, ge=0.2, le=0.4)
    """Metres a second for imagined feet."""
    turn_speed: float = Field(default=0.5, ge=0.1, le=0.8)
    """Radians a second for an imagined hand."""
    shared_control: bool = True
    """Slow down when the decoder is unsure, and keep clear of obstacles."""
    video_delay: float = Field(default=0, ge=0, le=5)
    """Seconds by which the onboard picture lags, for the observation and the simulated user."""


class TeleopSettings(Settings):
    task: TeleopTaskSettings = Field(default_factory=TeleopTaskSettings)
    analysis: StudySettings = Field(default_factory=StudySettings)
