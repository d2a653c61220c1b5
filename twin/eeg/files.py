"""From eeg.files and eeg.labels to recordings that agree in channels, rate and classes."""

import logging
import os
import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from twin.eeg.finding import find_files, is_physionet
from twin.eeg.flashes import FLASH_CLASSES, TARGET, with_groups
from twin.eeg.labels import GRAZ_CODES, class_of, event_key, labels_for, misspelt, names_file
from twin.eeg.marked_bad import is_bad_stretch, without_channels, without_stretches
from twin.eeg.montage import channel_key, match_channels, standard_name
from twin.eeg.readers import read_recording
from twin.eeg.recording import Event, Recording
from twin.eeg.repeats import first_repeat
from twin.eeg.stimuli import REST, frequency_of, plainly_named
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings

_PHYSIONET_LABELS = {"T1": "left", "T2": "right"}
_SHORTEST_TRIAL = 0.25
"""Seconds. A briefer duration is that of the marker, not of the trial."""
_log = logging.getLogger(__name__)


def load_recordings(
    settings: EEGSettings, flatten_bads: bool = False, paradigm: str | None = None
) -> list[Recording]:
    """The recordings in eeg.files, in order, with only those events that are classes.

    Channels that are marked as bad are dropped or, for a decoder that expects them, made flat.
    """
    if not settings.files:
        raise TwinError("There is no recording to read. Give one with eeg.files=PATH.")
    found = [(entry, path) for entry in settings.files for path in find_files(entry)]
    paths = [path for _, path in found]
    for entry, path in found:
        _refuse_missing(entry, path, settings.files)
    for pattern, mapping in settings.labels.items():
        if isinstance(mapping, dict) and not any(names_file(pattern, path) for path in paths):
            names = ", ".join(path.name for path in paths)
            raise TwinError(
                f"eeg.labels speaks of the file {pattern!r}, but the files are {names}."
            )
    recordings = [read_recording(path, settings) for path in paths]
    for path, recording in zip(paths, recordings, strict=True):
        if not recording.channels:
            raise TwinError(f"{path} has no EEG channels. Give a recording of EEG.")
    _refuse_repeats(recordings, paths)
    mappings = [
        labels_for(path, settings.labels) or (_PHYSIONET_LABELS if is_physionet(entry) else {})
        for entry, path in found
    ]
    _check_events_exist(recordings, mappings)
    if paradigm == "p300":
        recordings = [with_groups(recording) for recording in recordings]
    elif paradigm == "ssvep":
        mappings = [{event: plainly_named(n) for event, n in each.items()} for each in mappings]
    mappings = [m or _own_labels(r, paradigm) for m, r in zip(mappings, recordings, strict=True)]
    recordings = without_channels(recordings, flatten_bads)
    return make_alike([_with_classes(*pair) for pair in zip(recordings, mappings, strict=True)])


def _own_labels(recording: Recording, paradigm: str | None) -> dict[str, str]:
    """The events that explain themselves in a paradigm of stimuli."""
    names = {e.label: event_key(e.label.rpartition("/")[2]) for e in recording.events}
    if paradigm == "p300":
        names = {label: re.sub("[_-]", "", name) for label, name in names.items()}
        return {label: name for label, name in names.items() if name in FLASH_CLASSES}
    if paradigm != "ssvep":
        return {}
    # Smaller numbers are trigger codes.
    rates = {label: f"{hz:g}" for label, n in names.items() if (hz := frequency_of(n) or 0) >= 5}
    return rates and rates | {label: REST for label, name in names.items() if name == REST}


def with_mapped_tasks(recordings: Sequence[Recording], tasks: Collection[str]) -> list[Recording]:
    """With only the trials of the mental tasks in task.mapping, if it has any."""
    if not tasks:
        return list(recordings)
    found = sorted({event.label for recording in recordings for event in recording.events})
    if lacking := [name for name in tasks if name not in found]:
        raise TwinError(
            f"task.mapping names {', '.join(lacking)}, but the recordings' classes are "
            f"{', '.join(found)}. Name their events with eeg.labels, such as T1:hands,T2:feet."
        )
    kept = [replace(r, events=tuple(e for e in r.events if e.label in tasks)) for r in recordings]
    # A run of other tasks may hold rest too, but could test nothing else.
    useful = [any(e.label != "rest" for e in recording.events) for recording in kept]
    if idle := [each.name for each, used in zip(kept, useful, strict=True) if not used]:
        _log.warning("Left out %s, with no trial of task.mapping's tasks.", ", ".join(idle))
    return [each for each, used in zip(kept, useful, strict=True) if used]


def make_alike(recordings: Sequence[Recording]) -> list[Recording]:
    """The channels that all have, in one order and by their 10-05 names, at the lowest rate."""
    keys = [{channel_key(name) for name in recording.channels} for recording in recordings]
    shared = set.intersection(*keys)
    wanted = [name for name in recordings[0].channels if channel_key(name) in shared]
    if not wanted:
        listed = "; ".join(f"{r.name} has {', '.join(r.channels)}" for r in recordings)
        raise TwinError(f"The files share no channel: {listed}. Name them with eeg.channels.")
    if dropped := sorted(set.union(*keys) - shared):
        _log.warning("Left out %s, which not every file has.", ", ".join(dropped))
    counts = Counter(map(standard_name, wanted))
    names = tuple(s if (s := standard_name(n)) and counts[s] == 1 else n for n in wanted)
    sfreq = min(recording.sfreq for recording in recordings)
    alike = []
    for recording in recordings:
        picks = match_channels(wanted, recording.channels)
        in_order = picks == list(range(len(recording.channels)))
        data = recording.data if in_order else recording.data[picks]
        alike.append(_at_rate(replace(recording, data=data, channels=names), sfreq))
    return alike


def _at_rate(recording: Recording, sfreq: float) -> Recording:
    if np.isclose(recording.sfreq, sfreq, rtol=1e-3):
        return replace(recording, sfreq=sfreq)
    from twin.eeg.filters import Resampler

    _log.warning("%s is resampled from %g to %g Hz.", recording.name, recording.sfreq, sfreq)
    old = [0, *recording.gaps, recording.data.shape[1]]
    stretches = [
        Resampler(recording.sfreq, sfreq, len(recording.channels)).process(recording.data[:, a:b])
        for a, b in pairwise(old)
    ]
    new = np.cumsum([0, *(stretch.shape[1] for stretch in stretches)])
    ratio = sfreq / recording.sfreq
    # The resampler's delay is nothing to a cue, and much to a flash.
    lag = Resampler(recording.sfreq, sfreq, 1).lag * any(
        e.label == TARGET for e in recording.events
    )
    events = tuple(
        Event(e.label, round(float(np.interp(e.onset, old, new))) + lag, int(e.duration * ratio))
        for e in recording.events
    )
    gaps = tuple(sorted({int(gap) for gap in new if 0 < gap < new[-1]}))
    flashes = tuple(
        replace(f, sample=round(float(np.interp(f.sample, old, new))) + lag)
        for f in recording.flashes
    )
    data = np.hstack(stretches)
    return replace(recording, data=data, sfreq=sfreq, events=events, gaps=gaps, flashes=flashes)


def _with_classes(recording: Recording, mapping: dict[str, str]) -> Recording:
    classes = {label: class_of(label, mapping) for label in {e.label for e in recording.events}}
    events: dict[int, Event] = {}
    spoilt = [e for e in recording.events if is_bad_stretch(e) and not classes[e.label]]
    outside, ends = 0, {*recording.gaps, recording.data.shape[1]}
    for event in recording.events:
        if (name := classes[event.label]) is None:
            continue
        if event.onset >= recording.data.shape[1]:
            outside += 1
            continue
        # A Graz event lasts as long as the arrow is shown, and the imagery goes on after it.
        is_arrow = event.label in GRAZ_CODES and event.onset + event.duration not in ends
        brief = event.duration < _SHORTEST_TRIAL * recording.sfreq or is_arrow
        kept = events.setdefault(
            event.onset, Event(name, event.onset, 0 if brief else event.duration)
        )
        if kept.label != name:
            raise TwinError(
                f"{recording.name} has both {kept.label} and {name} at "
                f"{event.onset / recording.sfreq:.2f} s. Name only one of them in eeg.labels."
            )
    if outside and not events:
        raise TwinError(
            f"All {outside} trials of {recording.name} are timed outside its EEG. Its markers and "
            "its EEG were stamped by different clocks, or are not of one session. Have both "
            "senders use LSL's clock, or give the file that the EEG's own program saved."
        )
    if outside:
        _log.warning("%s has %d trial(s) with no EEG; they are left out.", recording.name, outside)
    if not events:
        problem = "no event that eeg.labels names" if mapping else "no event that names a class"
        raise TwinError(
            f"{recording.name} has {problem}. Its events: {_listed([recording])}. "
            "Say which is which, such as eeg.labels=T1:left,T2:right."
        )
    for key in mapping:
        alike = sorted(label for label in classes if class_of(label, {key: "any"}))
        if len({event_key(label) for label in alike}) > 1 and not set(alike) <= set(mapping):
            _log.warning(
                "%s: %r in eeg.labels matches %s. For only one of them, give its full name.",
                *(recording.name, key, " and ".join(map(repr, alike[:4]))),
            )
    others = sorted({label for label in classes if not classes[label]} - {e.label for e in spoilt})
    if not mapping and others:
        _log.warning(
            "%s: events such as %s name no class, and are passed over unless eeg.labels does.",
            *(recording.name, ", ".join(others[:8])),
        )
    labelled = replace(recording, events=tuple(events.values()))
    repeats = sum(labelled.repeats(a, b) for a, b in pairwise(labelled.events))
    if repeats > len(events) / 2 and TARGET not in classes.values():
        _log.warning(
            "%s repeats its markers in quick succession. Each counts as a trial, though "
            "neighbours are not independent, so intervals and p-values will look too good.",
            recording.name,
        )
    return without_stretches(labelled, spoilt)


def _check_events_exist(recordings: list[Recording], mappings: list[dict[str, str]]) -> None:
    for name, near in misspelt(sorted({n for each in mappings for n in each.values()})).items():
        _log.warning(
            "eeg.labels has the class %r. If you meant %r, say so: twin knows that one from other "
            "people, and decodes it better.",
            *(name, near),
        )
    """A misspelt event would otherwise drop its class without a word."""
    labels = {event.label for recording in recordings for event in recording.events}
    pairs = {pair for mapping in mappings for pair in mapping.items()}
    met = {pair for pair in pairs if any(class_of(label, dict([pair])) for label in labels)}
    if not (absent := pairs - met):
        return
    message = (
        f"eeg.labels names {', '.join(sorted(repr(event) for event, _ in absent))}, which no file "
        f"has. The events are: {_listed(recordings)}."
    )
    if {name for _, name in absent} - {name for _, name in met}:
        raise TwinError(message)
    _log.warning("%s", message)


def _listed(recordings: list[Recording]) -> str:
    counts = Counter(event.label for recording in recordings for event in recording.events)
    shown = ", ".join(f"{label[:40]!r} ×{count}" for label, count in counts.most_common(30))
    return shown + (f" and {len(counts) - 30} more" if len(counts) > 30 else "") or "none"


def _refuse_repeats(recordings: list[Recording], paths: list[Path]) -> None:
    if repeat := first_repeat(recordings):
        raise TwinError(
            f"{paths[repeat[0]]} and {paths[repeat[1]]} are the same recording, in whole or in "
            "part, so its test trials would be trained on. Give it once; a single file is split "
            "into two parts."
        )


def _refuse_missing(entry: str, path: Path, entries: Sequence[str]) -> None:
    """A comma in a path parts it in two, unless the whole of it is there."""
    if len(entries) > 1 and not os.path.lexists(path):
        raise TwinError(
            f"There is no file {entry}. Check the path. eeg.files was split at its commas into "
            f"{', '.join(map(repr, entries))}; a YAML list keeps a path with a comma whole."
        )
