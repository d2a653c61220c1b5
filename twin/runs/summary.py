"""Reads a run's summary.json, or makes up for a damaged one from its settings."""

import json
from pathlib import Path
from typing import Any

from twin.errors import TwinError
from twin.runs.folder import FORMAT_VERSION, RECORDING, SETTINGS, SUMMARY
from twin.saving import latest
from twin.yamlfiles import read_yaml

_ABOUT = {"scenario": str, "backend": str, "robot": str, "decoder": str, "seed": int, "eeg": dict}
_RESULTS = {"status": str, "stop_reason": object, "trials": list, "metrics": dict, "timing": dict}
_PARTS = {"eeg": {"synthetic"}, "metrics": {"n_trials"}, "timing": {"sim_seconds"}}


class DamagedSummary(TwinError):
    """Or missing, beside a recording."""


def read_summary(folder: Path) -> dict[str, Any]:
    path = latest(folder / SUMMARY)
    if not path.is_file():
        kind = DamagedSummary if (folder / RECORDING).is_file() else TwinError
        raise kind(f"{folder} is not a run's folder: it has no {SUMMARY}. Runs are under runs/.")
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        if (version := summary["format_version"]) != FORMAT_VERSION:
            raise TwinError(
                f"{path} has format version {version}, which this twin lacks. Update twin."
            )
        for key, value_type in (_ABOUT | _RESULTS).items():
            if not isinstance(summary[key], value_type):
                raise TypeError(f"{key} is no {value_type.__name__}")
            if any(part not in summary[key] for part in _PARTS.get(key, ())):
                raise ValueError(f"{key} is incomplete")
        if not all({"intended", "decoded", "success"} <= set(row) for row in summary["trials"]):
            raise ValueError("a trial is incomplete")
    except (ValueError, KeyError, TypeError) as error:
        reason = f"it lacks {error}" if isinstance(error, KeyError) else error
        raise DamagedSummary(f"{path} is damaged ({reason}). Restore it from a copy.") from None
    return dict(summary)


def read_settings(folder: Path) -> dict[str, Any]:
    """As they are stored. Nothing that they name is imported."""
    try:
        values = read_yaml(folder / SETTINGS)
        # The first and the last that every run writes, and some between.
        for key in ("extends", "robot", "decoder", "eeg", "task"):
            if not values.get(key):
                raise TwinError(f"It lacks {key}.")
        # Somebody may have shortened a section to its name.
        for key in ("robot", "eeg", "decoder", "controller", "expect"):
            if not isinstance(section := values.get(key), dict):
                values[key] = {"name": section}
    except TwinError as error:
        raise TwinError(
            f"{folder / SETTINGS} is damaged or missing. Restore it from a copy. {error}"
        ) from None
    return values


def summary_from_settings(folder: Path) -> dict[str, Any]:
    """Without results, as a killed run's is. Whether the EEG was synthetic is left open."""
    try:
        settings = read_settings(folder)
        return {
            "format_version": FORMAT_VERSION,
            "scenario": str(settings["extends"]),
            **{key: settings.get(key) for key in ("backend", "seed", "participant")},
            **{key: settings[key]["name"] for key in ("robot", "decoder")},
            "mapping": settings["task"].get("mapping") or {},
            "status": "damaged",
            "stop_reason": None,
            "eeg": {"source": settings["eeg"]["name"], "synthetic": None},
            "trials": [],
            "metrics": {},
            "timing": {"sim_seconds": None},
        }
    except (TwinError, LookupError, TypeError, AttributeError):
        raise TwinError(
            f"{SUMMARY} and {SETTINGS} in {folder} are both damaged or missing. Restore one from a "
            f"copy. Its EEG can still be read as a file: twin inspect {folder / RECORDING}"
        ) from None
