"""Recordings of flashes, in their two forms.

A file has an event for each flash, `target` or `nontarget`, and may say which group lit up. A run
has an event for each selection, named after the attended item, and a marker for each flash.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from twin.eeg.recording import Event, Marker, Recording
from twin.eeg.stimuli import items_of

FLASH_CLASSES = NONTARGET, TARGET = ("nontarget", "target")
LEAD_SECONDS, TAIL_SECONDS = 0.3, 0.9
"""Of a selection, before its first flash and after its last."""
_BREAK_SECONDS = 1.5
_GROUP = re.compile(r"(?:^|/)\s*group\s*/\s*([0-9]{1,3})\s*$", re.IGNORECASE)


def with_groups(recording: Recording) -> Recording:
    """A file's `group/N` events become flash markers."""
    named = [(event, _GROUP.search(event.label)) for event in recording.events]
    return replace(
        recording,
        events=tuple(event for event, group in named if not group),
        flashes=tuple(Marker("flash", e.onset, int(group[1]) - 1) for e, group in named if group),
    )


def labelled_flashes(recording: Recording, classes: Sequence[str]) -> list[tuple[Marker, bool]]:
    """In order and from either form: each flash, and whether it lit what was attended to."""
    if TARGET in classes:
        groups = {flash.sample: flash.item for flash in recording.flashes}
        return [
            (Marker("flash", event.onset, groups.get(event.onset, 0)), event.label == TARGET)
            for event in sorted(recording.events, key=lambda event: event.onset)
            if event.label in FLASH_CLASSES
        ]
    items = dict(enumerate(items_of(classes)))
    return [
        (flash, items.get(flash.item) == event.label)
        for event in recording.events
        if event.label in classes
        for flash in recording.flashes
        if 0 <= flash.sample - event.onset < event.duration
    ]


def as_single_flashes(recording: Recording, classes: Sequence[str]) -> Recording:
    """In a file's form."""
    events = (
        Event(FLASH_CLASSES[hit], f.sample) for f, hit in labelled_flashes(recording, classes)
    )
    return replace(recording, events=tuple(events))


@dataclass(frozen=True)
class Selection:
    """A stretch of a file in which the person attended to one thing."""

    start: int
    end: int
    flashes: tuple[Marker, ...]
    sets: tuple[tuple[int, ...], ...]
    """The groups that vie with each other, the target first: a speller's columns, and its rows."""

    def flashes_as(self, items: Mapping[int, int]) -> list[Marker]:
        """Of the groups that `items` maps."""
        return [replace(f, item=items[f.item]) for f in self.flashes if f.item in items]


def selections_of(recording: Recording) -> list[Selection]:
    """Those with one target, or one in each half of the groups. Without groups there are none."""
    grouped = {flash.sample for flash in recording.flashes}
    runs: list[list[tuple[Marker, bool]]] = []
    known: dict[int, bool] = {}
    for flash, hit in labelled_flashes(recording, FLASH_CLASSES):
        if flash.sample not in grouped:
            continue
        last = runs[-1][-1][0].sample if runs else 0
        paused = flash.sample - last > _BREAK_SECONDS * recording.sfreq
        broken = any(last < gap <= flash.sample for gap in recording.gaps)
        if not runs or paused or broken or known.get(flash.item, hit) != hit:
            runs.append([])
            known = {}
        runs[-1].append((flash, hit))
        known[flash.item] = hit
    groups = sorted({flash.item for flash in recording.flashes})
    lead, tail = (round(seconds * recording.sfreq) for seconds in (LEAD_SECONDS, TAIL_SECONDS))
    found, free = [], 0
    for index, run in enumerate(runs):
        first, last = run[0][0].sample, run[-1][0].sample
        following = runs[index + 1][0][0].sample if index + 1 < len(runs) else None
        start = max(first - lead, free, *(gap for gap in recording.gaps if gap <= first))
        limits = (following or recording.data.shape[1], *(g for g in recording.gaps if g > last))
        free = min(last + tail, *limits)
        if sets := _sets(groups, {flash.item: hit for flash, hit in run}):
            found.append(Selection(start, free, tuple(flash for flash, _ in run), sets))
    return found


def _sets(groups: list[int], hits: Mapping[int, bool]) -> tuple[tuple[int, ...], ...]:
    half = len(groups) // 2
    for split in ([groups], [groups[:half], groups[half:]]):
        sets = [[group for group in each if group in hits] for each in split]
        if all(len(each) > 1 and sum(hits[group] for group in each) == 1 for each in sets):
            return tuple(tuple(sorted(each, key=lambda group: not hits[group])) for each in sets)
    return ()
