"""A recorded run as an EEG source: the very samples that its agent saw, cued as they were."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from twin.decoding.interface import TRY_AGAIN
from twin.eeg.playback import Playback
from twin.eeg.recording import Event, Marker, Recording
from twin.eeg.source import Activity, Chunk, EEGSource
from twin.errors import TwinError
from twin.runs.stored import StoredRun
from twin.settings.model import Settings


def _abandoned(entry: dict[str, Any], run: StoredRun) -> bool:
    """Whether the operator stopped this trial, and went on with another."""
    later = (each for each in run.log if each["time"] > entry["time"])
    ends = (each["event"] for each in later if each["event"] in ("trial", "stage", "abandoned"))
    return next(ends, None) == "abandoned"


def _retries(run: StoredRun) -> list[bool]:
    """For each cue of the test stage, whether it was another try at the one before."""
    found, asked, in_test, phase = [], False, False, ""
    for entry in run.log:
        if entry["event"] == "stage":
            in_test = entry["stage"] == "test"
        elif entry["event"] == "labelled" and in_test:
            found.append(asked)
        phase = entry.get("phase", phase)
        if entry["event"] == "decision" and phase == "cue":
            continue  # It answers the cue that is under way, which is labelled later.
        if entry["event"] in ("decision", "labelled", "trial", "abandoned"):
            asked = entry.get("choice") == TRY_AGAIN
    return found


class _RecordedTries(Playback):
    """A trial's further tries are played if they are asked for, and pass as a pause if not."""

    def __init__(self, recording: Recording, retries: Sequence[bool]) -> None:
        super().__init__([recording])
        self._retries = retries

    def __len__(self) -> int:
        return self._retries.count(False)

    def cue_up(self) -> str:
        while self.cue_again():
            pass
        super().cue_up()
        # A user who changed goal is judged by the last.
        return self.trials[[*self._retries, False].index(False, self._cued) - 1].label

    def cue_again(self) -> bool:
        if again := self._cued < len(self._retries) and self._retries[self._cued]:
            super().cue_up()
        return again


def stage_recording(run: StoredRun, stage: str) -> tuple[Recording, list[int]]:
    """One stage's EEG, less the samples that never reached the agent; and each of its events'
    place among the stage's labelled entries."""
    eeg = run.eeg
    total = eeg.data.shape[1]
    seen = np.zeros(total, bool)
    starts = run.entries("stage")
    ends = [*(entry["sample"] for entry in starts[1:]), total]
    spans = [
        (e["sample"], end) for e, end in zip(starts, ends, strict=False) if e["stage"] == stage
    ]
    spans = spans[-1:]  # A calibration that was repeated does not count.
    if stage == "calibration" and (fitted := run.entries("calibrated")):
        # Nor does one that was stopped. One to which trials were added has several parts.
        *spans, (start, end) = fitted[-1]["spans"]
        spans.append((start, next((each for each in ends if each >= end), total)))
    for start, end in spans:
        seen[start:end] = True
    gaps = run.entries("gap", stage)
    gaps += [{"sample": one[1], "until": other[0]} for one, other in pairwise(spans)]
    gaps += [{"sample": start, "until": end} for start, end in run.lost if seen[start:end].any()]
    for gap in gaps:
        seen[gap["sample"] : gap["until"]] = False
    index = np.concatenate([[0], seen.cumsum()]).tolist()
    resumed = run.entries("abandoned", "test")
    events = {
        place: Event(entry["label"], index[start], index[end] - index[start])
        for place, entry in enumerate(run.entries("labelled", stage))
        if (start := entry["sample"]) < (end := start + entry["duration"]) <= total
        and seen[start]
        and run.is_intact(Event(entry["label"], start, end - start))
        and not (resumed and _abandoned(entry, run))
    }
    recording = replace(
        eeg,
        data=eeg.data[:, seen],
        events=tuple(events.values()),
        flashes=tuple(
            Marker("flash", index[entry["sample"]], entry["item"])
            for entry in run.entries("flash", stage)
            if entry["sample"] < total and seen[entry["sample"]]
        ),
        gaps=tuple(sorted({index[g["until"]] for g in gaps if g["until"] < total} - {0})),
    )
    return recording, list(events)


class RecordedRun(EEGSource):
    script: Playback

    def __init__(self, settings: Settings, classes: Sequence[str]) -> None:
        if len(settings.eeg.files) != 1:
            raise TwinError("eeg=run takes one run's folder in eeg.files. Use `twin replay RUN`.")
        run = StoredRun(Path(settings.eeg.files[0]), quietly=True)
        self.warnings = tuple(run.damage)
        self._folder, self.classes = run.folder, run.classes
        self.channels, self.sfreq = run.eeg.channels, run.eeg.sfreq
        self.synthetic = run.eeg.synthetic
        self._calibration = stage_recording(run, "calibration")[0]
        self._test, kept = stage_recording(run, "test")
        retries = _retries(run)
        self._retries = [retries[place] and place - 1 in kept for place in kept]
        if run.damage and not self._test.events:
            raise TwinError(f"No whole test trial is left to replay. {' '.join(run.damage)}")
        if not self._test.events:
            raise TwinError(
                f"{run.folder} ended before its first test trial, so there is nothing to replay."
            )
        self.recordings = [self._test]
        fits = settings.calibration.trials and not settings.decoder.load
        if fits and not self._calibration.events and settings.decoder.name != "oracle":
            raise TwinError(
                f"{run.folder} holds no calibration trials, so no other decoder can be fitted on "
                "it. Give one with decoder.load=ANOTHER_RUN."
            )

    def reset(self, seed: np.random.SeedSequence) -> None:
        self.begin_stage(calibrating=False)

    def begin_stage(self, calibrating: bool) -> None:
        if calibrating:
            self.script = Playback([self._calibration])
        else:
            self.script = _RecordedTries(self._test, self._retries)

    def read(self, due: int, activity: Activity) -> Chunk:
        return self.script.read(due)

    def describe(self) -> dict[str, Any]:
        return {"files": [str(self._folder)]}
