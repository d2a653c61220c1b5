"""Epoched files as one recording: the epochs in a row, with a break between each and the next."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import mne
import numpy as np

from twin.arrays import Floats
from twin.eeg.recording import Event
from twin.settings.labels import event_name

BREAK = "twin boundary"
"""The annotation between two epochs. It is a gap, and none of the file's events."""


def from_fif(path: Path) -> mne.io.BaseRaw:
    epochs = mne.read_epochs(path, proj=False)
    names = {code: name for name, code in epochs.event_id.items()}
    length, zero = len(epochs.times), _zero(epochs)
    events = [
        Event(names[code], number * length + zero, length - zero)
        for number, code in enumerate(epochs.events[:, 2])
    ]
    # A trigger channel would give each cue again, and those of overlapping epochs too.
    picks = [index for index, kind in enumerate(epochs.get_channel_types()) if kind != "stim"]
    return _joined(list(epochs.get_data(picks)), mne.pick_info(epochs.info, picks), events)


def from_eeglab(path: Path) -> mne.io.BaseRaw:
    from mne.io.eeglab.eeglab import _check_load_mat

    # MNE would run an epoch's events together into one name, so they are read here.
    eeg = _check_load_mat(str(path), None, preload=True)
    count, length = int(eeg.trials), int(eeg.pnts)
    placeholders = np.column_stack([np.arange(count), np.zeros(count), np.ones(count)]).astype(int)
    epochs = mne.read_epochs_eeglab(path, placeholders, {"epoch": 1})
    listed = eeg.get("event", [])
    if isinstance(listed, dict):
        columns = (
            np.atleast_1d(np.array(listed[key], dtype=object)) for key in ("type", "latency")
        )
        listed = [{"type": kind, "latency": at} for kind, at in zip(*columns, strict=True)]
    found = [(event_name(each["type"]), round(float(each["latency"])) - 1) for each in listed]
    locked = {(label, at) for label, at in found if abs(at % length - _zero(epochs)) <= 1}
    cues = {label for label, _ in locked}
    # A cue that falls inside a neighbour's epoch has an epoch of its own.
    events = [
        Event(label, at, length - at % length)
        for label, at in found
        if (label, at) in locked or label not in cues
    ]
    return _joined(list(epochs.get_data()), epochs.info, events)


def from_fieldtrip(data: dict[str, Any]) -> mne.io.BaseRaw:
    """In µV, as FieldTrip reads EEG. The first column of `trialinfo` holds each trial's code."""
    labels = [str(label) for label in np.atleast_1d(data["label"])]
    trials, times = (v if isinstance(v, list) else [v] for v in (data["trial"], data["time"]))
    sfreq = float(data.get("fsample") or 1 / np.median(np.diff(times[0])))
    codes = np.reshape(data.get("trialinfo", []), (len(trials), -1))[:, :1]
    events, start = [], 0
    for code, stamps in zip(codes, times, strict=True):
        zero = int(np.abs(stamps).argmin())
        events += [Event(event_name(each), start + zero, len(stamps) - zero) for each in code]
        start += len(stamps)
    volts = [np.reshape(trial, (len(labels), -1)) * 1e-6 for trial in trials]
    return _joined(volts, mne.create_info(labels, sfreq, "eeg"), events)


def _zero(epochs: mne.BaseEpochs) -> int:
    """The sample of the event that the epochs are cut around, or the one nearest to it."""
    return int(np.abs(epochs.times).argmin()) if epochs.times[-1] > 0 else 0


def _joined(trials: Sequence[Floats], info: mne.Info, events: list[Event]) -> mne.io.BaseRaw:
    raw = mne.io.RawArray(np.hstack(trials), info)
    starts = np.cumsum([trial.shape[1] for trial in trials[:-1]], dtype=int)
    events = [*events, *(Event(BREAK, int(start)) for start in starts)]
    onsets, lengths = (np.array([getattr(e, k) for e in events]) for k in ("onset", "duration"))
    labels = [event.label for event in events]
    return raw.set_annotations(
        mne.Annotations(onsets / info["sfreq"], lengths / info["sfreq"], labels)
    )
