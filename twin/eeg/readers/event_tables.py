"""Events in a table of their own, beside the recording: BIDS's, EmotivPRO's and OpenViBE's."""

import csv
import logging
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

from twin.eeg.labels import class_of
from twin.eeg.recording import Event
from twin.errors import TwinError
from twin.settings.labels import event_name
from twin.textfiles import read_text

Row = dict[str, str]

_MAX_TABLE_BYTES = 50_000_000
_HEADERS = (
    ("latency", "duration", "type", "marker_value"),  # EmotivPRO
    ("time (s)", "identifier", "duration"),  # OpenViBE's first CSV writer
    ("onset", "duration"),
)
_TABLE_WORDS = re.compile(r"intervalmarkers?|stim(?:ulation|uli)?s?|events?|markers?|labels?")
_RECORDING_WORDS = re.compile(r"(?:\.(?:md|mc|pm|fe|bp))+$|signals?|eeg|data|raw")
_NO_LABELS = ("onset", "duration", "sample", "response_time", "hed")
_log = logging.getLogger(__name__)


def is_event_table(path: Path) -> bool:
    if path.suffix.lower() not in (".csv", ".tsv", ".txt") or not path.is_file():
        return False
    try:
        with path.open("rb") as file:
            start = file.read(400).replace(b"\0", b"").decode("ascii", "ignore").lower()
    except OSError:
        return False
    names = [name.strip(' "') for name in re.split(r"[,;\t\r\n]", start.lstrip())]
    return any(tuple(names[: len(header)]) == header for header in _HEADERS)


def refuse_as_recording(path: Path) -> None:
    if is_event_table(path):
        raise TwinError(
            f"{path} is a table of events, with no EEG. Give the recording that it belongs to; "
            "events.csv is read with signal.csv, and NAME_events.csv with NAME.csv."
        )


def events_beside(path: Path, sfreq: float, mapping: Mapping[str, str]) -> list[Event]:
    """From the one table whose name is the recording's, but for a word such as `events`."""

    def bare(name: str, words: re.Pattern[str]) -> str:
        return re.sub(r"[\W_]", "", words.sub("", name))

    stem = path.stem.lower()
    own = {re.sub(r"[\W_]", "", stem), bare(stem, _RECORDING_WORDS)}
    tables = [
        other
        for other in path.parent.glob("*.[ct][sx][vt]")
        if _TABLE_WORDS.search(other.stem.lower()) and bare(other.stem.lower(), _TABLE_WORDS) in own
        if is_event_table(other)
    ]
    if len(tables) != 1:
        return []
    if events := events_in(tables[0], sfreq, mapping):
        _log.warning(
            "%s has no events of its own; those in %s are used.", path.name, tables[0].name
        )
    return events


def events_in(table: Path, sfreq: float, mapping: Mapping[str, str]) -> list[Event]:
    rows = rows_of(table)
    timed = [(row, onset) for row in rows if math.isfinite(onset := _onset(row, sfreq))]
    if rows and not timed:
        raise TwinError(f"{table} has no row whose onset is a number. Its first: {rows[0]}.")
    if len(timed) < len(rows):
        _log.warning(
            "%s has %d row(s) with no onset, left out.", table.name, len(rows) - len(timed)
        )
    lengths = [_number(row.get("duration", "")) * sfreq for row, _ in timed]
    return [
        Event(label, round(onset), max(round(length), 0) if math.isfinite(length) else 0)
        for (_, onset), label, length in zip(
            timed, _labels([row for row, _ in timed], mapping), lengths, strict=True
        )
    ]


def rows_of(table: Path) -> list[Row]:
    """Each row's cells by column, less those that are empty or n/a."""
    lines = [line for line in read_text(table, _MAX_TABLE_BYTES).split("\n") if line.strip("\t,; ")]
    delimiter = max("\t;,", key=lines[0].count) if lines else "\t"
    try:
        header, *rows = list(csv.reader(lines, delimiter=delimiter)) or [[]]
    except csv.Error as error:
        raise TwinError(f"Cannot read {table}: {error}.") from None
    return [
        {
            name.strip().lower(): cell.strip()
            for name, cell in zip(header, row, strict=False)
            if cell.strip().lower() not in ("", "n/a", "nan")
        }
        for row in rows
    ]


def _onset(row: Row, sfreq: float) -> float:
    """In samples."""
    seconds = _number(row.get("onset") or row.get("latency") or row.get("time (s)", ""))
    return seconds * sfreq if math.isfinite(seconds) else _number(row.get("sample", ""))


def _number(text: str) -> float:
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def _labels(rows: list[Row], mapping: Mapping[str, str]) -> list[str]:
    """A row's type, joined with a second column where it takes that to tell the classes apart."""
    kinds = ("trial_type", "value", "marker_value", "identifier", "event_type", "type")
    labels = [event_name(next((row[k] for k in kinds if k in row), "n/a")) for row in rows]
    groups: dict[str, list[int]] = defaultdict(list)
    for index, label in enumerate(labels):
        groups[label].append(index)
    columns = [name for name in {n: 0 for row in rows for n in row} if name not in _NO_LABELS]
    for label, members in groups.items():
        cells = {c: [event_name(rows[index].get(c, "")) for index in members] for c in columns}
        if column := _telling_column(label, cells, mapping, alone=len(groups) == 1):
            for index, cell in zip(members, cells[column], strict=True):
                labels[index] = cell if label == "n/a" and cell else f"{label}/{cell}".rstrip("/")
    return labels


def _telling_column(
    label: str, cells: dict[str, list[str]], mapping: Mapping[str, str], alone: bool
) -> str | None:
    values = {column: set(found) - {"", label} for column, found in cells.items()}
    # A number in any other column is likelier a block or a count than a code.
    coded = {
        c: {v for v in found if c == "value" or not v[0].isdigit()} for c, found in values.items()
    }
    if mapping:
        if class_of(label, mapping):
            return None
        for column, found in values.items():
            if any(f"{label}/{value}" in mapping for value in found):
                return column
        for column, found in coded.items():
            if any(class_of(f"{label}/{value}", mapping) for value in found):
                return column
    few = [c for c, found in coded.items() if 1 < len(found) <= max(len(cells[c]) / 2, 2)]
    classes = [c for c in few if all(class_of(value, {}) for value in coded[c])]
    if class_of(label, {}):  # Only `move` leaves open which movement it was.
        return next(iter(classes), None) if label.lower() == "move" and alone else None
    if not classes and "value" in few:
        return "value"
    return next(iter(classes or (few if alone or label == "n/a" else [])), None)
