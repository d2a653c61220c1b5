"""Settings of the AX-18A that hold on every backend."""

from typing import Literal

from twin.control.settings import RobotSettings


class AX18ASettings(RobotSettings):
    limits: Literal["confirmed", "wide"] = "confirmed"
    """Joint limits. wide is what the paper's poses need; nobody has confirmed its clearance."""
