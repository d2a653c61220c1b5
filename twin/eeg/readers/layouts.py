"""Names for the columns of vendors' exports that have no header."""

import re
from pathlib import Path

import numpy as np

from twin.eeg.montage import standard_name
from twin.eeg.readers.table import Column, Table
from twin.eeg.readers.timing import is_counter
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings

UNICORN_RATE = 250.0
# By a file's width: the boards that write it, and where their EEG columns start and end.
_BRAINFLOW_BOARDS = {
    15: ("a Ganglion at 200 Hz", 1, 5),
    19: ("a Unicorn at 250 Hz", 0, 8),
    24: ("a Cyton at 250 Hz", 1, 9),
    32: ("a Cyton with Daisy at 125 Hz, or the synthetic board at 250 Hz", 1, 17),
}


def name_columns(table: Table, path: Path, settings: EEGSettings) -> None:
    """Name the columns that are not EEG. The EEG columns stay unnamed."""
    columns = table.columns
    if any(column.name for column in columns):
        return
    if len(settings.channels) == len(columns):
        names = list(settings.channels)
    elif "openbci" in table.preamble.lower():
        names = _openbci(table)
    elif len(columns) > 4 and _is_unix_time(columns[-2]) and not columns[-1].words:
        names = _brainflow(columns, path, settings)
    elif len(columns) in (17, 18, 19) and is_counter(columns[15].numbers):
        names = [""] * 8 + ["Accelerometer"] * 3 + ["Gyroscope"] * 3
        names += ["Battery", "Counter", "Validation"]
        names += ["dt", "Trigger"] if len(columns) == 19 else ["Trigger"]
    else:
        return
    for column, name in zip(columns, names, strict=False):
        column.name = name


def is_unicorn(table: Table) -> bool:
    names = [column.name.lower() for column in table.columns]
    eeg = [name for name in names if re.fullmatch(r"(eeg[\s_]*\d)?", name) or standard_name(name)]
    sensors = {name[:3] for name in names} & {"gyr", "bat", "cou", "cnt", "val"}
    return len(eeg) == 8 and len(sensors) >= 3


def _openbci(table: Table) -> list[str]:
    columns = table.columns
    stated = re.search(r"number\s+of\s+channels\W+(\d+)", table.preamble, re.IGNORECASE)
    count = int(stated[1]) if stated else 16 if len(columns) > 17 else 8 if len(columns) > 10 else 4
    # Version 5 of the GUI wrote a row of zeros in place of the header.
    if len(columns[0].numbers) > 1 and all(column.numbers[0] == 0 for column in columns):
        for column in columns:
            column.numbers = column.numbers[1:]
            column.words = {row - 1: word for row, word in column.words.items()}
    others = ["Timestamp" if _is_unix_time(c) else "Other" for c in columns[count + 1 :]]
    return ["Sample Index", *[""] * count, *others]


def _brainflow(columns: list[Column], path: Path, settings: EEGSettings) -> list[str]:
    width = len(columns)
    board, start, end = _BRAINFLOW_BOARDS.get(width, ("", 1, 1 + len(settings.channels)))
    if not is_counter(columns[15 if start == 0 else 0].numbers):
        return []
    if not settings.sfreq or not start < end <= width - 2:
        guess = f" Its {width} columns fit {board}, with {end - start} channels." if board else ""
        raise TwinError(
            f"{path} is a BrainFlow file, which states neither its rate nor its electrodes. "
            f"Give them with eeg.sfreq and eeg.channels.{guess}"
        )
    names = ["" if start <= index < end else "Other" for index in range(width - 2)]
    names[15 if start == 0 else 0] = "Counter"
    return [*names, "Timestamp", "Marker"]


def _is_unix_time(column: Column) -> bool:
    values = column.numbers[np.isfinite(column.numbers)]
    return bool(len(values) and np.median(values) > 1e9 and values[-1] >= values[0])
