"""How one particular Go1 is reached."""

from pydantic import Field, field_validator

from robots.go1.settings import Go1Settings

_LOW_LEVEL_PORT = 8007


class DriverSettings(Go1Settings):
    port: int = Field(default=8082, ge=1, le=65535)
    """The UDP port of the robot's sport controller."""

    @field_validator("port")
    @classmethod
    def _not_low_level(cls, port: int) -> int:
        if port == _LOW_LEVEL_PORT:
            raise ValueError("That port controls the motors directly. The usual one is 8082")
        return port
