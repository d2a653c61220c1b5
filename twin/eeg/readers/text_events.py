"""The events of a text export: in its columns, several to a cell, or on rows of their own."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.eeg.devices import Device, matches
from twin.eeg.labels import class_of, event_key
from twin.eeg.montage import is_eeg_label
from twin.eeg.readers import timing
from twin.eeg.readers.contents import runs_of
from twin.eeg.readers.events import Source, channel_events, merged, trigger_events, zero_is_named
from twin.eeg.readers.layouts import MAX_LABELS
from twin.eeg.readers.table import Column
from twin.eeg.recording import Event
from twin.settings.labels import event_name

_JOINED_CODES = re.compile(r"-?\d+(?:\s*[:;|]\s*-?\d+)+")
_FEWEST_NOTES = 3


def may_hold_words(column: Column) -> bool:
    return bool(column.words) and not timing.is_time_name(column.name)


@dataclass(frozen=True)
class Markers:
    device: Device
    mapping: Mapping[str, str]
    sfreq: float
    times: Floats | None

    def events(
        self,
        columns: list[Column],
        asides: Mapping[Column, Column],
        places: np.ndarray,
        notes: list[tuple[int, str]],
    ) -> list[Event]:
        """`asides` are the columns' cells on the rows that stand before the samples at `places`."""

        def source(column: Column) -> Source:
            events = self._of_column(column, columns)
            if aside := asides.get(column):
                cells = [(aside.cell(row), place) for row, place in enumerate(places.tolist())]
                events += [
                    Event(label, place)
                    for cell, place in cells
                    if cell != column.cell(min(max(place, 0), len(column.numbers) - 1))
                    for label in _labels_in(cell)
                    if label != "0" or zero_is_named(self.mapping)
                ]
            return column.name, events

        named = [
            column
            for column in columns
            if self.device.holds_events(column.name) or matches(self.device.inputs, column.name)
        ]
        rest = [c for c in columns if c not in named and not timing.is_time_name(c.name)]
        sources = [*map(source, named), *self._flags(rest), ("Notes", self._of_notes(notes))]
        flags = {name for name, _ in sources}
        others = [
            source(column)
            for column in sorted(rest, key=lambda column: not column.words)
            if column.name not in flags or not column.name
            if self._is_asked_for(column) or self._may_hold_events(column, asides.get(column))
        ]
        # Beside a marker column that is empty, a few numbers are likelier a setting than cues.
        has_none = not any(events for _, events in sources)
        if has_none and others and (not named or _has_words(others[0])):
            sources.append(others.pop(0))
        lesser = []
        for name, events in others:
            if any(f"{event_key(name)}:" in event_key(key) for key in self.mapping):
                lesser.append((name, [replace(e, label=f"{name}:{e.label}") for e in events]))
            elif _has_words((name, events)):
                lesser.append((name, events))
        return merged(sources, lesser)

    def _is_asked_for(self, column: Column) -> bool:
        prefix = f"{event_key(column.name)}:"
        return bool(column.name) and any(prefix in event_key(key) for key in self.mapping)

    def _may_hold_events(self, column: Column, aside: Column | None) -> bool:
        """A few words or codes, under a name that is no sensor's."""
        is_y = column.name.lower() == "y"
        added = column.name == "Other" and bool(column.words)  # To a device's own columns.
        if self.device.markers or not (added or is_eeg_label(column.name) or is_y):
            return False
        words = {*column.words.values(), *(aside.words.values() if aside else ())}
        codes = np.unique(column.numbers[np.isfinite(column.numbers)])
        sparse = 0 < len(column.words) < len(column.numbers) / 2 or bool(aside and aside.words)
        return not np.any(codes % 1) and 1 - sparse < len(words) + len(codes) <= MAX_LABELS

    def _flags(self, columns: list[Column]) -> list[Source]:
        """Columns of ones and zeros, each named after its class."""
        return [
            (c.name, [replace(e, label=c.name) for e in trigger_events(c.numbers, self.sfreq)])
            for c in columns
            if c.name and not c.words and (class_of(c.name, self.mapping) or class_of(c.name, {}))
            if np.isin(np.nan_to_num(c.numbers), (0, 1)).all()
        ]

    def _of_notes(self, notes: list[tuple[int, str]]) -> list[Event]:
        """One or two stray lines are remarks, unless they name a class."""
        events = [Event(event_name(text), row) for row, text in notes]
        if len({row for row, _ in notes}) >= _FEWEST_NOTES:
            return events
        return [event for event in events if class_of(event.label, self.mapping)]

    def _of_column(self, column: Column, columns: list[Column]) -> list[Event]:
        by_name = {other.name.lower(): other for other in columns}
        zero = zero_is_named(self.mapping)
        if column.name.lower() == "event id" and "event date" in by_name:
            return self._dated(column, by_name["event date"], by_name.get("event duration"))
        if not column.words:
            index = [c for c in columns if matches(self.device.marker_index, c.name)]
            channels = [(c.name, c.numbers) for c in (column, *index)]
            if self.device.holds_events(column.name) or matches(self.device.inputs, column.name):
                sources = channel_events(channels, self.device, self.sfreq, zero)
                return [event for _, events in sources for event in events]
            return trigger_events(column.numbers, self.sfreq, zero)
        codes = np.nan_to_num(column.numbers).astype(object)
        spellings: dict[str, str] = {}  # The commonest stands for them all.
        names = {
            word: spellings.setdefault(event_key(word), event_name(word))
            for word, _ in Counter(column.words.values()).most_common()
        }
        for row, word in column.words.items():
            codes[row] = names[word]
        return [
            Event(label, start, end - start if end - start > 1 else 0)
            for start, end in runs_of(codes)
            for label in _labels_in(event_name(codes[start]))
            if label != "0" or zero
        ]

    def _dated(self, codes: Column, dates: Column, durations: Column | None) -> list[Event]:
        """OpenViBE lists a row's events in one cell, and their own times in the next."""
        events = []
        for row in sorted({*codes.words, *np.flatnonzero(np.isfinite(codes.numbers)).tolist()}):
            stamps, lengths = (_numbers_in(each, row) for each in (dates, durations))
            for number, label in enumerate(_labels_in(codes.cell(row))):
                onset = row
                if self.times is not None and number < len(stamps):
                    onset += round((stamps[number] - self.times[row]) * self.sfreq)
                length = lengths[number] if number < len(lengths) else 0
                events.append(Event(label, onset, max(round(length * self.sfreq), 0)))
        return events


def _labels_in(cell: str) -> list[str]:
    """Codes that share a cell are joined by colons and the like, or written as a Python list."""
    if _JOINED_CODES.fullmatch(cell):
        return re.findall(r"-?\d+", cell)
    if cell[:1] + cell[-1:] == "[]":
        return [
            event_name(label) for part in cell[1:-1].split(",") if (label := part.strip(" '\""))
        ]
    return [cell] if cell else []


def _numbers_in(column: Column | None, row: int) -> list[float]:
    parts = column.cell(row).replace(",", ".").split(":") if column else []
    return [float(part) for part in parts if re.fullmatch(r"\d{1,12}(\.\d*)?", part.strip())]


def _has_words(source: Source) -> bool:
    return any(not event.label.lstrip("-").isdigit() for event in source[1])
