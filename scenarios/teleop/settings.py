"""Settings of teleop."""

from typing import Literal

from pydantic import Field

from scenarios.teleop.study.settings import StudySettings
from twin.paradigms.settings import TaskSettings
from twin.settings.model import Settings


class TeleopTaskSettings(TaskSettings):
    order: Literal["blocks", "pairs"] = "blocks"
    """blocks: each class once, shuffled. pairs: runs of nine rest-imagery pairs, 30 s apart."""
    baseline: float = Field(default=3, ge=0, le=600)
    """Seconds of rest before the first trial of calibration, and of the test."""
    pause: float = Field(default=2.5, ge=0, le=600)
    """Seconds between cues, in which the robot stands. The course has no pauses."""
    cue: float = Field(default=7, ge=2, le=60)
    """Seconds in a trial: one cue, or one stretch of the course."""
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
