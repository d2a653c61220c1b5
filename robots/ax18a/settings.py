"""Settings of the AX-18A that hold on every backend."""

from typing import Literal

from twin.settings.control import RobotSettings
from twin.settings.section import Triple


class AX18ASettings(RobotSettings):
    limits: Literal["confirmed", "wide"] = "confirmed"
    """Joint limits. wide is what the paper's poses need; nobody has confirmed its clearance."""
    tool: Literal["corner", "tip"] = "corner"
    """The point that is steered: the fingers' lower corner, which grasping needs, or their tip."""
    home: Triple | None = None
    """The tool's x,y,z at home, in metres from the base. Unset, the arm is turned aside."""
