"""Recordings whose events are all stimuli: from files, from runs, or from a virtual subject."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from twin.eeg.finding import find_files
from twin.eeg.labels import class_of, labels_for
from twin.eeg.readers import read_recording
from twin.eeg.recording import Event, Recording
from twin.eeg.source import Activity
from twin.errors import TwinError
from twin.paradigms.paradigm import CROSS
from twin.paradigms.recording import record
from twin.paradigms.timetable import Stretch, Timetable
from twin.runs.folder import SETTINGS, SUMMARY
from twin.runs.stored import StoredRun
from twin.settings.eeg import EEGSettings
from twin.settings.model import Settings
from twin.subjects.source import SyntheticEEG

_CLASSES = ("left", "right", "rest")
# The paper's uncued protocol, in seconds.
_BASELINE, _PAUSE, _CROSS, _STIMULUS = 15, (2, 4), 2, 4
_SLOWEST_SCREEN = 0.5
_log = logging.getLogger(__name__)


def read_sessions(entries: Sequence[str], settings: EEGSettings) -> Iterator[Recording]:
    for entry in entries:
        folder = Path(entry).expanduser()
        if (folder / SUMMARY).is_file() or (folder / SETTINGS).is_file():
            yield _of_run(StoredRun(folder))
        else:
            yield from (_of_file(path, settings) for path in find_files(entry))


def _of_file(path: Path, settings: EEGSettings) -> Recording:
    recording, mapping = read_recording(path, settings), labels_for(path, settings.labels)
    counts = Counter(event.label for event in recording.events)
    listed = ", ".join(f"{label[:40]!r} ×{count}" for label, count in counts.most_common(12))
    by_onset = {
        event.onset: event
        for event in recording.events
        if not settings.labels or (mapping and class_of(event.label, mapping))
    }
    if not by_onset:
        raise TwinError(
            f"{path} has no stimulus. Its events: {listed or 'none'}. Give a recording with "
            "events, and name those that are stimuli, such as eeg.labels=2:target."
        )
    if not settings.labels and len(counts) > 1:
        _log.warning(
            "%s: every event counts as a stimulus (%s), unless eeg.labels names some, such as "
            "eeg.labels=2:target.",
            *(path.name, listed),
        )
    return replace(recording, events=tuple(by_onset.values()))


def _of_run(run: StoredRun) -> Recording:
    """The test's cues, at the moment of drawing where a participant's screen reported it."""
    drawn, latest = run.entries("drawn", "test"), _SLOWEST_SCREEN * run.eeg.sfreq
    events = []
    for entry in run.entries("cue", "test"):
        if entry["cue"] in (*run.classes, *run.mental_tasks.values(), "imagine"):
            onset = entry["sample"]
            shown = (each["sample"] for each in drawn if each["cue"] == entry["cue"])
            onset = next((sample for sample in shown if abs(sample - onset) < latest), onset)
            events.append(Event(entry["cue"], onset))
    if not events:
        raise TwinError(f"{run.folder} ended before its first test cue. Give another run.")
    return replace(run.eeg, events=tuple(filter(run.is_intact, events)))


def virtual_session(settings: Settings, session: int, runs: int, stimuli: int) -> Recording:
    """One day of uncued runs with no robot: a cross, then "Imagine", `stimuli` times a run."""
    subject = settings.subject.model_copy(update={"day": settings.subject.day + session})
    source = SyntheticEEG(settings.model_copy(update={"subject": subject}), _CLASSES)
    noise, protocol = np.random.SeedSequence([settings.seed, session]).spawn(2)
    source.reset(noise)
    rng, sfreq = np.random.default_rng(protocol), source.sfreq

    def run() -> Iterator[Stretch]:
        yield Stretch(round(_BASELINE * sfreq))
        for _ in range(stimuli):
            yield Stretch(round(_CROSS * sfreq), CROSS)
            imagining = Activity(_CLASSES[rng.integers(len(_CLASSES))], "imagine")
            yield Stretch(round(_STIMULUS * sfreq), imagining, Event("imagine", 0))
            yield Stretch(round(rng.uniform(*_PAUSE) * sfreq))

    name = f"virtual subject {subject.name}, day {subject.day}"
    return record(Timetable(run() for _ in range(runs)), source, runs, name)
