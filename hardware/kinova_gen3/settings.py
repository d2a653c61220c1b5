"""How to reach one Gen3. The password is no setting, since settings are saved with each run."""

from pydantic import Field, model_validator

from robots.kinova_gen3.settings import Gen3Settings
from twin.errors import TwinError

PASSWORD_VARIABLE = "TWIN_KORTEX_PASSWORD"
EMULATOR_USER = "emulator"


class DriverSettings(Gen3Settings):
    port: int = Field(10000, ge=1, le=65535)
    """The arm's TCP port."""
    feedback_port: int | None = Field(None, ge=1, le=65535)
    """The arm's UDP port. Unset, it is the one after robot.port."""
    user: str | None = None
    """The account on the arm. Its password comes from TWIN_KORTEX_PASSWORD, or is asked for."""
    clear_faults: bool = False
    """Clear the arm's faults on connecting. Remove their cause first."""
    timeout: float = Field(0.2, ge=0.05, le=2)
    """Seconds that the arm may take to answer."""
    latency: float = Field(0.01, ge=0, le=0.1)
    """Seconds from the arm's taking up a speed until its joints respond. Raise it on overshoot."""
    finger_pause: float = Field(0.2, ge=0.1, le=2)
    """Seconds without movement after which fingers count as stalled on an object."""

    @model_validator(mode="after")
    def _keep_passwords_out(self) -> "DriverSettings":
        if "@" in (self.address or ""):
            # A ValueError would be shown together with the value.
            raise TwinError(
                f"Give the login as robot.user and {PASSWORD_VARIABLE}, not in robot.address."
            )
        return self
