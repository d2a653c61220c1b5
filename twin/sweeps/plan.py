"""Which runs a sweep consists of."""

import itertools
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from twin import registry
from twin.decoding.storage import stored_settings
from twin.errors import TwinError
from twin.settings import unused
from twin.settings.loading import load_settings
from twin.settings.model import Settings
from twin.textfiles import read_text
from twin.yamlfiles import MAX_YAML_BYTES

MAX_RUNS = 100_000
_NOT_IN_SWEEPS = {"report": "a sweep writes one report, and none for each run"}
# Nothing reads these before the test trials. tests/sweeps/test_sharing.py holds that.
AFTER_CALIBRATION = ("controller", "decision", "expect", "trials")
_RANGE = re.compile(r"(-?\d+)\.\.(-?\d+)")


@dataclass(frozen=True)
class Job:
    point: dict[str, str]
    """The value of each swept key."""
    values: dict[str, Any]
    """All its settings, resolved, so that a worker needs no scenario file."""
    subject_file: str | None
    """The text of a fitted subject, for the same reason."""
    code_digest: str | None = None
    """Of a scenario's Python file, which every worker needs at the same path."""


def parse_axes(words: Sequence[str]) -> dict[str, list[str]]:
    """From `KEY=A,B` and `KEY=0..9`. Semicolons part values that have commas in them."""
    axes: dict[str, list[str]] = {}
    for word in words:
        key, _, listed = (part.strip() for part in word.partition("="))
        parts = [part.strip() for part in listed.split(";" if ";" in listed else ",")]
        values = [value for part in parts if part for value in _expand(part)]
        if not key or not values:
            raise TwinError(f"--over {word} names no values. Write --over KEY=A,B or KEY=0..9.")
        if key in axes:
            raise TwinError(f"--over names {key} twice. List all its values in one.")
        axes[key] = list(dict.fromkeys(values))
    if not axes:
        raise TwinError("Say what to vary, as in --over seed=0..9.")
    _limit(math.prod(map(len, axes.values())))
    return axes


def _expand(part: str) -> list[str]:
    if not (span := _RANGE.fullmatch(part)):
        return [part]
    first, last = int(span[1]), int(span[2])
    if last < first:
        raise TwinError(f"The range {part} runs backwards. Write {last}..{first}.")
    _limit(last - first + 1)
    return [str(number) for number in range(first, last + 1)]


def _limit(count: int) -> None:
    if count > MAX_RUNS:
        raise TwinError(
            f"That is {count:,} runs, and a sweep takes at most {MAX_RUNS:,}. Split it."
        )


def plan(common: Mapping[str, str], axes: Mapping[str, list[str]]) -> list[Job]:
    """Every run's settings are checked here, before the first one starts."""
    if twice := (common.keys() | {"out"}) & axes.keys():
        raise TwinError(f"{min(twice)} is the same for the whole sweep, so --over cannot vary it.")
    jobs: list[Job] = []
    idle: dict[str, str] = {}
    for combination in itertools.product(*axes.values()):
        point = dict(zip(axes, combination, strict=True))
        settings = load_settings({**common, **point})
        if not settings.scenario:
            raise TwinError("Say what to run with scenario=NAME.")
        needs_people = settings.gui or settings.console.enabled or settings.eeg.live
        if settings.backend != "sim" or needs_people or settings.video:
            raise TwinError(
                "A sweep runs unattended in sim: no devices, live EEG, gui, console or video."
            )
        subject = Path(settings.subject.name).expanduser()
        text = (
            read_text(subject, MAX_YAML_BYTES)
            if subject.suffix.lower() in (".yaml", ".yml")
            else None
        )
        # A key is worth a warning only if none of the runs uses it.
        if idle or not jobs:
            found = unused.idle_keys(settings, unused.OF_RUN) | _NOT_IN_SWEEPS
            found = unused.unused_keys(settings, {**common, **point}, found | _stored(settings))
            idle = {key: why for key, why in found.items() if key in idle or not jobs}
        values = settings.model_dump(mode="json") | {"out": None, "report": False}
        digest = registry.entry("scenario", settings.scenario).get("digest")
        jobs.append(Job(point, values, text, digest))
    unused.warn_of(idle)
    return jobs


def by_calibration(jobs: Sequence[Job]) -> list[list[Job]]:
    """The jobs in groups whose calibrations cannot differ."""
    groups: dict[object, list[Job]] = {}
    for index, job in enumerate(jobs):
        before = {key: value for key, value in job.values.items() if key not in AFTER_CALIBRATION}
        key = (json.dumps(before), job.subject_file) if _can_share(job.values) else index
        groups.setdefault(key, []).append(job)
    return list(groups.values())


def _can_share(values: Mapping[str, Any]) -> bool:
    """Other people's code may read any setting, and a noisy camera draws during calibration."""
    decoder = values["decoder"]
    if decoder["load"] or decoder["name"] == "oracle" or not values["calibration"]["trials"]:
        return False
    named = [(kind, values[kind]["name"]) for kind in ("decoder", "eeg")]
    own = all(registry.is_own(*each) for each in (("scenario", values["scenario"]), *named))
    return own and not values["camera"]["noise"]


def _stored(settings: Settings) -> dict[str, str]:
    try:
        loaded = stored_settings(settings.decoder.load) if settings.decoder.load else None
    except TwinError:  # The runs will tell, unless only the workers have that folder.
        return {}
    return unused.overruled_keys(settings, loaded)
