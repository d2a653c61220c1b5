"""Warns of each setting that was given and has no effect, and leaves it out of the record.

A key is unused if the command does not read it, or if other settings leave it idle. Keys are
listed in strings, where `subject*` stands for a whole section.
"""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import reduce
from typing import Any, cast

from pydantic import create_model

from twin.settings import effects
from twin.settings.decoding import DecoderSettings
from twin.settings.keys import fields_of, is_mapping
from twin.settings.loading import load_settings, stated_settings
from twin.settings.model import Idle, Settings

Effects = Sequence[Callable[[Settings], Iterator[Idle]]]

OF_FILES: Effects = (effects.of_eeg, effects.of_decoder)
_OF_CELL = (*OF_FILES, effects.of_devices, effects.of_scenario)
OF_ENVIRONMENT: Effects = (effects.without_run, *_OF_CELL)
OF_RUN: Effects = (effects.of_agent, *_OF_CELL)
_CHOICES = ("scenario", "preset", "paradigm", "backend", "robot", "eeg", "decoder")
_log = logging.getLogger(__name__)


def is_among(key: str, listed: str) -> bool:
    return any(
        key == each or (each.endswith("*") and key.partition(".")[0] == each[:-1])
        for each in listed.split()
    )


def value_of(settings: Settings, key: str) -> object:
    value = reduce(getattr, key.split("."), settings)
    return getattr(value, "name", getattr(value, "enabled", value))


def idle_keys(settings: Settings, among: Effects) -> dict[str, str]:
    """Why each has no effect, whether it was set or not."""
    found = [idle for rules in among for idle in rules(settings)]
    return {
        key: reason
        for key, _ in fields_of(type(settings))
        if (reason := next((why for keys, why in found if is_among(key, keys)), None))
    }


def overruled_keys(settings: Settings, loaded: DecoderSettings | None) -> dict[str, str]:
    """Those of which the decoder in `decoder.load` has values of its own."""
    if not (settings.decoder.load and loaded):
        return {}
    stored, asked = loaded.model_dump(), settings.decoder.model_dump()
    reasons = {}
    for name in asked.keys() - {"load"}:
        if asked[name] != stored.get(name):
            key, own = "decoder" if name == "name" else f"decoder.{name}", stored.get(name)
            shown = ",".join(map(str, own)) if isinstance(own, tuple) else own
            has = f"has {key}={shown}" if name in stored else f"is {loaded.name}, which lacks it"
            reasons[key] = f"the decoder in {settings.decoder.load} {has}"
    return reasons


def unused_keys(
    settings: Settings, given: Mapping[str, object], idle: Mapping[str, str]
) -> dict[str, str]:
    """Of the user's keys, those that are idle. In a file, one that is at its default may stand."""
    typed, filed = stated_settings(given)
    known = dict(fields_of(type(settings)))
    mappings = [key for key, field in known.items() if is_mapping(field)]
    usual = _defaults(settings) if filed else settings
    found = {}
    for stated, value in (filed | typed).items():
        key = next((each for each in mappings if stated.startswith(f"{each}.")), stated)
        section = key.partition(".")[0]
        if value is None or str(value).lower() in ("null", "none"):
            continue
        if key not in known:
            if section in known:  # A later layer chose another robot, decoder or rule.
                found[stated] = f"{section}={value_of(settings, section)} has no such setting"
        # A loaded decoder overrules even the defaults.
        elif key in idle and (
            stated in typed or section == "decoder" or _differs(settings, usual, key)
        ):
            found[stated] = idle[key]
    return found


def warn_of(unused: Mapping[str, str]) -> None:
    """One line for each reason."""
    for reason in dict.fromkeys(unused.values()):
        keys = [key for key, why in unused.items() if why == reason]
        _log.warning("%s %s no effect: %s.", ", ".join(keys), "have" if keys[1:] else "has", reason)


def unread_keys(settings: Settings, reads: str, command: str) -> dict[str, str]:
    keys = (key for key, _ in fields_of(type(settings)))
    return {key: f"not used by `twin {command}`" for key in keys if not is_among(key, reads)}


def as_run(settings: Settings, loaded: DecoderSettings | None) -> Settings:
    """With the decoder that ran, and with the defaults in place of all that had no effect."""
    if loaded and (folder := settings.decoder.load):
        decoder = loaded.model_copy(update={"load": folder})
        settings = _with(settings, {"decoder": decoder})
    usual = _defaults(settings)
    keys = [key for key in idle_keys(settings, OF_RUN) if _differs(settings, usual, key)]
    if not usual.calibration.trials:
        # Here any other number than 0 has the effect that the run calibrates.
        keys = [key for key in keys if key != "calibration.trials"]
    sections = {}
    for name in {key.partition(".")[0] for key in keys}:
        fields = [key.partition(".")[2] for key in keys if key.partition(".")[0] == name]
        sections[name] = getattr(usual, name)
        # A section's own key stands for its name, which decides what other keys it has.
        if "" not in fields:
            values = {field: getattr(sections[name], field) for field in fields}
            sections[name] = getattr(settings, name).model_copy(update=values)
    return _with(settings, sections)


def _with(settings: Settings, sections: Mapping[str, object]) -> Settings:
    """Typed by its sections, since pydantic dumps only the fields of a declared class."""
    kinds: dict[str, Any] = {name: (type(section), ...) for name, section in sections.items()}
    model = create_model("Settings", __base__=type(settings), **kinds)
    return cast(Settings, model.model_construct(None, **(dict(settings) | dict(sections))))


def _defaults(settings: Settings) -> Settings:
    """Of the same scenario, robot, source and decoder."""
    chosen = {key: value_of(settings, key) for key in _CHOICES}
    if settings.decoder.name != "oracle":
        chosen["decision"] = settings.decision.name
    chosen["robot.fingers"] = getattr(settings.robot, "fingers", ())  # A scenario may need them.
    chosen["robot.driver"] = settings.robot.driver  # It decides what keys the robot has.
    return load_settings({key: value for key, value in chosen.items() if value})


def _differs(settings: Settings, usual: Settings, key: str) -> bool:
    try:
        return value_of(settings, key) != value_of(usual, key)
    except AttributeError:  # The default rule lacks this key.
        return True
