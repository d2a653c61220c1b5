"""A run's folder: where it goes, and its summary, settings and table of trials."""

import itertools
import json
import re
import shutil
import time
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from twin import registry
from twin.errors import TwinError
from twin.saving import csv_text, replace_text
from twin.settings.loading import dump_settings
from twin.settings.model import Settings

FORMAT_VERSION = 1
SUMMARY, SETTINGS, TRIALS = "summary.json", "settings.yaml", "trials.csv"
RECORDING, DECODER, REPORT, VIDEO = "recording.xdf", "decoder", "report.html", "video.webm"
MESHES = "meshes"
CAMERA = "twin-camera"
"""The name of the camera's frames among a recording's pictures."""
TABLE, INTRINSICS = "used-table.yaml", "used-intrinsics.txt"
"""Copies of the files that `table` and `camera.intrinsics` named."""
_RESERVE, _RESERVE_BYTES = ".reserve", 256 * 1024


def refuse_overwriting(settings: Settings) -> None:
    if not settings.out:
        return
    out = Path(settings.out).expanduser()
    if out.is_file():
        raise TwinError(f"out={out} is a file. Name a folder.")
    for name in (SUMMARY, SETTINGS, TRIALS, RECORDING, DECODER, REPORT, VIDEO, TABLE, INTRINSICS):
        if (out / name).exists():
            raise TwinError(
                f"{out} already holds {name}, and a run is never overwritten. Choose another out."
            )


def create(settings: Settings) -> Path:
    refuse_overwriting(settings)
    try:
        folder = Path(settings.out).expanduser() if settings.out else _new_folder(settings.scenario)
        folder.mkdir(parents=True, exist_ok=True)
        settings = _with_copies(settings, folder)
        (folder / SETTINGS).write_text(_reproducing_yaml(settings), encoding="utf-8")
        # Given up at the end, so that a full disk still has room for the summary.
        (folder / _RESERVE).write_bytes(bytes(_RESERVE_BYTES))
    except OSError as error:
        raise TwinError(
            f"Cannot write {error.filename or 'the run'}: {error.strerror}. Choose another out."
        ) from error
    return folder


def _new_folder(scenario: str) -> Path:
    stem = f"{registry.short_name(scenario)}-{time.strftime('%Y%m%d-%H%M%S')}"
    for count in itertools.count(1):
        folder = Path("runs", stem if count == 1 else f"{stem}-{count}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            if folder.is_dir():
                continue
            raise
        return folder
    raise AssertionError


def _with_copies(settings: Settings, folder: Path) -> Settings:
    """The next touch-off replaces the table's file, so a run keeps what it went by."""
    for section, key, name in (("table", "name", TABLE), ("camera", "intrinsics", INTRINSICS)):
        if given := getattr(values := getattr(settings, section), key):
            copy = shutil.copyfile(Path(given).expanduser(), folder.absolute() / name)
            values = values.model_copy(update={key: str(copy)})
            settings = settings.model_copy(update={section: values})
    return settings


def _reproducing_yaml(settings: Settings) -> str:
    """Settings that work from any directory, and hold no password."""
    values = dump_settings(settings)
    values["out"] = None

    def anchored(path: str) -> str:
        return path if path.startswith("physionet:") else str(Path(path).expanduser().absolute())

    values["eeg"]["files"] = [anchored(path) for path in settings.eeg.files]
    if settings.decoder.load:
        values["decoder"]["load"] = anchored(settings.decoder.load)
    if settings.subject.name.lower().endswith((".yaml", ".yml")):
        values["subject"]["name"] = anchored(settings.subject.name)
    if registry.is_robot_file(settings.robot.name):
        values["robot"]["name"] = anchored(settings.robot.name)
    if (driver := settings.robot.driver) and driver.lower().endswith(".py"):
        values["robot"]["driver"] = anchored(driver)
    if settings.camera.address:
        values["camera"]["address"] = re.sub(r"(?<=//).*@|\?.*", "", settings.camera.address)
    return yaml.safe_dump(values, sort_keys=False, allow_unicode=True)


def release_reserve(folder: Path) -> None:
    with suppress(OSError):
        (folder / _RESERVE).unlink()


def write_results(folder: Path, summary: Mapping[str, Any]) -> None:
    columns = ["index", "intended", "decoded", "executed", "success"]
    replace_text(folder / SUMMARY, json.dumps(summary, indent=2) + "\n")
    replace_text(folder / TRIALS, csv_text(summary["trials"], columns))
