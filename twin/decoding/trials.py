"""Brings recordings into one shape, and finds the trials in them."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from twin.arrays import Indices
from twin.eeg.filters import Resampler
from twin.eeg.montage import channel_key, match_channels
from twin.eeg.recording import Event, Recording
from twin.errors import TwinError

_UNSTATED_SECONDS = 4.0


def trials_of(recording: Recording, classes: Sequence[str]) -> list[Event]:
    """The events of these classes in order, each ending by the next and by the recording's end."""
    length = recording.data.shape[1]
    events = sorted(
        (
            event
            for event in recording.events
            if event.label in classes and 0 <= event.onset < length
        ),
        key=lambda event: event.onset,
    )
    limits = [*(event.onset for event in events), length][1:]
    unstated = round(_UNSTATED_SECONDS * recording.sfreq)
    return [
        replace(event, duration=min(event.duration or unstated, limit - event.onset))
        for event, limit in zip(events, limits, strict=True)
        if limit > event.onset
    ]


def classes_of(recordings: Sequence[Recording]) -> list[str]:
    return sorted({event.label for each in recordings for event in each.events})


def labels_of(recordings: Sequence[Recording], classes: Sequence[str]) -> list[str]:
    return [trial.label for each in recordings for trial in trials_of(each, classes)]


def require_trials(labels: Sequence[str], classes: Sequence[str], least: int = 2) -> None:
    if len(classes) < 2:
        raise TwinError(
            f"Decoding needs at least two classes, and there is {', '.join(classes) or 'none'}. "
            "Name them with eeg.labels, such as eeg.labels=T1:left,T2:right."
        )
    counts = Counter(labels)
    for name in classes:
        if counts[name] < least:
            raise TwinError(
                f"Calibration has {counts[name]} usable trials of {name!r} and needs at least "
                f"{least}. Give more files or calibration.trials, or check eeg.labels."
            )


def class_blocks(targets: Indices, count: int) -> Indices:
    """Each trial's fold. A class is dealt out in blocks, so that neighbours stay together."""
    folds = np.empty(len(targets), int)
    for target, size in enumerate(np.bincount(targets)):
        folds[targets == target] = np.arange(size) * count // size
    return folds


def excerpt(recording: Recording, start: int, end: int) -> Recording:
    """Samples [start, end), with the events that begin in them."""
    return replace(
        recording,
        data=recording.data[:, start:end],
        events=tuple(
            replace(event, onset=event.onset - start)
            for event in recording.events
            if start <= event.onset < end
        ),
        gaps=tuple(gap - start for gap in recording.gaps if start < gap < end),
        flashes=tuple(
            replace(flash, sample=flash.sample - start)
            for flash in recording.flashes
            if start <= flash.sample < end
        ),
    )


def unbroken_parts(recording: Recording) -> list[Recording]:
    edges = sorted({0, *recording.gaps, recording.data.shape[1]})
    return [excerpt(recording, start, end) for start, end in pairwise(edges)]


def common_channels(recordings: Sequence[Recording]) -> tuple[str, ...]:
    """The first recording's channels that all the others have too."""
    held = [{channel_key(name) for name in each.channels} for each in recordings]
    shared = tuple(
        name for name in recordings[0].channels if all(channel_key(name) in each for each in held)
    )
    if not shared:
        raise TwinError("The recordings have no channel in common. Give files from one cap.")
    return shared


def conform(
    recordings: Sequence[Recording], channels: Sequence[str], sfreq: float
) -> list[Recording]:
    """The recordings' parts between gaps, on these channels and at this rate."""
    parts = []
    for part in (part for recording in recordings for part in unbroken_parts(recording)):
        same = tuple(channels) == part.channels
        data = part.data if same else part.data[match_channels(channels, part.channels)]
        resampler = Resampler(part.sfreq, sfreq, len(channels))
        events = tuple(
            Event(event.label, resampler.produced(event.onset), resampler.produced(event.duration))
            for event in part.events
        )
        flashes = tuple(
            replace(f, sample=resampler.produced(f.sample) + resampler.lag) for f in part.flashes
        )
        part = replace(part, sfreq=sfreq, channels=tuple(channels), events=events, flashes=flashes)
        parts.append(replace(part, data=resampler.process(data)))
    return parts
