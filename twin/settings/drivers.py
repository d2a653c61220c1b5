"""Which driver reaches the robot: its own, another of twin's, or the user's."""

from typing import Annotated

from pydantic import BeforeValidator, Field, create_model

from twin import registry
from twin.errors import TwinError, unknown_name
from twin.settings.control import RobotSettings

_OWN = {
    "target": "twin.backends.own_driver:OwnDriver",
    "settings": f"{__name__}:OwnDriverSettings",
    "address": "where your driver finds the arm",
}


class OwnDriverSettings(RobotSettings):
    options: dict[str, Annotated[str, BeforeValidator(str)]] = Field(default_factory=dict)
    """robot.options.NAME=VALUE: a keyword argument for your own driver."""


def is_own(driver: str | None) -> bool:
    """Whether it names the user's code, as FILE.py or package.module:Name."""
    return bool(driver and (driver.lower().endswith(".py") or ":" in driver))


def chosen_driver(value: object) -> str | None:
    """The setting `robot.driver`, before it is validated."""
    return None if value is None or str(value).lower() in ("", "null", "none") else str(value)


def driver_entry(robot: str, driver: str | None) -> dict[str, str]:
    """The driver's manifest. Raises if there is none, or if it does not suit the robot."""
    if not driver or driver == robot:
        return registry.entry("driver", robot)
    general = [name for name, entry in registry.entries("driver").items() if "drives" in entry]
    if driver not in general and not is_own(driver):
        raise unknown_name("robot.driver", driver, [*general, "FILE.py"])
    if "arm" not in registry.entry("robot", robot).get("has", "").split():
        raise TwinError(f"robot.driver={driver} is for arms, and {robot} is none. Leave it out.")
    return _OWN if is_own(driver) else registry.entry("driver", driver)


def emulator_of(robot: RobotSettings) -> str:
    """Its class, as module:Name."""
    entry = driver_entry(robot.name, robot.driver)
    if "emulator" not in entry:
        raise TwinError(
            f"twin has no emulator for the driver {robot.driver or robot.name}. Use the real "
            "backend, with the robot.address of your arm or of its own simulator."
        )
    return entry["emulator"]


def robot_section(robot: str, driver: str | None) -> type[RobotSettings]:
    """The keys of the robot and of its driver. The user's own driver is not imported."""
    entry = registry.entry("robot", robot)
    if not driver or driver == robot:
        entry = entry | registry.entries("driver").get(robot, {})
        return registry.resolve(entry["settings"]) if "settings" in entry else RobotSettings
    entries = driver_entry(robot, driver), entry
    bases = tuple(registry.resolve(each["settings"]) for each in entries if "settings" in each)
    return create_model("RobotSettings", __base__=bases or RobotSettings)
