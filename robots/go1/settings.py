"""Settings of the Go1 that hold on every backend."""

from pydantic import Field

from twin.settings.control import RobotSettings


class Go1Settings(RobotSettings):
    radius: float = Field(default=12, ge=0.5, le=1000)
    """Metres that the robot may go from where it started. Set it to fit your room."""
