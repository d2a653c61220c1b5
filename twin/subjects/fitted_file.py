"""The YAML file of a fitted subject: traits that people may edit, then the measured arrays."""

import base64
import textwrap
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from pydantic import ValidationError

from twin.arrays import Floats
from twin.eeg.montage import standard_name
from twin.errors import TwinError, unknown_name
from twin.settings.subjects import SubjectSettings
from twin.subjects.brain import ErdProfile
from twin.subjects.fitted import BAND_EDGES, NOT_FITTED, SOURCES, FittedSubject
from twin.subjects.traits import Traits
from twin.yamlfiles import read_yaml

FORMAT_VERSION = 1
# Recordings of imagery say nothing of these, so a fitted subject has the typical ones.
_EVOKED = ("ssvep", "oddball")
_TRAITS = [field.name for field in fields(Traits) if field.name not in (*NOT_FITTED, *_EVOKED)]
_KEYS = ("format_version", "fitted_to", "channels", "traits", "arrays")
_LARGEST_VALUE = 1e6


def subject_text(subject: FittedSubject, fitted_to: str) -> str:
    """`fitted_to` says whether the recordings were real or synthetic."""
    head = {
        "format_version": FORMAT_VERSION,
        "fitted_to": fitted_to,
        "channels": " ".join(subject.channels),
        "traits": {key: float(f"{getattr(subject.traits, key):.4g}") for key in _TRAITS},
    }
    lines = [
        "# A virtual subject from `twin fit-subject`. Use it as subject=THIS_FILE.yaml.",
        "# `twin list settings` explains each trait, under subject.",
        yaml.safe_dump(head, sort_keys=False).rstrip(),
        "# Measured patterns and spectra: little-endian float32 in base64. Do not edit them.",
        "arrays:",
    ]
    values = asdict(subject) | asdict(subject.erd)
    for name in _shapes(len(subject.channels)):
        packed = base64.b64encode(values[name].astype("<f4").tobytes()).decode()
        wrapped = "\n".join(packed[at : at + 96] for at in range(0, len(packed), 96))
        lines += [f"  {name}: |", textwrap.indent(wrapped, "    ")]
    return "\n".join(lines) + "\n"


def read_subject(path: Path) -> FittedSubject:
    content = _tidied(read_yaml(path))
    stated = str(content.get("format_version")).strip()
    version = int(stated) if stated.isdecimal() and len(stated) < 10 else 0
    if version > FORMAT_VERSION:
        raise TwinError(f"{path} has format_version {version}, which is too new. Update twin.")
    if version != FORMAT_VERSION:
        raise TwinError(f"{path} is not a fitted subject. Make one with `twin fit-subject`.")
    for key in content.keys() - _KEYS:
        raise unknown_name(f"key in {path}:", key, _KEYS)
    labels = str(content.get("channels")).replace(",", " ").split()
    channels = tuple(standard_name(label) or "" for label in labels)
    if not channels or "" in channels or len(set(channels)) < len(channels):
        raise _damaged(path, "channels")
    packed = _tidied(content.get("arrays"))
    arrays = {
        name: _unpacked(packed.get(name), shape, path, name)
        for name, shape in _shapes(len(channels)).items()
    }
    erd = ErdProfile(arrays.pop("hands"), arrays.pop("side"), arrays.pop("feet"))
    return FittedSubject(channels, _traits(content, path), erd=erd, **arrays)


def _shapes(channels: int) -> dict[str, tuple[int, ...]]:
    return {
        "hands": (SOURCES,),
        "side": (SOURCES,),
        "feet": (SOURCES,),
        "blink": (channels,),
        "patterns": (channels, SOURCES),
        "rhythm_density": (SOURCES, -1),
        "background_density": (channels, -1),
        "mixing": (len(BAND_EDGES) - 1, channels, channels),
    }


def _tidied(mapping: Any) -> dict[str, Any]:
    items = mapping.items() if isinstance(mapping, dict) else ()
    return {str(key).strip().lower(): value for key, value in items}


def _damaged(path: Path, part: str) -> TwinError:
    return TwinError(
        f"{path} is damaged or cut off: its `{part}` cannot be read. "
        "Make it again with `twin fit-subject`."
    )


def _unpacked(text: Any, shape: tuple[int, ...], path: Path, name: str) -> Floats:
    try:
        values = np.frombuffer(base64.b64decode(str(text)), "<f4").reshape(shape)
    except ValueError:
        raise _damaged(path, name) from None
    lowest = 0 if name.endswith("density") else -_LARGEST_VALUE
    if not values.size or not np.all((values >= lowest) & (values <= _LARGEST_VALUE)):
        raise _damaged(path, name)
    return values.astype(float)


def _traits(content: dict[str, Any], path: Path) -> Traits:
    given = _tidied(content.get("traits"))
    for key in given.keys() - _TRAITS:
        raise unknown_name(f"trait in {path}:", key, _TRAITS)
    if missing := [key for key in _TRAITS if given.get(key) is None]:
        raise TwinError(f"{path} lacks the trait {missing[0]}. Add it under `traits:`.")
    try:
        checked = SubjectSettings(**given)
    except ValidationError as error:
        first = error.errors()[0]
        raise TwinError(
            f"Bad value for {first['loc'][0]} in {path}: {first['input']!r}. "
            f"{first['msg'].replace('Input should', 'It should')}."
        ) from None
    return Traits(**{key: getattr(checked, key) for key in _TRAITS})
