"""Opens a run's folder again, also one that a killed run left."""

import base64
import json
import logging
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from twin import registry
from twin.arrays import Floats
from twin.eeg.recording import Event, Recording
from twin.errors import TwinError
from twin.runs.folder import FORMAT_VERSION, RECORDING, SUMMARY

_ABOUT = ("scenario", "backend", "robot", "decoder", "seed", "eeg")
_RESULTS = ("status", "stop_reason", "trials", "metrics", "timing")


@dataclass(frozen=True)
class Series:
    times: Floats
    values: Floats
    """Times × labels."""
    labels: tuple[str, ...]

    def columns(self, name: str) -> Floats:
        """The column `name`, or those called name_0, name_1 and so on."""
        return self.values[
            :, [label.rstrip("0123456789") in (name, f"{name}_") for label in self.labels]
        ]


def read_summary(folder: Path) -> dict[str, Any]:
    path = folder / SUMMARY
    if not path.is_file():
        raise TwinError(
            f"{folder} is not a run's folder: it has no {SUMMARY}. Runs are under runs/."
        )
    try:
        summary = json.loads(path.read_text(encoding="utf-8-sig"))
        version = summary["format_version"]
    except (ValueError, KeyError, TypeError) as error:
        raise TwinError(f"{path} is damaged ({error}). Restore it from a copy.") from None
    if version != FORMAT_VERSION:
        raise TwinError(f"{path} has format version {version}, which this twin lacks. Update twin.")
    if missing := {*_ABOUT, *_RESULTS} - set(summary):
        raise TwinError(f"{path} is damaged: it lacks {min(missing)}. Restore it from a copy.")
    return dict(summary)


class StoredRun:
    """`eeg_seconds` limits how much EEG is kept from the start, and so the memory."""

    def __init__(self, folder: Path, eeg_seconds: float = np.inf) -> None:
        self.folder, self.summary = folder, read_summary(folder)
        self._eeg_seconds = eeg_seconds
        self._streams = self._load(folder / RECORDING)
        self.log: list[dict[str, Any]] = self._entries("twin-log")
        """Each has `event`, `sample` and `time`."""
        self.classes = self.series("probabilities").labels
        self.attempts = [e["row"] for e in self.log if e["event"] in ("trial", "unfinished")]
        """The rows of the trials, and between them of those that a stop cut short."""
        if not self.summary["trials"] and (trials := [e["row"] for e in self.entries("trial")]):
            # A killed run never wrote its last summary, but logged each trial as it ended.
            task = registry.load("scenario", self.summary["scenario"], "task")
            metrics = task.metrics(trials, self.classes) | task.safety_metrics(self.attempts)
            self.summary |= {"trials": trials, "metrics": metrics}

    def _load(self, path: Path) -> dict[str, Any]:
        kept = 0

        def limit(values: Any, times: Any, stream: Any, _: int) -> tuple[Any, Any, Any]:
            nonlocal kept
            if stream["info"]["type"] == ["EEG"]:
                if kept > self._eeg_seconds * float(stream["info"]["nominal_srate"][0]):
                    return values[:0].copy(), times[:0].copy(), stream
                kept += len(times)
            return values, times, stream

        logging.getLogger("pyxdf").setLevel(logging.CRITICAL)
        try:
            streams, _ = pyxdf.load_xdf(
                str(path), on_chunk=limit, synchronize_clocks=False, dejitter_timestamps=False
            )
            by_type = {stream["info"]["type"][0]: stream for stream in streams}
            return {kind: by_type[kind] for kind in ("EEG", "twin-log", "twin-robot")} | by_type
        except Exception as error:  # pyxdf raises plain Exception too.
            raise TwinError(
                f"{path} is missing or damaged ({error}). Restore it from a copy."
            ) from None

    def _entries(self, kind: str) -> list[dict[str, Any]]:
        stream = self._streams[kind]
        pairs = zip(stream["time_series"], stream["time_stamps"], strict=True)
        return [json.loads(text) | {"time": float(time)} for (text,), time in pairs]

    def entries(self, event: str, stage: str | None = None) -> list[dict[str, Any]]:
        """The log's entries of one kind, in all stages or in "calibration" or "test"."""
        found, current = [], None
        for entry in self.log:
            current = entry["stage"] if entry["event"] == "stage" else current
            if entry["event"] == event and stage in (None, current):
                found.append(entry)
        return found

    def series(self, name: str) -> Series:
        """ "EEG", "probabilities", "actions", "robot" or, where one was shown, "target"."""
        stream = self._streams[name if name == "EEG" else f"twin-{name}"]
        channels = stream["info"]["desc"][0]["channels"][0]["channel"]
        labels = tuple(channel["label"][0] for channel in channels)
        values = np.reshape(stream["time_series"], (-1, len(labels)))
        return Series(stream["time_stamps"], values, labels)

    @cached_property
    def mental_tasks(self) -> dict[str, str]:
        """By command, where task.mapping was set. The run's own labels are commands."""
        return {command: task for task, command in self.summary.get("mapping", {}).items()}

    @cached_property
    def pictures(self) -> dict[str, bytes]:
        """JPEGs by name."""
        return {e["name"]: base64.b64decode(e["jpeg"]) for e in self._entries("twin-pictures")}

    @cached_property
    def eeg(self) -> Recording:
        """All the EEG that was kept, with the labelled stretches of every stage."""
        series = self.series("EEG")
        events = [Event(e["label"], e["sample"], e["duration"]) for e in self.entries("labelled")]
        return Recording(
            series.values.T,
            float(self._streams["EEG"]["info"]["nominal_srate"][0]),
            series.labels,
            tuple(event for event in events if event.onset + event.duration <= len(series.times)),
            tuple(gap["until"] for gap in self.entries("gap") if gap["until"] < len(series.times)),
            str(self.folder),
            self.summary["eeg"]["synthetic"],
        )
