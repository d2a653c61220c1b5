"""Counts and sizes a person's artifacts, and takes the blinks out of their recordings."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from twin.arrays import Floats
from twin.eeg.filters import MAINS_HZ
from twin.eeg.recording import Recording
from twin.subjects.artifacts import BLINK_SECONDS, eyelid
from twin.subjects.head import Cap, head_for
from twin.subjects.measures import HANDS, epochs, filtered

_BLINK_BAND = (1.0, 10.0)
_SMALLEST_BLINK = 40.0
# The share of `gaze` that is left in the mean of the virtual subject's looks over _LOOK.
_LOOK, _LOOK_SHARE = (0.3, 1.3), 0.95


def _minutes(runs: Sequence[Recording]) -> float:
    return sum(run.data.shape[1] / run.sfreq for run in runs) / 60


def _spread(values: Floats) -> Floats:
    """A standard deviation along the last axis that outliers leave alone."""
    centred = values - np.median(values, axis=-1, keepdims=True)
    return np.asarray(1.4826 * np.median(np.abs(centred), axis=-1, keepdims=True))


def fit_blinks(runs: Sequence[Recording]) -> tuple[dict[str, float], Floats, list[Recording]]:
    """The traits, the scalp pattern, and the runs without their blinks.

    A cap with nothing near the eyes shows no blinks; what it has of them stays in the background.
    """
    sfreq, model = runs[0].sfreq, head_for(Cap(runs[0].channels)).eyes()[0]
    front = model >= max(0.8 * model.max(), 0.3)
    if not front.any():
        return {"blinks": 0.0}, model, list(runs)
    peaks, heights = [], []
    for run in runs:
        slow = filtered(run.data, sfreq, _BLINK_BAND)
        lid = slow[front].mean(axis=0) - np.median(slow, axis=0)
        least = max(_SMALLEST_BLINK, 4 * _spread(lid).item())
        peaks.append(signal.find_peaks(lid, least, distance=0.4 * sfreq)[0])
        heights.append(slow[:, peaks[-1]])
    seen = np.hstack(heights)
    if seen.shape[1] < 3:
        return {"blinks": 0.0}, model, list(runs)
    pattern = seen.mean(axis=1) / seen[front].mean() * model[front].mean()
    shape = eyelid(np.arange(-2 * sfreq, 2 * sfreq) / sfreq / BLINK_SECONDS)
    size = seen[front].mean() / model[front].mean() / filtered(shape, sfreq, _BLINK_BAND).max()
    unit = pattern / pattern[front].mean()
    clean = [_unblinked(run, at, front, unit) for run, at in zip(runs, peaks, strict=True)]
    return {"blinks": seen.shape[1] / _minutes(runs), "blink_size": size}, pattern, clean


def _unblinked(run: Recording, peaks: np.ndarray, front: np.ndarray, unit: Floats) -> Recording:
    lid = filtered(run.data[front].mean(axis=0), run.sfreq, (0, 12))
    blinks = np.zeros_like(lid)
    for peak in peaks:
        part = slice(max(peak - round(0.2 * run.sfreq), 0), peak + round(0.35 * run.sfreq))
        rest = lid[part] - blinks[part]
        blinks[part] += rest - np.linspace(rest[0], rest[-1], len(rest))
    return replace(run, data=run.data - np.outer(unit, blinks))


def fit_gaze(runs: Sequence[Recording]) -> float:
    """From the slow field between the temples, after left cues against right ones."""
    look = head_for(Cap(runs[0].channels)).eyes()[1]
    weights = np.where(np.abs(look) >= 0.4, look, 0)
    if weights.min() == 0 or weights.max() == 0:
        return 0.0
    weights[weights != 0] -= weights[weights != 0].mean()
    weights /= weights @ look
    lead = round(0.5 * runs[0].sfreq)
    shifts = []
    for hand in HANDS:
        span = (-0.5, _LOOK[1])
        cut = np.vstack([epochs(weights[None] @ run.data, run, hand, span)[:, 0] for run in runs])
        shifts.append(
            cut[:, lead + round(_LOOK[0] * runs[0].sfreq) :].mean() - cut[:, :lead].mean()
        )
    return float(abs(shifts[1] - shifts[0]) / 2 / _LOOK_SHARE)


def fit_bursts(runs: Sequence[Recording]) -> dict[str, float]:
    """Muscle bursts and electrode pops a minute."""
    bursts = pops = 0
    for run in runs:
        data, length = run.data - np.median(run.data, axis=0), round(run.sfreq / 10)
        tenths = data[:, : data.shape[1] // length * length].reshape(len(data), -1, length)
        fast = np.abs(np.diff(tenths)).mean(axis=2)
        tense = (fast > 3 * np.median(fast, axis=1, keepdims=True)).sum(axis=0) >= 2
        bursts += _onsets(tense)
        # A pop shifts one electrode, and leaves its neighbours where they were.
        levels = tenths.mean(axis=2)
        second, largest = np.sort(np.abs(levels[:, 2:] - levels[:, :-2]), axis=0)[-2:]
        pops += _onsets((largest > 50) & (largest > 2.5 * second))
    return {"muscle": bursts / _minutes(runs), "pops": pops / _minutes(runs)}


def _onsets(flagged: np.ndarray) -> int:
    """Stretches of flagged tenths of a second, more than half a second apart."""
    return int(np.count_nonzero(np.diff(np.flatnonzero(flagged), prepend=-10) > 5))


def fit_line(hertz: Floats, density: Floats) -> dict[str, float]:
    """Mains hum, from the median channel's power density."""
    excess = {MAINS_HZ[0]: 0.0}
    for mains in MAINS_HZ:
        away = np.abs(hertz - mains)
        if hertz[-1] > mains + 1:
            floor = np.median(density[(away > 1) & (away <= 4)])
            excess[mains] = max(float(np.sum(density[away <= 1] - floor) * hertz[1]), 0.0)
    strongest = max(excess, key=excess.__getitem__)
    return {"line": excess[strongest] ** 0.5, "line_hz": strongest}
