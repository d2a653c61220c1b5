"""Finds EEG that is in two recordings, however it was cut, reordered, filtered or resampled.

A few traces stand for each recording. Cross-correlation finds where two might overlap, and they
are the same EEG if their phases then agree at most frequencies, second after second. Hum, a shared
stimulus or the same start-up transient agree at only a few frequencies or moments.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from twin.arrays import Floats
from twin.eeg.montage import channel_key
from twin.eeg.recording import Recording

_RATE = 64
_BINS = slice(3, 25)
"""Hz, in segments of a second."""
_SEGMENTS, _FEWEST_SEGMENTS = 10, 6
_LOCKED = 0.9
_STANDS_OUT = 5.0
"""Standard deviations by which a peak of the cross-correlation earns a closer look."""
_ROUNDING = 0.1
"""µV by which two exports of one recording may differ, on average."""


def first_repeat(recordings: Sequence[Recording]) -> tuple[int, int] | None:
    """The first two recordings that share 3.5 s of EEG or more, or are equal from the start."""
    if len(recordings) < 2:
        return None
    pairs = _electrode_pairs(recordings)
    traces = [_traces(recording, pairs) for recording in recordings]
    size = 2 ** int(np.ceil(np.log2(2 * max(each.shape[1] for each in traces))))
    spectra = [_whitened(each, size) for each in traces]
    for one, other in combinations(range(len(recordings)), 2):
        if _equal(recordings[one].data, recordings[other].data):
            return one, other
        match = np.abs(np.fft.irfft(spectra[one] * spectra[other].conj(), size))
        for row in np.flatnonzero(match.max(axis=1) > _STANDS_OUT * _rms(match)):
            lag = (int(match[row].argmax()) + size // 2) % size - size // 2
            if _in_phase(traces[one][row, max(lag, 0) :], traces[other][row, max(-lag, 0) :]):
                return one, other
    return None


def _equal(one: Floats, other: Floats) -> bool:
    length = min(one.shape[1], other.shape[1])
    a, b = (data[:, : length : length // 200 + 1] for data in (one, other))
    return a.shape == b.shape and bool(np.abs(a - b).mean() <= _ROUNDING)


def _electrode_pairs(recordings: Sequence[Recording]) -> list[list[str]]:
    """Working electrodes that all have. The difference of two is the same under any reference."""
    working = [
        {
            channel_key(name)
            for name, row in zip(each.channels, each.data, strict=True)
            if np.mean(np.diff(row[:: len(row) // 500 + 1]) != 0) > 0.5
        }
        for each in recordings
        if each.data.shape[1] > 1
    ]
    shared = sorted(set.intersection(*working)) if working else []
    half = len(shared) // 2
    return [[shared[index], shared[index + half]] for index in {0, half - 1}] if half else [shared]


def _traces(recording: Recording, pairs: list[list[str]]) -> Floats:
    """The pairs' differences, and the mean of all channels, which owes nothing to their names."""
    rows = dict(zip(map(channel_key, recording.channels), recording.data, strict=True))
    traces = [rows[p[0]] - rows[p[1]] if len(p) == 2 else rows[p[0]] for p in pairs if p]
    changes = np.array([*traces, recording.data.mean(axis=0)])
    changes = np.diff(changes, prepend=changes[:, :1])
    length = max(round(changes.shape[1] * _RATE / recording.sfreq), 2)
    spectrum = np.fft.rfft(changes)[:, : length // 2 + 1]
    taper = np.sin(np.pi * np.arange(spectrum.shape[1]) / (length / 2)) ** 2
    return np.fft.irfft(spectrum * taper, length)


def _whitened(traces: Floats, size: int) -> np.ndarray:
    """Clipped before and after, or one artefact or the edges of a strong rhythm would decide."""
    for _ in range(2):
        limit = 3 * np.median(np.abs(traces), axis=1, keepdims=True)
        spectrum = _phases(np.fft.rfft(traces.clip(-limit, limit), size))
        traces = np.fft.irfft(spectrum, size)[:, : traces.shape[1]]
    return spectrum.astype(np.complex64)


def _in_phase(one: Floats, other: Floats) -> bool:
    length = min(len(one), len(other))
    if length < (_FEWEST_SEGMENTS + 1) * _RATE // 2:
        return False
    a, b = (
        np.fft.rfft(sliding_window_view(each[:length], _RATE)[:: _RATE // 2] * np.hanning(_RATE))
        for each in (one, other)
    )
    differences = _phases(a * b.conj())[:, _BINS]
    spans = sliding_window_view(differences, min(_SEGMENTS, len(differences)), axis=0)
    return bool(np.median(np.abs(spans.mean(axis=2)), axis=1).max() > _LOCKED)


def _phases(spectrum: np.ndarray) -> np.ndarray:
    return np.asarray(spectrum / np.maximum(np.abs(spectrum), 1e-6))


def _rms(rows: Floats) -> Floats:
    return np.asarray(np.sqrt(np.mean(rows**2, axis=1)))
