"""Which of a text export's columns are EEG: by its device's layout, or else by names and values."""

import logging
import re
from pathlib import Path

import numpy as np

from twin.eeg.devices import BRAINFLOW, GENERIC, Columns, Look, recognise
from twin.eeg.montage import standard_name
from twin.eeg.readers import timing
from twin.eeg.readers.table import Column, Table
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.units import microvolts_per

MAX_LABELS = 64
"""The most kinds of value in a column that holds codes."""
_CHANNEL_NAME = re.compile(
    r"eeg|^(?:exg[\s_]*)?(?:ch|chan|channel|electrode|e|exg)[\s_.-]*\d|^[a-h]\d\d?$", re.I
)
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[](.+)[)\]]|[\s_/]([µμunm]?V))", re.IGNORECASE)
_LONGEST_TITLES = 5_000
_log = logging.getLogger(__name__)


def identify(table: Table, path: Path, settings: EEGSettings) -> Columns:
    """Also gives the table's columns the names that its layout has for them."""
    about, looks = table.preamble[:_LONGEST_TITLES], list[Look]()
    for column in table.columns:
        _tidy_name(column)
    labels = [column.name for column in table.columns]
    if not any(labels):
        if len(settings.channels) == len(labels):
            labels = list(settings.channels)
        else:
            looks = [_look(column) for column in table.columns]
    found = recognise(labels, about, looks=looks)
    if looks and found.device.name in ("", BRAINFLOW.name):
        found = _as_brainflow(table, found, looks, path, settings)
    # Version 5 of the OpenBCI GUI wrote a row of zeros in place of the header.
    firsts = [column.numbers[0] for column in table.columns if len(column.numbers) > 1]
    if found.by_position and firsts and not any(firsts):
        table.split_off(np.arange(len(table.columns[0].numbers)) == 0)
    for column, label in zip(table.columns, found.labels, strict=True):
        column.name = label
    return found


def eeg_columns(table: Table, found: Columns, path: Path, given: tuple[str, ...]) -> list[Column]:
    columns = table.columns
    possible = [columns[index] for index in found.eeg]
    if found.by_position:
        fractions = [column.numbers for column in possible[1::2]]
        if fractions and all(
            np.isin(each, np.arange(100)).all() and each.any() for each in fractions
        ):
            raise TwinError(
                f"{path} has its numbers split in two at their decimal commas, as a spreadsheet "
                "does. Give the file as it was recorded."
            )
        return possible

    def surely_eeg(column: Column) -> bool:
        first_electrode = standard_name(column.name.partition("-")[0])
        named = standard_name(column.name) or first_electrode or column.name in given
        numbered = _CHANNEL_NAME.search(column.name) and not timing.is_counter(column.numbers)
        return bool(named or numbered)

    for column in possible:
        if surely_eeg(column) and _is_mostly_text(column):
            word = next(iter(column.words.values()))
            raise TwinError(f"{path} has text such as {word!r} under {column.name}. Give numbers.")
    possible = [c for c in possible if not timing.is_time_name(c.name) and not _is_mostly_text(c)]
    if found.device is GENERIC:
        eeg = [column for column in possible if surely_eeg(column) or not _is_bookkeeping(column)]
    else:
        eeg = [column for column in possible if column.name or column is not columns[0]]
    has_header = sum(bool(column.name) for column in columns) >= len(columns) - 1 > 0
    if has_header and 2 * sum(map(surely_eeg, eeg)) >= len(eeg):
        eeg = list(filter(surely_eeg, eeg))
    if doubtful := [c.name or f"column {columns.index(c) + 1}" for c in possible if c not in eeg]:
        _log.warning(
            "%s: %s not taken as EEG, going by name and values. eeg.channels can list the EEG.",
            *(path.name, ", ".join(doubtful)),
        )
    if not eeg:
        names = ", ".join(column.name or "(no name)" for column in columns)
        raise TwinError(f"{path} has no EEG column among: {names}. Name each by its electrode.")
    return eeg


def _tidy_name(column: Column) -> None:
    """Split `c3 (mV)` into C3 and its unit."""
    if (found := _WITH_UNIT.fullmatch(column.name)) and microvolts_per(found[2] or found[3]):
        column.name, column.unit = found[1], found[2] or found[3]
    standard = standard_name(column.name)
    if standard and standard.lower() == column.name.lower():
        column.name = standard


def _as_brainflow(
    table: Table, found: Columns, looks: list[Look], path: Path, settings: EEGSettings
) -> Columns:
    """Every board's file starts with a packet number and the EEG, and ends with time and marker."""
    if looks[0] == "counter" and table.columns[0].numbers[-1] == len(table.columns[0].numbers) - 1:
        unnumbered = recognise(found.labels[1:], looks=looks[1:])  # As pandas saves it.
        if not found.by_position and unnumbered.device.name == BRAINFLOW.name:
            found, looks = unnumbered, looks[1:]
            del table.columns[0]
    width, count = len(looks), len(settings.channels)
    others = [c for c, label in zip(table.columns, found.labels, strict=True) if label == "Other"]
    if found.labels[-1] == "Timestamp" and all(_look(column) == "other" for column in others):
        return recognise([""] * width)  # A board leaves some of these unused.
    any_board = width > 4 and looks[0] == "counter" and looks[-2] == "time" != looks[-1]
    if not found.by_position and not (any_board and not table.columns[-1].words):
        return found
    if not settings.sfreq or not (found.by_position or 0 < count <= width - 3):
        raise TwinError(
            f"{path} is a BrainFlow file, which states neither its rate nor its electrodes. "
            f"Give them with eeg.sfreq and eeg.channels. {found.device.advice}".strip()
        )
    if found.by_position and not (any_board and len(found.eeg) < count <= width - 3):
        return found
    labels = ("Counter", *[""] * count, *["Other"] * (width - count - 3), "Timestamp", "Marker")
    return Columns(BRAINFLOW, labels, tuple(range(1, count + 1)), by_position=True)


def _look(column: Column) -> Look:
    if _is_mostly_text(column):
        return "time" if timing.CLOCK.search(next(iter(column.words.values()))) else "other"
    return timing.look_of(column.numbers)


def _is_mostly_text(column: Column) -> bool:
    return len(column.words) > len(column.numbers) / 2


def _is_bookkeeping(column: Column) -> bool:
    """Counters, clocks, codes and battery levels show in their values, whatever their names."""
    values = column.numbers[np.isfinite(column.numbers)]
    if len(values) < 20:
        return len(column.numbers) >= 40
    steps, usual = np.diff(values), abs(float(np.median(values)))
    if usual > 1e9:
        return True
    # An electrode at the rail hardly moves either, but rests on no code or percentage.
    at_rail = usual >= 1000 and (usual % 1 or usual >= 2**16 or usual in (1000, 2**15 - 1, 2**15))
    if at_rail and np.mean(steps == 0) > 0.95:
        return False
    rising = np.mean(steps >= 0) > 0.99 and values[-1] > values[0]
    stepwise = 0 < np.mean(steps != 0) < 0.05 and len(np.unique(values)) <= MAX_LABELS
    return bool(rising or stepwise or timing.is_counter(values))
