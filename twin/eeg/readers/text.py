"""Text exports: which column is EEG, which is time, and which holds the events."""

import logging
import re
from collections import Counter
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.eeg.labels import event_key, labels_for
from twin.eeg.montage import is_eeg_label, standard_name
from twin.eeg.readers import layouts, timing
from twin.eeg.readers.contents import TRIGGER_NAME, Contents, runs_of, trigger_events
from twin.eeg.readers.table import Column, Table, read_table
from twin.eeg.recording import Event
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.settings.labels import event_name
from twin.units import microvolts_per

_TIME_NAME = re.compile(r"time|^(?:t|ts|s|ms|secs?|seconds)(?:$|[\s_(\[])", re.IGNORECASE)
_CHANNEL_NAME = re.compile(r"eeg|^(?:exg[\s_]*)?(?:ch|chan|channel|electrode|e)[\s_.-]*\d", re.I)
_WITH_UNIT = re.compile(r"(.+?)\s*(?:[(\[](.+)[)\]]|[\s_/]([µμunm]?V))", re.IGNORECASE)
_STATED_RATE = re.compile(
    r"(?:sampl\w*[\s_]*(?:rate|freq\w*)|\bsfreq|\bsrate|\bfs|\btime(?=:\d+hz))\b"
    r"(?:\s*[(\[]hz[)\]])?[\s:=,;\"]*(\d+(?:\.\d+|,\d+(?=\s*(?:k?hz|;|$)))?)\s*(khz)?",
    re.IGNORECASE | re.MULTILINE,
)
_CLOCK = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_MAX_LABELS = 64
_MANY_CHANNELS = 256
_log = logging.getLogger(__name__)


def read(path: Path, settings: EEGSettings) -> Contents:
    table = read_table(path)
    layouts.name_columns(table, path, settings)
    for column in table.columns:
        _tidy_name(column)
    eeg = _eeg_columns(table.columns, path, settings.channels)
    if len(eeg) > max(len(eeg[0].numbers), _MANY_CHANNELS):
        raise TwinError(f"{path} has more channels than samples. Save it with a row a sample.")
    others = [column for column in table.columns if column not in eeg]
    times = _times(others, settings.sfreq)
    sfreq = _rate(table, times, path, settings.sfreq)

    counter = next((c.numbers for c in others if _counts_samples(c)), None)
    gaps = timing.counter_gaps(counter, sfreq, path.name) if counter is not None else []
    if times is not None:
        jumps = timing.timestamp_gaps(times, sfreq)
        timing.warn_of_other_rate(times, jumps, sfreq, path.name)
        # A counter that wraps can hide a pause, but it knows better about brief delays.
        gaps += [at for at in jumps if counter is None or abs(times[at] - times[at - 1]) > 1]
    for column in eeg:
        if column.words:
            row, word = next(iter(column.words.items()))
            _log.warning(
                "%s has %r for a value of %s in row %d.", path.name, word, column.name, row + 1
            )
    zero_is_event = "0" in map(event_key, labels_for(path, settings.labels))
    return Contents(
        np.array([column.numbers for column in eeg]),
        sfreq,
        [column.name for column in eeg],
        [microvolts_per(column.unit) for column in eeg],
        [e for column in _label_columns(others) for e in _events(column, sfreq, zero_is_event)],
        gaps + table.joins,
    )


def _tidy_name(column: Column) -> None:
    """Split `c3 (mV)` into C3 and its unit."""
    if (found := _WITH_UNIT.fullmatch(column.name)) and microvolts_per(found[2] or found[3]):
        column.name, column.unit = found[1], found[2] or found[3]
    standard = standard_name(column.name)
    if standard and standard.lower() == column.name.lower():
        column.name = standard


def _eeg_columns(columns: list[Column], path: Path, given: tuple[str, ...]) -> list[Column]:
    def surely_eeg(column: Column) -> bool:
        first_electrode = standard_name(column.name.partition("-")[0])
        named = standard_name(column.name) or first_electrode or column.name in given
        numbered = _CHANNEL_NAME.search(column.name) and not timing.is_counter(column.numbers)
        return bool(named or numbered)

    for column in columns:
        if is_eeg_label(column.name) and surely_eeg(column) and _is_mostly_text(column):
            word = next(iter(column.words.values()))
            raise TwinError(f"{path} has text such as {word!r} under {column.name}. Give numbers.")
    has_header = sum(bool(column.name) for column in columns) >= len(columns) - 1 > 0
    possible = [
        column
        for column in columns
        if is_eeg_label(column.name) and not TRIGGER_NAME.fullmatch(column.name)
        if not _TIME_NAME.search(column.name) and not _is_mostly_text(column)
    ]
    found = [column for column in possible if surely_eeg(column) or not _is_bookkeeping(column)]
    if has_header and 2 * sum(map(surely_eeg, found)) >= len(found):
        found = list(filter(surely_eeg, found))
    if doubtful := [c.name or f"column {columns.index(c) + 1}" for c in possible if c not in found]:
        _log.warning(
            "%s: %s not taken as EEG, going by name and values. eeg.channels can list the EEG.",
            *(path.name, ", ".join(doubtful)),
        )
    if not found:
        names = ", ".join(column.name or "(no name)" for column in columns)
        raise TwinError(f"{path} has no EEG column among: {names}. Name each by its electrode.")
    return found


def _is_mostly_text(column: Column) -> bool:
    return len(column.words) > len(column.numbers) / 2


def _is_bookkeeping(column: Column) -> bool:
    """Counters, clocks, codes and battery levels show in their values, whatever their names."""
    values = column.numbers[np.isfinite(column.numbers)]
    if len(values) < 20:
        return len(column.numbers) >= 40
    steps = np.diff(values)
    rising = np.mean(steps >= 0) > 0.99 and values[-1] > values[0]
    stepwise = 0 < np.mean(steps != 0) < 0.05 and len(np.unique(values)) <= _MAX_LABELS
    return bool(rising or stepwise or np.median(values) > 1e9 or timing.is_counter(values))


def _counts_samples(column: Column) -> bool:
    return not _TIME_NAME.search(column.name) and timing.is_counter(column.numbers)


def _times(columns: list[Column], sfreq: float | None) -> Floats | None:
    """Each row's time in seconds, from the first column that tells it."""
    named = [column for column in columns if _TIME_NAME.search(column.name)]
    unnamed = [c for c in columns if not c.name and not timing.is_counter(c.numbers)]
    for column in sorted(named + unnamed, key=lambda column: bool(column.words)):
        values = column.numbers.copy()
        for row, word in column.words.items():
            if clock := _CLOCK.search(word):
                hours, minutes, seconds = (float(p.replace(",", ".")) for p in clock.groups())
                values[row] = 3600 * hours + 60 * minutes + seconds
        known = np.flatnonzero(np.isfinite(values))
        if len(known) < max(0.9 * len(values), 2):
            continue
        values = np.interp(np.arange(len(values)), known, values[known])
        span = max(min(len(values) // 4, 500), 1)
        step = np.median(values[span:] - values[:-span]) / span
        says_ms = re.search(r"(?<![a-z])(?:ms|msec|milli)", column.name.lower()) or values[0] > 1e11
        if step <= 0 or (step == 1 and not says_ms and sfreq != 1000):
            continue  # Steps of one may be milliseconds, or may be row numbers.
        # Of seconds, ms, µs and ns, only one gives a rate that EEG is recorded at.
        for unit in (1.0, 1e-3, 1e-6, 1e-9):
            if 20 <= 1 / (step * unit) < 20_000:
                return (values - values[0]) * unit
    return None


def _rate(table: Table, times: Floats | None, path: Path, given: float | None) -> float:
    if stated := _STATED_RATE.search(table.preamble):
        return float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1)
    if given:
        return given
    if layouts.is_unicorn(table):
        return layouts.UNICORN_RATE
    if times is not None and (rate := timing.nominal_rate(times)):
        overall = timing.measured_rate(times, [])
        if abs(overall / rate - 1) > 0.002:
            _log.warning(
                "%s states no rate. Its timestamps give %.1f rows a second overall and point to "
                "%g Hz; if that is wrong, set eeg.sfreq.",
                *(path.name, overall, rate),
            )
        return rate
    hint = ""
    if times is not None:
        hint = f" Its uneven timestamps give {timing.measured_rate(times, []):.1f} rows a second."
    raise TwinError(f"{path} does not state its sampling rate. Give it with eeg.sfreq.{hint}")


def _label_columns(columns: list[Column]) -> list[Column]:
    """Those named so, or failing that the first that holds a few words or codes."""
    if named := [column for column in columns if TRIGGER_NAME.fullmatch(column.name)]:
        return named
    for column in sorted(columns, key=lambda column: not column.words):
        if _TIME_NAME.search(column.name) or not (
            is_eeg_label(column.name) or column.name in ("y", "Y")
        ):
            continue
        words = set(column.words.values())
        codes = np.unique(column.numbers[np.isfinite(column.numbers)])
        if not np.any(codes % 1) and 1 < len(words) + len(codes) <= _MAX_LABELS:
            return [column]
    return []


def _events(column: Column, sfreq: float, zero_is_event: bool) -> list[Event]:
    if not column.words:
        return trigger_events(column.numbers, sfreq, zero_is_event)
    codes = np.nan_to_num(column.numbers).astype(object)
    spellings: dict[str, str] = {}  # The commonest stands for them all.
    names = {
        word: spellings.setdefault(event_key(word), event_name(word))
        for word, _ in Counter(column.words.values()).most_common()
    }
    for row, word in column.words.items():
        codes[row] = names[word]
    return [
        Event(event_name(codes[start]), start, end - start if end - start > 1 else 0)
        for start, end in runs_of(codes)
        if codes[start] or zero_is_event
    ]
