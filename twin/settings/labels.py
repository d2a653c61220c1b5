"""Reads `eeg.labels` in each of the forms in which it can be written."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any


def event_name(value: Any) -> str:
    """A label as text, with the code 769.0 written 769."""
    text = unicodedata.normalize("NFC", str(value)).strip()
    return found[1] if (found := re.fullmatch(r"(-?\d+)\.0*", text)) else text


def parse_labels(value: Any) -> Any:
    """eeg.labels from YAML, from `T1:left,T2:right`, or from `FILE=T1:left;OTHER=T1:feet`."""
    if value is None:
        return {}
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        value = ",".join(value)
    if isinstance(value, str):
        labels: dict[str, Any] = {}
        for group in filter(str.strip, value.split(";")):
            files, _, pairs = group.partition("=")
            per_file = ":" in pairs and not re.search(r":(?![\\/])", files)
            labels |= {files.strip(): _pairs(pairs)} if per_file else _pairs(group)
        return labels
    if not isinstance(value, Mapping):
        return value
    return {event_name(key): _entry(entry) for key, entry in value.items()}


def _entry(entry: Any) -> str | dict[str, str]:
    if isinstance(entry, Mapping):
        return {event_name(event): _class_name(name) for event, name in entry.items()}
    return _pairs(entry) if isinstance(entry, str) and ":" in entry else _class_name(entry)


def _pairs(text: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for pair in filter(str.strip, text.strip("{} ").split(",")):
        event, _, name = pair.rpartition(":")
        if not event.strip() or not name.strip():
            raise ValueError(
                f"{pair.strip()!r} is not EVENT:CLASS. Write T1:left,T2:right, or use a YAML "
                "mapping for events with commas in them"
            )
        if pairs.setdefault(event_name(event), _class_name(name)) != _class_name(name):
            raise ValueError(f"The event {event.strip()!r} is given two classes")
    return pairs


def _class_name(name: Any) -> str:
    if isinstance(name, bool) or not isinstance(name, str | int) or not str(name).strip():
        raise ValueError(f"{name!r} is not the name of a class, such as left")
    return str(name).strip().lower()
