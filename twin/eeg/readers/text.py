"""Text exports: their samples, rate and gaps."""

import logging
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.eeg.devices import Device, matches
from twin.eeg.labels import labels_for
from twin.eeg.readers import event_tables, layouts, text_events, timing
from twin.eeg.readers.contents import Contents
from twin.eeg.readers.table import Column, Table, read_table
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.units import microvolts_per

_RATE_NAME = r"sampl\w*[\s_]*(?:rate|freq\w*)|\bsfreq|\bsrate|\bfs"
_STATED_RATE = re.compile(
    rf"(?:{_RATE_NAME}|\btime(?=:\d+hz))\b"
    r"(?:\s*[(\[]hz[)\]])?[ \t:=,;\"]*(\d+(?:\.\d+|,\d+(?=\s*(?:k?hz|;|$)))?)\s*(khz)?",
    re.IGNORECASE | re.MULTILINE,
)
_SLOWEST, _FASTEST = 20, 20_000
"""Rates that EEG is recorded at."""
_MANY_CHANNELS = 256
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Clock:
    column: Column
    unit: float
    seconds: Floats
    """Of each sample, from the clock's own zero."""


def read(path: Path, settings: EEGSettings) -> Contents:
    event_tables.refuse_as_recording(path)
    table = read_table(path)
    found = layouts.identify(table, path, settings)
    device, eeg = found.device, layouts.eeg_columns(table, found, path, settings.channels)
    if len(eeg) > max(len(eeg[0].numbers), _MANY_CHANNELS):
        raise TwinError(f"{path} has more channels than samples. Save it with a row a sample.")
    others = [column for column in table.columns if column not in eeg]
    places, asides = table.split_off(_rows_between_samples(eeg, others, device))
    clock = _clock(others, device, settings.sfreq)
    times = clock.seconds - clock.seconds[0] if clock else None
    sfreq = _rate(table, device, times, path, settings.sfreq)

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
    if clock and len(places):
        stamps = _seconds(asides[clock.column]) * clock.unit
        places = timing.replaced_where_far(places, stamps, clock.seconds, sfreq)
    markers = text_events.Markers(
        device, labels_for(path, settings.labels), sfreq, clock.seconds if clock else None
    )
    return Contents(
        np.array([column.numbers for column in eeg]),
        sfreq,
        [column.name for column in eeg],
        [microvolts_per(column.unit) for column in eeg],
        markers.events(others, asides, places, table.notes),
        gaps + table.joins,
    )


def _rows_between_samples(eeg: list[Column], others: list[Column], device: Device) -> np.ndarray:
    """Rows with no EEG that hold a marker or other data, and so stand for no lost sample."""
    empty = np.logical_and.reduce([np.isnan(column.numbers) for column in eeg])
    if device.mixed_rows or not empty.any() or empty.all():
        return empty if not empty.all() else ~empty
    rows, samples = np.flatnonzero(empty), np.flatnonzero(~empty)
    after = np.searchsorted(samples, rows)
    before, after = samples[(after - 1).clip(min=0)], samples[after.clip(max=len(samples) - 1)]
    between = np.zeros(len(empty), dtype=bool)
    for column in others:
        if not (device.holds_events(column.name) or text_events.may_hold_words(column)):
            continue
        for row, *around in zip(rows.tolist(), before.tolist(), after.tolist(), strict=True):
            cell = column.cell(row)
            between[row] |= cell not in ("", "0", *map(column.cell, around))
    return between


def _counts_samples(column: Column) -> bool:
    return not timing.is_time_name(column.name) and timing.is_counter(column.numbers)


def _clock(columns: list[Column], device: Device, sfreq: float | None) -> _Clock | None:
    """From the first column that tells the time."""
    named = [column for column in columns if timing.is_time_name(column.name)]
    unnamed = [c for c in columns if not c.name and not timing.is_counter(c.numbers)]
    if device.clock:
        named, unnamed = [c for c in columns if matches(device.clock, c.name)], []
    for column in sorted(named + unnamed, key=lambda column: bool(column.words)):
        values = _seconds(column)
        known = np.flatnonzero(np.isfinite(values))
        if len(known) < max(0.9 * len(values), 2):
            continue
        values = np.interp(np.arange(len(values)), known, values[known])
        span = max(min(len(values) // 4, 500), 1)
        step = np.median(values[span:] - values[:-span]) / span
        if step > 0 and len(column.words) > len(values) / 2:
            return _Clock(column, 1.0, values)
        says_ms = re.search(r"(?<![a-z])(?:ms|msec|milli)", column.name.lower()) or values[0] > 1e11
        if step <= 0 or (step == 1 and not says_ms and sfreq != 1000):
            continue  # Steps of one may be milliseconds, or may be row numbers.
        # Of seconds, ms, µs and ns, only one gives a rate that EEG is recorded at.
        for unit in (1.0, 1e-3, 1e-6, 1e-9):
            if _SLOWEST <= 1 / (step * unit) < _FASTEST:
                return _Clock(column, unit, values * unit)
    return None


def _seconds(column: Column) -> Floats:
    """Its numbers, with times of day as seconds."""
    values, days, last = column.numbers.copy(), 0, 0.0
    for row, word in column.words.items():
        if found := timing.CLOCK.search(word):
            hours, minutes, seconds = (float(p.replace(",", ".")) for p in found.groups("0"))
            now = 3600 * hours + 60 * minutes + seconds
            # A spreadsheet shows only minutes and seconds, which start again every hour.
            turn = 86_400 if found[1] else 3600
            days, last = days + (last - now > turn - 60), now
            values[row] = now + days * turn
    return values


def _rate(
    table: Table, device: Device, times: Floats | None, path: Path, given: float | None
) -> float:
    if device.stated_rate and (stated := re.search(device.stated_rate, table.preamble, re.I)):
        return float(stated[1])
    for column in table.columns:
        if matches(rf"(?:{_RATE_NAME})(?:\s*\(hz\))?", column.name) and column.numbers[0] > 0:
            return float(column.numbers[0])
    if stated := _STATED_RATE.search(table.preamble):
        return float(stated[1].replace(",", ".")) * (1000 if stated[2] else 1)
    overall = timing.measured_rate(times, []) if times is not None else np.nan
    if times is not None and len(times) > 2 and np.percentile(np.diff(times), 20) > 1 / _SLOWEST:
        raise TwinError(
            f"{path} has {overall:.2g} row(s) a second, so it holds snapshots and no continuous "
            f"EEG. {device.advice or 'Export the raw EEG.'}"
        )
    if given:
        return given
    rate = timing.nominal_rate(times) if times is not None else None
    if len(device.rates) == 1 and not (rate and abs(rate / device.rates[0] - 1) > 0.2):
        return device.rates[0]
    if device.rates and times is not None and rate not in device.rates:
        flowing = timing.measured_rate(times, timing.timestamp_gaps(times, max(device.rates)))
        rate = next((r for r in device.rates if abs(flowing / r - 1) < 0.06), rate)
    if rate:
        if abs(overall / rate - 1) > 0.002:
            _log.warning(
                "%s states no rate. Its timestamps give %.1f rows a second overall and point to "
                "%g Hz; if that is wrong, set eeg.sfreq.",
                *(path.name, overall, rate),
            )
        return rate
    hint = f" Its uneven timestamps give {overall:.1f} rows a second." if times is not None else ""
    raise TwinError(f"{path} does not state its sampling rate. Give it with eeg.sfreq.{hint}")
