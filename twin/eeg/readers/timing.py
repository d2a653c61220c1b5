"""Rates and lost samples, from timestamps and counters."""

import logging
import re
from itertools import pairwise

import numpy as np

from twin.arrays import Floats
from twin.eeg.devices import Look

CLOCK = re.compile(r"(?<![\d:])(?:(\d\d?):|(?=\d\d:\d\d[.,]))(\d\d):(\d\d(?:[.,]\d+)?)")
"""A time of day, perhaps without its hours."""
_TIME_NAME = re.compile(r"time|^(?:t|ts|s|ms|secs?|seconds)(?:$|[\s_(\[])|_ts$", re.IGNORECASE)
_USUAL_RATES = np.array(
    [100, 125, 128, 160, 200, 220, 250, 256, 300, 400, 500, 512, 600, 1000, 1024, 1200, 2000, 2048]
)
_HARMLESS_LOSS = 0.02
"""Seconds. Restarting the filters would disturb a decoder more than such a loss does."""
_log = logging.getLogger(__name__)


def timestamp_gaps(times: Floats, sfreq: float) -> list[int]:
    """The samples before which time jumps for good. A late burst that catches up is no gap."""
    steps = np.diff(times)
    if not len(steps):
        return []
    least = max(1.5 / sfreq, _HARMLESS_LOSS) if _is_steady(steps) else max(3 / sfreq, 0.25)
    lateness = times - np.arange(len(times)) / sfreq
    window = max(round(2 * sfreq), 1)
    gaps = [0]
    for index in (np.flatnonzero((steps > least + 1 / sfreq) | (steps < -1)) + 1).tolist():
        before = lateness[max(index - window, gaps[-1]) : index].min()
        if steps[index - 1] < 0 or lateness[index : index + window].min() - before > least:
            gaps.append(index)
    return gaps[1:]


def smoothed(times: Floats, gaps: list[int]) -> Floats:
    """Timestamps without their jitter: a straight line through each unbroken stretch."""
    result = times.astype(float)
    for start, end in pairwise([0, *gaps, len(times)]):
        if end - start > 2 and not _is_steady(np.diff(times[start:end])):
            index = np.arange(end - start)
            line = np.polyfit(index, times[start:end] - times[start], 1)
            result[start:end] = times[start] + np.polyval(line, index)
    return result


def measured_rate(times: Floats, gaps: list[int]) -> float:
    """Samples a second within the unbroken stretches; NaN if time stands still."""
    steps = np.delete(np.diff(times), np.array(gaps, dtype=int) - 1)
    return len(steps) / float(steps.sum()) if steps.sum() > 0 else np.nan


def nominal_rate(times: Floats) -> float | None:
    """The rate that an amplifier was set to, where its timestamps leave no doubt."""
    span = max(min(len(times) // 20, 200), 1)
    usual_step = np.median(times[span:] - times[:-span]) / span if len(times) > 1 else 0
    if not usual_step > 0:
        return None
    rate = measured_rate(times, timestamp_gaps(times, 1 / usual_step))
    nearest = float(_USUAL_RATES[np.abs(_USUAL_RATES - rate).argmin()])
    if abs(rate / nearest - 1) < 0.008:
        return nearest
    steps = np.diff(times)
    if not _is_steady(steps):
        return None
    rate = 1 / float(steps[np.abs(steps / usual_step - 1) < 0.5].mean())
    return float(round(rate)) if abs(rate - round(rate)) < 5e-4 * rate else round(rate, 3)


def samples_at(stamps: Floats, times: Floats, sfreq: float) -> np.ndarray:
    """The sample at each stamp; -1 for one from before the EEG or from inside a gap."""
    onsets = np.searchsorted(times, stamps - 0.5 / sfreq)
    onsets[times[onsets.clip(max=len(times) - 1)] - stamps > max(0.5, 1 / sfreq)] = -1
    return onsets


def replaced_where_far(
    places: np.ndarray, stamps: Floats, times: Floats, sfreq: float
) -> np.ndarray:
    """Rows keep their place among the samples, unless their own stamp puts them elsewhere."""
    last = len(times) - 1
    early = stamps < times[(places - 1).clip(0, last)] - 0.25
    far = early | (stamps > times[places.clip(0, last)] + 0.25)
    far &= (stamps >= times[0]) & (stamps <= times[-1])
    return np.where(far, samples_at(stamps, np.maximum.accumulate(times), sfreq), places)


def is_time_name(name: str) -> bool:
    return bool(_TIME_NAME.search(name))


def look_of(values: Floats) -> Look:
    known = values[np.isfinite(values)]
    if len(known) and np.median(known) > 1e9 and known[-1] >= known[0]:
        return "time"
    if np.any(known % 1) or len(known) < 2:
        return "other"
    if is_counter(known):
        return "counter"
    return "steady" if np.isin(np.diff(known), (0, 1, 2)).mean() > 0.9 else "whole"


def is_counter(values: Floats) -> bool:
    """Whether a column counts samples or packets, perhaps wrapping round."""
    steps = np.diff(values[np.isfinite(values)][:5_000])
    if len(steps) < 8 or np.any(steps % 1):
        return False
    return np.isin(steps, (0, 1, 2)).mean() > 0.9 and (steps > 0).mean() > 0.4


def counter_gaps(counter: Floats, sfreq: float, name: str) -> list[int]:
    """The samples before which a counter skips more than a few."""
    counter = np.where(np.isfinite(counter), counter, np.nan)
    steps = np.diff(counter)
    steps = np.where(steps < 0, steps + np.nanmax(counter) - np.nanmin(counter) + 1, steps)
    usual = np.median(steps[steps > 0])
    lost = np.nan_to_num(steps / usual - 1).clip(min=0)
    # The Ganglion counts packets of two samples, and leaves out a number as it wraps.
    if np.mean(steps == 0) > 0.3:
        lost = np.where(np.diff(counter) < 0, 0, 2 * lost)
    harmless = lost <= _HARMLESS_LOSS * sfreq
    if few := int(lost[harmless].sum()):
        _log.warning("%s lost %d sample(s) here and there, going by its counter.", name, few)
    return (np.flatnonzero(~harmless) + 1).tolist()


def warn_of_other_rate(times: Floats, gaps: list[int], sfreq: float, name: str) -> None:
    rate = measured_rate(times, gaps)
    if len(times) > 10 * sfreq and abs(rate / sfreq - 1) > 0.02:
        _log.warning(
            "%s is read at %g Hz, but its timestamps give %.1f samples a second: samples are "
            "missing, or the rate is wrong.",
            *(name, sfreq, rate),
        )


def _is_steady(steps: Floats) -> bool:
    usual = np.median(steps)
    return bool(np.mean(np.abs(steps - usual) < 0.5 * usual) > 0.98)
