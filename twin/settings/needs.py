"""Which robots suit a scenario. Its manifest says what it `needs`, and theirs what each `has`."""

from collections.abc import Mapping

from twin import registry
from twin.errors import TwinError
from twin.settings.control import RobotSettings

_WORDS = {"arm": "an arm", "gripper": "a gripper", "legs": "a robot that walks"}


def robots_for(scenario: Mapping[str, str]) -> list[str]:
    """The registered ones. Whether an arm's reach will do shows once its model is built."""
    if "robots" in scenario:
        return scenario["robots"].split()
    needs = set(scenario.get("needs", "").split())
    return [
        name
        for name, robot in registry.entries("robot").items()
        if name != "custom" and needs <= set(robot.get("has", "").split())
    ]


def needs_in_words(scenario: Mapping[str, str]) -> str:
    if "robots" in scenario:
        return " or ".join(robots_for(scenario))
    return " with ".join(_WORDS.get(need, need) for need in scenario.get("needs", "").split())


def check_robot(name: str, scenario: Mapping[str, str], robot: RobotSettings) -> None:
    has = set(registry.entry("robot", robot.name).get("has", "").split())
    if robot.orientation and "legs" in has:
        raise TwinError(f"robot.orientation is for arms, and {robot.name} is none. Leave it out.")
    suitable = robots_for(scenario)
    if robot.name in suitable:
        return
    fix = f"Choose one of {', '.join(suitable)}."
    if registry.is_robot_file(robot.name) and "robots" not in scenario:
        lacks = set(scenario.get("needs", "").split()) - has
        if lacks <= ({"gripper"} if getattr(robot, "fingers", ()) else set()):
            return
        if lacks == {"gripper"}:
            fix = "Name the gripper's joints with robot.fingers, if the file has one."
    raise TwinError(
        f"{name} needs {needs_in_words(scenario)}, which robot={robot.name} is not. {fix}"
    )


def chosen_paradigm(scenario: str, asked: object) -> str | None:
    """The setting `paradigm`. A scenario that takes several lists them as `paradigms`."""
    entry = registry.entry("scenario", scenario) if scenario else {}
    offered = entry.get("paradigms", entry.get("paradigm", "")).split()
    if asked is None or str(asked).strip().lower() in ("", "null", "none"):
        usual = entry.get("paradigm")
        has_defaults = "paradigms" in entry or usual != "imagery"
        return usual if usual in registry.entries("paradigm") and has_defaults else None
    name = str(asked).strip().lower()
    registry.entry("paradigm", name)
    if offered and name not in offered:
        others = registry.entries("scenario").items()
        places = [other for other, each in others if name in each.get("paradigms", "").split()]
        raise TwinError(
            f"{scenario}'s paradigm is {' or '.join(offered)}, not {name}. Leave out paradigm="
            + (f", or use scenario={places[0]}." if places else ".")
        )
    return name
