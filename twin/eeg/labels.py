"""From a file's event labels to classes."""

import difflib
import re
import unicodedata
from collections.abc import Iterable, Mapping
from fnmatch import fnmatchcase
from pathlib import Path
from unicodedata import normalize

from twin.settings.labels import event_name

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


def misspelt(classes: Iterable[str]) -> dict[str, str]:
    """Those that are nearly a mental task that twin knows, each with that task's name."""
    known = sorted(set(_SELF_EXPLAINING.values()))
    return {
        name: near[0]
        for name in classes
        if name not in known and (near := difflib.get_close_matches(name, known, 1, 0.75))
        if abs(len(name) - len(near[0])) <= 1 and name.isalpha()
    }


def labels_for(path: Path, labels: Labels) -> dict[str, str]:
    """The mapping for one file: its own where it has one, or else the common one."""
    own: dict[str, str] = {}
    for pattern, mapping in labels.items():
        if isinstance(mapping, dict) and names_file(pattern, path):
            own |= mapping
    return own or {event: name for event, name in labels.items() if isinstance(name, str)}


def names_file(pattern: str, path: Path) -> bool:
    """Whether a name, path or glob, with or without the ending, means this file."""
    # macOS keeps the ü of a file's name as two characters.
    plain = normalize("NFC", pattern).replace("\\", "/").removeprefix("./").lower()
    full = normalize("NFC", path.absolute().as_posix()).lower()
    return Path(pattern).expanduser().resolve() == path.resolve() or any(
        name.endswith(f"/{plain}") or fnmatchcase(name, plain) or fnmatchcase(name, f"*/{plain}")
        for name in (full, full.removesuffix(path.suffix.lower()))
    )
