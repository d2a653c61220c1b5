"""How one lab's Sunrise controller is set up."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from twin.settings.control import RobotSettings

_Version = Annotated[Literal["1.11", "1.14", "1.15", "1.16", "2.5", "2.7"], BeforeValidator(str)]


class DriverSettings(RobotSettings):
    port: int = Field(30200, ge=1, le=65535)
    """The UDP port of this computer to which the controller sends."""
    fri_version: _Version = "1.15"
    """The controller's FRI version."""
    gripper_output: str | None = Field(None, min_length=1, max_length=63)
    """The boolean output that switches the gripper, as Group.Signal. Unset, there is no gripper."""
    gripper_closes_on: bool = True
    """The value of that output at which the gripper closes."""
    operation_mode: Literal["AUT", "T1", "T2"] = "AUT"
    """The mode that the smartPAD must be in. In T1 twin keeps to a tenth of the joints' speeds."""
    connect_timeout: float = Field(90, gt=0, le=100)
    """Seconds to wait for the Sunrise application, which may first ask questions."""
    timeout: float = Field(0.1, ge=0.05, le=2)
    """Seconds of silence from the controller that count as a fault."""

    @field_validator("gripper_output")
    @classmethod
    def _needs_outputs(cls, name: str | None, earlier: ValidationInfo) -> str | None:
        if name and earlier.data.get("fri_version") == "1.11":
            raise ValueError("FRI 1.11 has no outputs: a gripper needs 1.14 or later")
        return name
