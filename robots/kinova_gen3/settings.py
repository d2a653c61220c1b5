"""Settings of the Gen3 that hold on every backend."""

from typing import Literal

from twin.settings.control import RobotSettings


class Gen3Settings(RobotSettings):
    camera: Literal["scene", "wrist"] = "scene"
    """Which camera the agent sees through. With wrist, home is high enough to see the table."""
