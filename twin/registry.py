"""Names of scenarios, robots, devices and decoders, mapped to code that is imported late.

Each folder announces what it holds in a `plugin.toml`, as `[KIND.NAME]` tables of strings. Other
distributions add theirs by naming such a package in the `twin.plugins` entry point group.
"""

import importlib
import importlib.metadata
import importlib.util
import os
import sys
import tomllib
from collections.abc import Iterator
from functools import cache, reduce
from pathlib import Path, PureWindowsPath
from typing import Any

from twin.blame import MISTAKES, described
from twin.errors import TwinError, unknown_name

_ROOT = Path(__file__).parent.parent
_PACKAGES = ("twin", "robots", "scenarios", "hardware")
_scenario_files: dict[str, dict[str, str]] = {}


def _manifests() -> Iterator[Path]:
    for package in _PACKAGES:
        for pattern in ("*/plugin.toml", "*/*/plugin.toml"):
            yield from sorted((_ROOT / package).glob(pattern))
    for point in importlib.metadata.entry_points(group="twin.plugins"):
        spec = importlib.util.find_spec(point.module)
        for folder in (spec and spec.submodule_search_locations) or ():
            yield from Path(folder).glob("plugin.toml")


@cache
def _catalogue() -> dict[str, dict[str, dict[str, str]]]:
    kinds: dict[str, dict[str, dict[str, str]]] = {}
    for manifest in _manifests():
        for kind, named in tomllib.loads(manifest.read_text(encoding="utf-8")).items():
            for name, fields in named.items():
                kinds.setdefault(kind, {})[name] = {"folder": str(manifest.parent), **fields}
    return kinds


def entries(kind: str) -> dict[str, dict[str, str]]:
    """Every name of a kind, with its manifest's fields and its `folder`."""
    return _catalogue().get(kind, {})


def is_own(kind: str, name: str) -> bool:
    """Whether it comes with twin, and not from a user's file or another distribution."""
    folder = Path(entries(kind).get(name, {}).get("folder", ""))
    return any(folder.is_relative_to(_ROOT / package) for package in _PACKAGES)


def is_robot_file(name: str) -> bool:
    """Files that are no URDF count too, so that the reader can say what they are."""
    return name.lower().endswith((".urdf", ".xacro", ".xml", ".sdf"))


def is_scenario_file(name: str) -> bool:
    return name.lower().endswith(".py")


def add_scenario_file(path: Path) -> str:
    """Run a file that the user has named, and give the name of its scenario."""
    name = os.path.abspath(path)  # noqa: PTH100 (a link keeps its own name)
    _scenario_files[name] = resolve("twin.tasks.scenario_file:load")(Path(name))
    return name


def short_name(scenario: str) -> str:
    return PureWindowsPath(scenario).stem  # It parts a path at either kind of slash.


def entry(kind: str, name: str) -> dict[str, str]:
    if kind == "scenario" and is_scenario_file(name):
        # The name may be a stored run's, so nothing is imported here.
        unloaded = {"title": short_name(name), "task": "twin.tasks.scenario_task:ScenarioTask"}
        return unloaded | _scenario_files.get(name, {})
    if kind == "robot" and is_robot_file(name):
        return entries(kind)["custom"]
    if kind == "driver" and is_robot_file(name):
        raise TwinError(
            f"twin has no driver of its own for {name}. Use the sim backend, or add "
            "robot.driver=ros2, or robot.driver=FILE.py for a driver of yours."
        )
    if name not in entries(kind) or (kind, name) == ("robot", "custom"):
        names = [known for known in entries(kind) if "/" not in known and known != "custom"]
        raise unknown_name(kind, name, [*names, "FILE.urdf"] if kind == "robot" else names)
    return entries(kind)[name]


def within(scenario: str, kind: str, name: str) -> str:
    """An entry called SCENARIO/NAME stands in for NAME in that scenario."""
    return f"{scenario}/{name}" if f"{scenario}/{name}" in entries(kind) else name


def load(kind: str, name: str, field: str = "target") -> Any:
    """The object that a registered name, or a user's `package.module:Name`, stands for."""
    own = is_reference(name) and kind != "scenario"
    return resolve(name if own else entry(kind, name)[field])


def is_reference(name: str) -> bool:
    return ":" in name and not is_robot_file(name)  # A Windows path has a colon too.


def resolve(reference: str) -> Any:
    """Import `package.module:Name`."""
    module_name, _, attribute = reference.partition(":")
    _claim_package(module_name.partition(".")[0])
    try:
        module = importlib.import_module(module_name)
    except TwinError:
        raise
    except MISTAKES as error:
        absent = isinstance(error, ModuleNotFoundError) and f"{module_name}.".startswith(
            f"{error.name}."
        )
        if not absent and module_name[:1] not in ("", "."):
            raise TwinError(f"Cannot import {reference!r}: {described(error)}") from error
        raise TwinError(
            f"Cannot import {reference!r}: {error}. Write it as package.module:Name, with the "
            "module installed or in the working directory."
        ) from error
    try:
        return reduce(getattr, attribute.split("."), module)
    except AttributeError:
        public = [name for name in vars(module) if not name.startswith("_")]
        raise unknown_name(f"name in {module_name}:", attribute, public) from None


def _claim_package(wanted: str) -> None:
    """Load twin's own top-level packages by path: labs have folders of the same common names."""
    if wanted not in _PACKAGES[1:]:
        return
    for name in _PACKAGES[1:]:
        own = _ROOT / name / "__init__.py"
        if name not in sys.modules:
            spec = importlib.util.spec_from_file_location(name, own)
            assert spec and spec.loader
            sys.modules[name] = importlib.util.module_from_spec(spec)
            spec.loader.exec_module(sys.modules[name])
        elif Path(sys.modules[name].__file__ or "").resolve() != own.resolve():
            raise TwinError(
                f"Another package named {name!r} is already imported, and hides twin's own. "
                "Rename that folder, or run from another directory."
            )
