"""Builds settings from layers: scenario, preset, the user's files, then key=value."""

import os
import sys
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import Field, ValidationError, create_model

from twin import registry
from twin.errors import TwinError, unknown_name
from twin.settings.decoding import rule_settings
from twin.settings.drivers import chosen_driver, driver_entry, emulator_of, is_own, robot_section
from twin.settings.keys import fields_of, flatten, is_mapping, nest, short_key
from twin.settings.model import Settings
from twin.settings.needs import check_robot, chosen_paradigm
from twin.settings.screen import english
from twin.shell import command_line
from twin.yamlfiles import read_yaml

FORMAT_VERSION = 1
# The keys of these sections depend on which name they are given.
_VARIANTS = ("robot", "decoder", "decision")
_MAPPINGS = {key for key, field in fields_of(Settings) if is_mapping(field)}
# A file replaces these one by one, and keeps the others of the file that it extends.
_MAPPINGS -= {"screen.texts", "screen.words"}

# These may name a user's code, as package.module:Name.
_CODE = ("controller", "decoder", "decision", "robot.driver")

Layer = dict[str, Any]


class _StoredLayer(Layer):
    """A run's settings.yaml, or a file that it extends. It may have come from anybody."""

    run: Path


def load_settings(overrides: Mapping[str, Any], named_again: str = "") -> Settings:
    """Checked settings, from dotted or nested keys. Without `scenario`, the common ones alone.

    `named_again` is the Python file to use where a stored run's settings extend one.
    """
    given = _texts(flatten(overrides, _MAPPINGS))
    name, files = _follow_files(str(given.pop("scenario", "")), named_again)
    user = [*files, given]
    _refuse_stored_names(user)
    own = _scenario_layers(name, user)
    paradigm = chosen_paradigm(name, _last([*own, *user], "paradigm"))
    presets = [*_paradigm_layers(paradigm, name, [*own, *user]), *own]
    presets += _scenario_layers_for(paradigm, name)
    layers = [*presets, *user]
    if _last(user, "backend") == "real":
        layers.insert(0, {"eeg": "lsl"})
    if _last(user, "eeg.files") and not _last(user, "eeg"):
        layers.append({"eeg": "replay"})
    elif _last(user, "eeg.board") and not _last(user, "eeg"):
        layers.append({"eeg": "brainflow"})

    if _last(layers, "eeg") not in (None, "synthetic"):
        # A preset's rate is the virtual subject's. Taken for a file's, it would misread the file.
        for preset in presets:
            preset.pop("eeg.sfreq", None)
    chosen = tuple(str(_last(layers, kind) or "") for kind in _VARIANTS)
    base = registry.load("scenario", name, "settings") if name else Settings
    model = _model(name, base, chosen, paradigm, _driver(layers))
    strict = own[0] if registry.is_scenario_file(name) else user[0]
    flat = _merge(layers, model, next(i for i, layer in enumerate(layers) if layer is strict))
    flat["paradigm"] = paradigm
    try:
        settings = model.model_validate(nest(flat | {"scenario": name}, model))
    except ValidationError as error:
        raise _explain(error, model) from None
    _check_names(settings)
    return settings


def load_with_files(overrides: Mapping[str, Any], files: Sequence[str]) -> Settings:
    """For a command that also takes recordings as words. They come first in eeg.files."""
    settings = load_settings(overrides)
    if not files:
        return settings
    return load_settings({**overrides, "eeg": "replay", "eeg.files": [*files, *settings.eeg.files]})


def user_settings(overrides: Mapping[str, Any]) -> Layer:
    """By dotted key, all that the user has set, in scenario files too."""
    given = flatten(overrides, _MAPPINGS)
    name, files = _follow_files(str(given.pop("scenario", "")))
    return {"scenario": name} | {k: v for layer in [*files, given] for k, v in layer.items()}


def stated_settings(overrides: Mapping[str, Any]) -> tuple[Layer, Layer]:
    """By dotted key: what the user has given, and what their scenario files say."""
    given = flatten(overrides, _MAPPINGS)
    scenario = str(given.pop("scenario", ""))
    files = [] if registry.is_scenario_file(scenario) else _follow_files(scenario)[1]
    own = [layer for layer in files if not isinstance(layer, _StoredLayer)]
    return given, {key: value for layer in own for key, value in layer.items()}


def dump_settings(settings: Settings) -> dict[str, Any]:
    """A scenario file that reproduces these settings."""
    values = settings.model_dump(mode="json")
    return {"format_version": FORMAT_VERSION, "extends": values.pop("scenario"), **values}


def _follow_files(scenario: str, named_again: str = "") -> tuple[str, list[Layer]]:
    """The scenario at the end of a chain of `extends`, and the files on the way."""
    layers: list[Layer] = []
    seen: list[Path] = []
    folder = Path()
    while scenario and scenario not in registry.entries("scenario"):
        path = folder / Path(scenario).expanduser()
        if registry.is_scenario_file(scenario):
            if not named_again:
                _refuse_code_of_runs(seen, path)
            return registry.add_scenario_file(Path(named_again or path).expanduser()), layers
        if path.suffix.lower() not in (".yaml", ".yml") and not os.path.isfile(path):  # noqa: PTH113
            raise unknown_name("scenario", scenario, registry.entries("scenario"))
        if path.resolve() in map(Path.resolve, seen):
            raise TwinError(f"{path} extends itself. End the chain with a built-in scenario.")
        seen.append(path)
        layer = flatten(read_yaml(path), _MAPPINGS)
        if str(layer.pop("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
            raise TwinError(f"{path} has a format_version that this twin lacks. Update twin.")
        named = layer.pop("scenario", None)
        scenario, folder = str(layer.pop("extends", None) or named or ""), path.parent
        if not scenario:
            known = ", ".join(registry.entries("scenario"))
            raise TwinError(f"{path} names no scenario. Add a line `extends: NAME` ({known}).")
        if run := _run_among(seen):
            layer = _StoredLayer(layer)
            layer.run = run
        layers.insert(0, layer)
    if named_again:
        raise TwinError(f"That run is of {scenario}. Leave out scenario={named_again}.")
    return scenario, layers


def _run_among(files: Sequence[Path]) -> Path | None:
    """The folder of the first that is a stored run's settings."""
    for file in files:
        beside = (file.with_name(name).exists() for name in ("summary.json", "recording.xdf"))
        if file.name.lower() == "settings.yaml" and any(beside):
            return file.parent
    return None


def _refuse_code_of_runs(files: Sequence[Path], code: Path) -> None:
    if run := _run_among(files):
        raise TwinError(
            f"The run in {run} is of {code}, and a stored run never makes twin import "
            f"code. If you trust that file, name it: twin replay RUN scenario={code.name}. To "
            "run these settings afresh, copy settings.yaml out of the run's folder."
        )


def must_be_named(key: str, value: str) -> bool:
    """Whether this setting of a stored run would run code that the user has not brought in.

    A controller must be a subclass of twin's, so one that is imported already is the user's own.
    A decoder can be any function at all.
    """
    if key == "robot.driver":
        return is_own(value)
    imported = key == "controller" and value.partition(":")[0] in sys.modules
    return ":" in value and not imported


def _refuse_stored_names(user: list[Layer]) -> None:
    named, runs = {}, []
    for key in _CODE:
        layer = next((layer for layer in reversed(user) if key in layer), None)
        if isinstance(layer, _StoredLayer) and must_be_named(key, str(layer[key])):
            named[key] = str(layer[key])
            runs.append(layer.run)
    if named:
        if "decoder" in named and (load := _last(user, "decoder.load")):
            named["decoder.load"] = str(load)
        words = command_line(f"{key}={value}" for key, value in named.items())
        raise TwinError(
            f"The run in {runs[0]} used code of its own, and a stored run never makes twin import "
            f"code. If you trust it, name it again: add {words}"
        )


def _scenario_layers(name: str, user: list[Layer]) -> list[Layer]:
    if not name:
        return []
    entry = registry.entry("scenario", name)
    if "defaults" in entry:
        if _last(user, "preset") == "paper":
            raise TwinError(f"{name} has no published settings. Leave out preset=paper.")
        return [_texts(flatten(registry.resolve(entry["defaults"]), _MAPPINGS))]
    presets = read_yaml(Path(entry["folder"]) / "presets.yaml")
    wanted = ["default", "paper"] if _last(user, "preset") == "paper" else ["default"]
    return [flatten(presets[preset], _MAPPINGS) for preset in wanted]


def _scenario_layers_for(paradigm: str | None, name: str) -> list[Layer]:
    """A scenario's presets.yaml may have a section for each of its paradigms."""
    entry = registry.entry("scenario", name) if name and paradigm else {}
    path = Path(entry.get("folder", "")) / "presets.yaml"
    if "paradigms" not in entry or registry.is_scenario_file(name) or not path.is_file():
        return []
    return [flatten(read_yaml(path).get(str(paradigm)) or {}, _MAPPINGS)]


def _paradigm_layers(paradigm: str | None, scenario: str, later: list[Layer]) -> list[Layer]:
    if not paradigm:
        return []
    entry, decoder = registry.entry("paradigm", paradigm), _last(later, "decoder")
    presets = read_yaml(Path(entry["folder"]) / "presets.yaml")
    wanted = [paradigm, f"{paradigm}_own"] if ":" in str(decoder) else [paradigm]
    layers = [flatten(presets.get(section, {}), _MAPPINGS) for section in wanted]
    if instant := entry.get("uncalibrated"):
        # A run starts at once, unless it is asked to calibrate.
        trials, loads = _last(later, "calibration.trials"), _last(later, "decoder.load")
        unasked = trials is None and scenario and decoder in (None, instant) and not loads
        if unasked or str(trials).strip() == "0":
            layers.append({"decoder": instant, "calibration.trials": 0})
    return layers


def _texts(layer: Layer) -> Layer:
    return {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in layer.items()}


def _last(layers: list[Layer], key: str) -> Any:
    return next((layer[key] for layer in reversed(layers) if key in layer), None)


def _driver(layers: list[Layer]) -> str | None:
    return chosen_driver(_last(layers, "robot.driver"))


@cache
def _model(
    scenario: str,
    base: type[Settings],
    chosen: tuple[str, ...],
    paradigm: str | None,
    driver: str | None,
) -> type[Settings]:
    sections: dict[str, Any] = {}
    for kind, name in zip(_VARIANTS, chosen, strict=True):
        name = name or Settings.model_fields[kind].annotation.model_fields["name"].default  # type: ignore[union-attr]
        if not name:
            continue
        if kind == "decision":
            rule = rule_settings(scenario, name, paradigm)
            sections[kind] = (rule, Field(default_factory=rule))
            continue
        if kind == "robot":
            robot = robot_section(name, driver)
            sections[kind] = (robot, Field(default_factory=robot))
            continue
        name = registry.within(scenario, kind, name)
        # A user's own class takes the settings that are registered under "custom".
        entry = registry.entries(kind).get("custom", {}) if registry.is_reference(name) else None
        entry = registry.entry(kind, name) if entry is None else entry
        if "settings" in entry:
            section = registry.resolve(entry["settings"])
            sections[kind] = (section, Field(default_factory=section))
    return create_model(base.__name__, __base__=base, **sections)


def _merge(layers: list[Layer], model: type[Settings], strict_from: int) -> Layer:
    known = dict(fields_of(model))
    mappings = tuple(f"{key}." for key, field in known.items() if is_mapping(field))
    flat: Layer = {}
    for index, layer in enumerate(layers):
        for key, value in layer.items():
            section = key.partition(".")[0]
            if key in known or key.startswith(mappings):
                flat[key] = value
            elif value is None and any(name.startswith(f"{key}.") for name in known):
                continue  # An empty section in YAML.
            elif not _superseded(section, layers, index, strict_from):
                raise unknown_name("setting", key, known)
    return flat


def _superseded(section: str, layers: list[Layer], index: int, strict_from: int) -> bool:
    """Whether a layer spoke of a robot, driver, decoder or rule that a later one replaced."""
    if section not in _VARIANTS:
        return False
    if section == "robot" and _driver(layers[: index + 1]) != _driver(layers):
        return True
    return index < strict_from or _last(layers[: index + 1], section) != _last(layers, section)


def _explain(error: ValidationError, model: type[Settings]) -> TwinError:
    first = error.errors()[0]
    path = short_key(".".join(str(part) for part in first["loc"]))
    known = dict(fields_of(model))
    key = max((k for k in known if f"{path}.".startswith(f"{k}.")), key=len, default=path)
    value = first["input"]
    if first["type"] == "literal_error" and key in known:
        kind = known[key].annotation
        if is_mapping(known[key]):
            kind = get_args(kind)[0 if first["loc"][-1] == "[key]" else 1]
        return unknown_name(f"value for {key}:", str(value), _literals(kind))
    if first["type"] == "bool_parsing":
        return unknown_name(f"value for {key}:", str(value), ["true", "false"])
    reason = first["msg"].removeprefix("Value error, ").replace("Input should", "It should")
    if key not in known or (isinstance(value, Mapping) and not is_mapping(known[key])):
        return TwinError(f"Bad settings{f' in {key}' if key else ''}. {reason.rstrip('.')}.")
    shown = path if is_mapping(known[key]) else key
    meaning = known[key].description
    return TwinError(f"Bad value for {shown}: {value!r}. {reason.rstrip('.')}.\n{key}: {meaning}")


def _literals(kind: object) -> list[str]:
    """The values of a Literal, also where it is optional or listed."""
    if get_origin(kind) is Literal:
        return [str(choice) for choice in get_args(kind)]
    return [choice for part in get_args(kind) for choice in _literals(part)]


def _check_names(settings: Settings) -> None:
    registry.entry("eeg", settings.eeg.name)
    for key in settings.screen.texts:
        if key not in english()["texts"]:
            raise unknown_name("text in screen.texts:", key, english()["texts"])
    if not settings.screen.text("flicker_warning").strip():
        raise TwinError("screen.texts.flicker_warning cannot be empty. Translate it, or leave it.")
    if settings.controller.name != "default" and ":" not in settings.controller.name:
        raise unknown_name("controller", settings.controller.name, ["default"])
    if not settings.scenario:
        return
    entry = registry.entry("scenario", settings.scenario)
    check_robot(settings.scenario, entry, settings.robot)
    if settings.backend == "emulated":
        emulator_of(settings.robot)
    elif settings.backend == "real":
        driver_entry(settings.robot.name, settings.robot.driver)
    for metric in (*settings.expect.min, *settings.expect.max):
        if metric not in entry["metrics"].split():
            raise unknown_name("metric", metric, entry["metrics"].split())
