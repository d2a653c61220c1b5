"""Settings of an arm that is given as a URDF."""

from twin.settings.control import RobotSettings
from twin.settings.section import Listed


class CustomArmSettings(RobotSettings):
    tip: str | None = None
    """The tool's link. Unset, it is the link named tip, the fingers' palm, or the arm's end."""
    fingers: Listed[str] = ()
    """The gripper's joints. Those that mimic them follow by themselves."""
    home_joints: Listed[float] = ()
    """Home, in radians (metres for a sliding joint) from base to tip. Unset, twin finds one."""
