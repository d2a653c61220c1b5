"""Opens a run's folder again, also one that a killed run left or that was damaged since."""

import base64
import binascii
import io
import json
import logging
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from twin import registry
from twin.arrays import Floats
from twin.eeg.recording import Event, Recording
from twin.eeg.xdf_salvage import Salvage, salvage
from twin.errors import TwinError
from twin.runs import damage
from twin.runs.folder import CAMERA, RECORDING, SUMMARY
from twin.runs.summary import DamagedSummary, read_summary, summary_from_settings
from twin.runs.xdf import read_streams

_log = logging.getLogger(__name__)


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


class StoredRun:
    """`eeg_seconds` limits how much EEG is kept from the start, and so the memory. The camera's
    frames are kept only `with_camera`.

    A damaged run gives all that can still be read, and a warning unless it is opened `quietly`.
    Of a recording that is still being written, `so_far` bytes are read, and not checked.
    """

    def __init__(
        self,
        folder: Path,
        eeg_seconds: float = np.inf,
        quietly: bool = False,
        with_camera: bool = False,
        so_far: int | None = None,
    ) -> None:
        self._so_far = so_far
        self.folder, self._eeg_seconds, self._with_camera = folder, eeg_seconds, with_camera
        self.damage: list[str] = []
        """A sentence for each damaged file."""
        self.lost: tuple[tuple[int, int], ...] = ()
        """The stretches of samples, from and up to, in whose place `eeg` has zeros."""
        self._salvage: Salvage | None = None
        try:
            self.summary = read_summary(folder)
        except DamagedSummary:
            if not (folder / RECORDING).is_file():
                raise
            self.summary = summary_from_settings(folder)
            self.damage.append(
                f"{folder / SUMMARY} is damaged or missing. The trials are taken from the "
                "recording; the run's status, timing and warnings are lost."
            )
        self._streams = self._load(folder / RECORDING)
        self.log = list(filter(damage.is_whole, self._entries("twin-log")))
        """Each has `event`, `sample` and `time`."""
        self._mend()
        for sentence in () if quietly else self.damage:
            _log.warning("%s", sentence)
        self.classes = self.series("probabilities").labels
        if self._salvage and self.classes[0] == "Ch1":
            self.classes = tuple(sorted({entry["label"] for entry in self.entries("labelled")}))
        self.attempts = [e["row"] for e in self.log if e["event"] in ("trial", "unfinished")]
        """The rows of the trials, and between them of those that a stop cut short."""
        trials = [entry["row"] for entry in self.entries("trial")]
        if not self.summary["trials"] and (trials or not self.summary["metrics"]):
            # A killed run never wrote its last summary, but logged each trial as it ended.
            task = registry.load("scenario", self.summary["scenario"], "task")
            metrics = task.metrics(trials, self.classes) | task.safety_metrics(self.attempts)
            self.summary |= {"trials": trials, "metrics": metrics}
        if self.summary["eeg"]["synthetic"] is None:
            stated = self._streams["EEG"]["info"]["desc"][0].get("synthetic")
            self.summary["eeg"]["synthetic"] = stated != ["false"]

    def _mend(self) -> None:
        faults = list(self._salvage.faults) if self._salvage else []
        if self._salvage:
            self.log = damage.with_stages(self.log, self._salvage.breaks)
            self._fill_eeg(self._salvage)
        if self.lost:
            count, first = sum(end - start for start, end in self.lost), self.lost[0][0]
            faults.append(
                f"{count} EEG samples ({count / self._sfreq:.2f} s) are lost, the first at "
                f"{first / self._sfreq:.1f} s"
            )
        if self._salvage and self._salvage.breaks:
            when = self._salvage.breaks[-1]
            if when > self._streams["twin-robot"]["time_stamps"].max(initial=0) - 0.5:
                faults.append(f"nothing can be read after {when:.1f} s")
            elif not self.lost:
                faults.append(f"a part is unreadable at about {when:.1f} s")
        if (missing := len(self.summary["trials"]) - len(self.entries("trial"))) > 0:
            faults.append(f"it lacks the end of {missing} of {len(self.summary['trials'])} trials")
        if faults:
            self.damage.append(
                f"{self.folder / RECORDING} is damaged: {'; '.join(faults)}. All that can be read "
                "of it is used. Restore it from a copy, if there is one."
            )

    def _fill_eeg(self, found: Salvage) -> None:
        """The log counts samples, so those after the damage must keep their numbers."""
        stream, markers = self._streams["EEG"], self._streams["Markers"]
        times = stream["time_stamps"]
        if not len(times):
            return
        stamped = zip(markers["time_series"], markers["time_stamps"], strict=True)
        marks = [(text, float(time)) for (text,), time in stamped]
        # A stretch is logged as it ends, and its marker is stamped with its first sample's time.
        anchors = [
            (time, entry["sample"])
            for entry in self.entries("labelled")
            for text, time in marks
            if text == entry["label"]
            and abs(entry["time"] - entry["duration"] / self._sfreq - time) < 0.25
        ]
        numbers = damage.sample_numbers(times, self._sfreq, found.resumes, anchors)
        self.lost = damage.missing_stretches(numbers)
        values = np.zeros((numbers[-1] + 1, stream["time_series"].shape[1]), np.float32)
        values[numbers] = stream["time_series"]
        stream["time_series"] = values
        stream["time_stamps"] = np.interp(np.arange(len(values)), numbers, times)

    @property
    def _sfreq(self) -> float:
        return float(self._streams["EEG"]["info"]["nominal_srate"][0])

    def _load(self, path: Path) -> dict[str, Any]:
        try:
            self._salvage = None if self._so_far else salvage(path)
            with self._salvage.file if self._salvage else path.open("rb") as opened:
                file = io.BytesIO(opened.read(self._so_far)) if self._so_far else opened
                frames = b"" if self._with_camera else f'{{"name": "{CAMERA}"'.encode()
                streams = read_streams(file, self._eeg_seconds, frames)
            by_type = {stream["info"]["type"][0]: stream for stream in streams}
            if self._salvage and not any(len(stream["time_stamps"]) for stream in streams):
                raise ValueError("nothing in it can be read")
            return {kind: by_type[kind] for kind in ("EEG", "twin-log", "twin-robot")} | by_type
        except Exception as error:  # Damage can break any step of the reading.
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

    def has(self, name: str) -> bool:
        """Whether there are rows of "target", "poses" or "hands"."""
        return len(self._streams.get(f"twin-{name}", {}).get("time_stamps", ())) > 0

    def series(self, name: str) -> Series:
        """ "EEG", "probabilities", "actions", "robot", or another that the run `has`."""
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
        return {name: jpeg for name, _, jpeg in self._jpegs() if name != CAMERA}

    @cached_property
    def frames(self) -> list[tuple[float, bytes]]:
        """The camera's JPEGs, each with its time."""
        return [(time, jpeg) for name, time, jpeg in self._jpegs() if name == CAMERA]

    def _jpegs(self) -> Iterator[tuple[str, float, bytes]]:
        for entry in self._entries("twin-pictures"):
            with suppress(KeyError, binascii.Error):
                yield entry["name"], entry["time"], base64.b64decode(entry["jpeg"])

    def is_intact(self, event: Event) -> bool:
        ends = event.onset + event.duration
        return not any(start < ends and event.onset < end for start, end in self.lost)

    @property
    def events(self) -> list[Event]:
        return [Event(e["label"], e["sample"], e["duration"]) for e in self.entries("labelled")]

    @cached_property
    def eeg(self) -> Recording:
        """All the EEG that was kept, with the intact labelled stretches of every stage."""
        series = self.series("EEG")
        events = filter(self.is_intact, self.events)
        gaps = [gap["until"] for gap in self.entries("gap") if gap["until"] < len(series.times)]
        return Recording(
            series.values.T,
            self._sfreq,
            series.labels,
            tuple(event for event in events if event.onset + event.duration <= len(series.times)),
            tuple(sorted({*gaps, *(edge for stretch in self.lost for edge in stretch)})),
            str(self.folder),
            self.summary["eeg"]["synthetic"],
        )
