"""How one particular Go1 is reached, and what its owner has confirmed about it."""

import re

from pydantic import Field, field_validator

from robots.go1.settings import Go1Settings

SIDES = ("ahead", "left", "right", "behind")
_LOW_LEVEL_PORT = 8007


class DriverSettings(Go1Settings):
    port: int = Field(default=8082, ge=1, le=65535)
    """The UDP port of the robot's sport controller."""
    local_port: int | None = Field(default=None, ge=1, le=65535)
    """The UDP port that twin sends from. Unset, it is 8090, or a free one while that is taken."""
    range_order: str | None = None
    """Where the obstacle sensors face, as in ahead,left,right,behind. Unset, they only brake."""
    flip_sideways: bool = False
    """The robot steps to the right when it is sent to the left."""
    flip_yaw: bool = False
    """The robot turns right when it is told to turn left."""

    @field_validator("port")
    @classmethod
    def _not_low_level(cls, port: int) -> int:
        if port == _LOW_LEVEL_PORT:
            raise ValueError("That port controls the motors directly. The usual one is 8082")
        return port

    @field_validator("range_order", mode="before")
    @classmethod
    def _each_side_once(cls, order: object) -> str | None:
        if order is None:
            return None
        sides = re.findall(r"\w+", str(order))  # Of a list too.
        if sorted(sides) != sorted(SIDES):
            raise ValueError(f"Name each of {', '.join(SIDES)} once")
        return ",".join(sides)
