"""Reading a recording ten times the usual length: time and memory should grow in step."""

import tempfile
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import mne
import numpy as np

from benchmarks.measuring import Ratio, best_seconds
from twin.arrays import Floats
from twin.eeg.montage import CAPS
from twin.eeg.readers import read_recording
from twin.runs.xdf import XdfWriter
from twin.settings.eeg import EEGSettings

_CHANNELS, _SFREQ = CAPS["unicorn16"], 250
_USUAL_SECONDS, _TRIAL_SECONDS = 120, 4
_LINEAR = 12.0
"""Ten times the work, with a fifth to spare."""


def measure() -> list[Ratio]:
    ratios = []
    with tempfile.TemporaryDirectory() as folder:
        for ending, write in {"csv": _write_csv, "fif": _write_fif, "xdf": _write_xdf}.items():
            reads = {}
            for scale in (10, 1):
                shape = (len(_CHANNELS), scale * _USUAL_SECONDS * _SFREQ)
                path = Path(folder, f"{scale}_raw.{ending}")
                write(path, np.random.default_rng(0).normal(0, 15, shape))
                reads[scale] = partial(read_recording, path, EEGSettings())
            # Rounds of one length, taken in turn, so that both sizes meet the same machine.
            rounds = [
                [best_seconds(read, calls=10 // scale, rounds=1) for scale, read in reads.items()]
                for _ in range(3)
            ]
            seconds = np.median(rounds, axis=0)
            megabytes = [_peak_megabytes(read) for read in reads.values()]
            what = f"20 minutes of {ending.upper()}"
            ratios += [
                Ratio(f"Time for {what}", seconds[0], "2 minutes", seconds[1], "s", _LINEAR),
                Ratio(f"Memory for {what}", megabytes[0], "2 minutes", megabytes[1], "MB", _LINEAR),
            ]
    return ratios


def _peak_megabytes(work: Callable[[], object]) -> float:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def _onsets(data: Floats) -> Floats:
    return np.arange(0.0, data.shape[1] / _SFREQ, _TRIAL_SECONDS)


def _write_csv(path: Path, data: Floats) -> None:
    times = np.arange(data.shape[1]) / _SFREQ
    table = np.column_stack([times, data.T, 1 + times // _TRIAL_SECONDS % 2])
    np.savetxt(path, table, "%.3f", ",", header=",".join(["Time", *_CHANNELS, "Label"]))


def _write_fif(path: Path, data: Floats) -> None:
    info = mne.create_info(list(_CHANNELS), _SFREQ, "eeg")
    raw = mne.io.RawArray(data * 1e-6, info, verbose="error")
    raw.set_annotations(mne.Annotations(_onsets(data), 1, "left")).save(path, verbose="error")


def _write_xdf(path: Path, data: Floats) -> None:
    xdf = XdfWriter(path)
    eeg = xdf.add_stream("EEG", "EEG", [{"label": name} for name in _CHANNELS], _SFREQ)
    markers = xdf.add_stream("trials", "Markers")
    for onset in _onsets(data):
        samples = np.arange(_TRIAL_SECONDS * _SFREQ) + round(onset * _SFREQ)
        xdf.write_numbers(eeg, samples / _SFREQ, data.T[samples])
        xdf.write_text(markers, onset, "left")
    xdf.close()
