"""A recorded run as an EEG source: the very samples that its agent saw, cued as they were."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from twin.eeg.playback import Playback
from twin.eeg.recording import Event, Recording
from twin.eeg.source import Activity, Chunk, EEGSource
from twin.errors import TwinError
from twin.runs.stored import StoredRun
from twin.settings.model import Settings


def _abandoned(entry: dict[str, Any], run: StoredRun) -> bool:
    """Whether the operator stopped this trial, and went on with another."""
    later = (each for each in run.log if each["time"] > entry["time"])
    ends = (each["event"] for each in later if each["event"] in ("trial", "stage", "abandoned"))
    return next(ends, None) == "abandoned"


def stage_recording(run: StoredRun, stage: str) -> Recording:
    """One stage's EEG, less the samples that were recorded but never reached the agent."""
    eeg = run.eeg
    total = eeg.data.shape[1]
    seen = np.zeros(total, bool)
    starts = run.entries("stage")
    for entry, end in zip(starts, [*(e["sample"] for e in starts[1:]), total], strict=False):
        if entry["stage"] == stage:
            seen[:] = False  # A calibration that was repeated does not count.
            seen[entry["sample"] : end] = True
    gaps = run.entries("gap", stage)
    for gap in gaps:
        seen[gap["sample"] : gap["until"]] = False
    index = np.concatenate([[0], seen.cumsum()]).tolist()
    resumed = run.entries("abandoned", "test")
    spans = [
        (entry["label"], entry["sample"], entry["sample"] + entry["duration"])
        for entry in run.entries("labelled", stage)
        if entry["sample"] < total
        and seen[entry["sample"]]
        and not (resumed and _abandoned(entry, run))
    ]
    return replace(
        eeg,
        data=eeg.data[:, seen],
        events=tuple(
            Event(name, index[a], index[b] - index[a]) for name, a, b in spans if b <= total
        ),
        gaps=tuple(index[g["until"]] for g in gaps if g["until"] < total and index[g["until"]]),
    )


class RecordedRun(EEGSource):
    script: Playback

    def __init__(self, settings: Settings, classes: Sequence[str]) -> None:
        if len(settings.eeg.files) != 1:
            raise TwinError("eeg=run takes one run's folder in eeg.files. Use `twin replay RUN`.")
        run = StoredRun(Path(settings.eeg.files[0]))
        self._folder, self.classes = run.folder, run.classes
        self.channels, self.sfreq, self.synthetic = (
            run.eeg.channels,
            run.eeg.sfreq,
            run.eeg.synthetic,
        )
        self._calibration, self._test = (stage_recording(run, s) for s in ("calibration", "test"))
        if not self._test.events:
            raise TwinError(
                f"{run.folder} ended before its first test trial, so there is nothing to replay."
            )
        if not (
            self._calibration.events or settings.decoder.load or settings.decoder.name == "oracle"
        ):
            raise TwinError(
                f"{run.folder} holds no calibration trials, so no other decoder can be fitted on "
                "it. Give one with decoder.load=ANOTHER_RUN."
            )

    def reset(self, seed: np.random.SeedSequence) -> None:
        self.begin_stage(calibrating=False)

    def begin_stage(self, calibrating: bool) -> None:
        self.script = Playback([self._calibration if calibrating else self._test])

    def read(self, due: int, activity: Activity) -> Chunk:
        return self.script.read(due)

    def describe(self) -> dict[str, Any]:
        return {"files": [str(self._folder)]}
