"""Events from marker channels, columns and streams, kept apart where they would be confused."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from twin.arrays import Floats
from twin.eeg.devices import Device, matches
from twin.eeg.labels import class_of, event_key
from twin.eeg.readers.contents import runs_of
from twin.eeg.recording import Event
from twin.settings.labels import event_name

Source = tuple[str, list[Event]]
"""The name of a channel, column or stream, and its events."""

_SHORTEST_STATE = 0.5
"""Seconds. A code that is held for less is a pulse, and says nothing of the trial's length."""
_SAME_MOMENT = 0.05


def trigger_events(codes: Floats, sfreq: float, zero_is_event: bool = False) -> list[Event]:
    """An event wherever a trigger channel takes a new value other than zero."""
    codes = _finite(codes)
    return [
        Event(event_name(codes[start]), start, _held(end - start, sfreq))
        for start, end in runs_of(codes)
        if codes[start] or zero_is_event
    ]


def channel_events(
    channels: Sequence[tuple[str, Floats]], device: Device, sfreq: float, zero_is_event: bool
) -> list[Source]:
    """The events of those channels that hold any on this device."""
    index = next((codes for name, codes in channels if matches(device.marker_index, name)), None)
    sources = []
    for name, codes in channels:
        if matches(device.inputs, name):
            if holds_codes(codes) and (name == "Aux" or np.nanmax(np.abs(codes)) == 1):
                sources.append((name, trigger_events(codes, sfreq)))
        elif index is not None and device.holds_events(name) and "value" in name.lower():
            sources.append((name, _numbered_events(_finite(codes), _finite(index), sfreq)))
        elif device.holds_events(name):
            sources.append((name, trigger_events(codes, sfreq, zero_is_event)))
    return sources


def holds_codes(values: Floats) -> bool:
    """Whole numbers that change now and then, unlike a sensor's."""
    values = _finite(values)
    changes = int(np.count_nonzero(np.diff(values)))
    return 0 < changes <= len(values) / 20 and not np.any(values % 1)


def zero_is_named(mapping: Mapping[str, str]) -> bool:
    return any("0" in _parts(key) for key in mapping)


def merged(sources: Iterable[Source], lesser: Iterable[Source] = ()) -> list[Event]:
    """All their events. A code that two sources use is told apart by its source's name.

    It becomes `Trigger2/1`, which the label 1 still matches. That of a `lesser` source, which may
    well be no cue, becomes `Block:1`, which only its full name matches.
    """
    kept: list[Source] = []
    for name, events in sources:
        if events and all(_moments(events) != _moments(other) for _, other in kept):
            kept.append((name, events))
    codes = [{event.label for event in events if _is_code(event.label)} for _, events in kept]
    shared = set[str]().union(*(one & other for one, other in combinations(codes, 2)))
    names = [name for name, _ in kept]
    result = []
    for number, (name, events) in enumerate(kept):
        title = name if name and names.count(name) == 1 else f"{name or 'Marker'} {number + 1}"
        result += _prefixed(events, f"{title}/") if codes[number] & shared else events
    for name, events in lesser:
        if all(_moments(events) != _moments(other) for _, other in kept):
            taken = {event.label.rpartition("/")[2] for event in result}
            clashes = any(event.label in taken for event in events)
            result += _prefixed(events, f"{name}:") if clashes else events
    return list(dict.fromkeys(result)) if len(kept) > 1 else result


def with_combinations(events: list[Event], mapping: Mapping[str, str], sfreq: float) -> list[Event]:
    """Adds an event for a label such as `imagery+left`, wherever all of its parts hold at once."""
    labels = {event.label for event in events}

    def named(part: str) -> list[Event]:
        found = {label for label in labels if class_of(label, {part: "any"})}
        return sorted((e for e in events if e.label in found), key=lambda event: event.onset)

    added, slack = [], round(_SAME_MOMENT * sfreq)
    for key in mapping:
        if len(_parts(key)) < 2 or named(key):
            continue
        first, *others = map(named, _parts(key))
        for other in others:
            first = _overlaps(first, other, slack)
        added += [replace(event, label=key) for event in first]
    return events + added


def _overlaps(ones: list[Event], others: list[Event], slack: int) -> list[Event]:
    starts = np.array([event.onset for event in others])
    ends = np.array([event.onset + max(event.duration - 1, slack) for event in others])
    found = []
    for one in ones:
        during = (ends >= one.onset) & (starts <= one.onset + max(one.duration - 1, slack))
        for other in (others[index] for index in np.flatnonzero(during)):
            onset = max(one.onset, other.onset)
            end = min(each.onset + each.duration for each in (one, other))
            found.append(Event("", onset, max(end - onset, 0)))
    return found


def _numbered_events(codes: Floats, index: Floats, sfreq: float) -> list[Event]:
    events: dict[float, Event] = {}
    for start, end in runs_of(np.abs(index) + 1j * codes):
        number = abs(index[start]) or -start - 1
        if opened := events.get(number):
            if opened.label in (event_name(codes[start]), event_name(-codes[start])):
                events[number] = replace(opened, duration=_held(start - opened.onset, sfreq))
                continue
            number = -start - 1
        if codes[start] or (index[start] and not opened):
            events[number] = Event(event_name(codes[start]), start, _held(end - start, sfreq))
    return list(events.values())


def _parts(key: str) -> list[str]:
    return [event_key(part) for part in key.split("+" if "+" in key else "/") if part.strip()]


def _prefixed(events: list[Event], prefix: str) -> list[Event]:
    return [replace(event, label=prefix + event.label) for event in events]


def _moments(events: list[Event]) -> set[tuple[str, int]]:
    return {(event.label, event.onset) for event in events}


def _is_code(label: str) -> bool:
    return label.lstrip("-").isdigit()


def _held(samples: int, sfreq: float) -> int:
    return samples if samples >= _SHORTEST_STATE * sfreq else 0


def _finite(codes: Floats) -> Floats:
    return np.nan_to_num(codes.astype(float), nan=0.0, posinf=0.0, neginf=0.0)
