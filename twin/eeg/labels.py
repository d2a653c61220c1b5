"""From a file's event labels to classes. Settings use this module, so it imports nothing heavy."""

import re
import unicodedata
from collections.abc import Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

Labels = dict[str, str | dict[str, str]]
"""Event → class, and file name or glob → such a mapping for those files."""

GRAZ_CODES = {"769": "left", "770": "right", "771": "feet", "772": "tongue"}
_SELF_EXPLAINING = {
    **{name: name for name in ("left", "right", "rest", "feet", "tongue", "hands", "move", "idle")},
    **{name: name for name in ("forward", "back")},
    **dict.fromkeys(["lefthand", "leftfist", "ovtkgdfleft"], "left"),
    **dict.fromkeys(["righthand", "rightfist", "ovtkgdfright"], "right"),
    **dict.fromkeys(["foot", "bothfeet", "ovtkgdffoot"], "feet"),
    **GRAZ_CODES,
}


def event_name(value: Any) -> str:
    """A label as text, with the code 769.0 written 769."""
    text = unicodedata.normalize("NFC", str(value)).strip()
    return found[1] if (found := re.fullmatch(r"(-?\d+)\.0*", text)) else text


def event_key(label: str) -> str:
    """Equal for two labels that differ only in letter case and spaces."""
    return "".join(unicodedata.normalize("NFKC", event_name(label)).casefold().split()).rstrip(".")


def class_of(label: str, mapping: Mapping[str, str]) -> str | None:
    """The class of an event. With no mapping, only labels that explain themselves have one."""
    if label in mapping:
        return mapping[label]
    # BrainVision puts the marker's type first, as in "Stimulus/S  1".
    keys = [event_key(label), event_key(label.rpartition("/")[2])]
    if mapping:
        known = {event_key(event): name for event, name in mapping.items()}
    else:
        known, keys = _SELF_EXPLAINING, [re.sub(r"[_-]", "", key) for key in keys]
    return next((known[key] for key in keys if key in known), None)


def labels_for(path: Path, labels: Labels) -> dict[str, str]:
    """The mapping for one file: its own where it has one, or else the common one."""
    own: dict[str, str] = {}
    for pattern, mapping in labels.items():
        if isinstance(mapping, dict) and names_file(pattern, path):
            own |= mapping
    return own or {event: name for event, name in labels.items() if isinstance(name, str)}


def names_file(pattern: str, path: Path) -> bool:
    """Whether a name, path or glob, with or without the ending, means this file."""
    plain = pattern.replace("\\", "/").removeprefix("./").lower()
    full = path.absolute().as_posix().lower()
    return Path(pattern).expanduser().resolve() == path.resolve() or any(
        name.endswith(f"/{plain}") or fnmatchcase(name, plain) or fnmatchcase(name, f"*/{plain}")
        for name in (full, full.removesuffix(path.suffix.lower()))
    )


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
