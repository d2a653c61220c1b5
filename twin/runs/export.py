"""A run's EEG and trials, as MNE's FIF or as BIDS."""

import re
from pathlib import Path
from typing import Any

import mne

from twin import registry
from twin.eeg.montage import standard_name
from twin.eeg.recording import SYNTHETIC_MARK
from twin.errors import TwinError, import_extra
from twin.runs.stored import StoredRun


def as_raw(run: StoredRun) -> Any:
    eeg = run.eeg.renamed(run.mental_tasks)
    if not eeg.data.size:
        raise TwinError(f"{run.folder} ended before any EEG was recorded.")
    names = [standard_name(name) or name for name in eeg.channels]
    info = mne.create_info(
        names if len(set(names)) == len(names) else list(eeg.channels), eeg.sfreq, "eeg"
    )
    info["description"] = SYNTHETIC_MARK if eeg.synthetic else "twin recording of real EEG"
    raw = mne.io.RawArray(eeg.data.astype(float) * 1e-6, info, verbose="error")
    spans = [(event.onset, event.duration, event.label) for event in eeg.events]
    spans += [(gap, 0, "BAD boundary") for gap in eeg.gaps if gap]
    if spans:
        onsets, durations, labels = zip(*spans, strict=True)
        seconds = [[count / eeg.sfreq for count in counts] for counts in (onsets, durations)]
        raw.set_annotations(mne.Annotations(*seconds, labels), verbose="error")
    return raw


def write_fif(run: StoredRun, path: Path) -> Path:
    if path.exists():
        raise TwinError(f"{path} exists already. Choose another out.")
    path.parent.mkdir(parents=True, exist_ok=True)
    as_raw(run).save(path, verbose="error")
    return path


def write_bids(run: StoredRun, root: Path) -> Path:
    """As the participant's next run of that task in the data set at `root`."""
    bids = import_extra("mne_bids", "bids")
    import_extra("pybv", "bids")
    synthetic = run.summary["eeg"]["synthetic"]
    place = bids.BIDSPath(
        subject=run.summary.get("participant") or ("virtual" if synthetic else "unknown"),
        task=re.sub(r"[^a-zA-Z0-9]", "", registry.short_name(run.summary["scenario"])),
        acquisition="synthetic" if synthetic else None,
        datatype="eeg",
        suffix="eeg",
        extension=".vhdr",
        root=root,
    )
    number = 1
    while place.update(run=number).fpath.exists():
        number += 1
    raw = as_raw(run)
    codes = {label: code for code, label in enumerate(sorted(set(raw.annotations.description)), 1)}
    written = bids.write_raw_bids(
        raw,
        place,
        event_id=codes or None,
        allow_preload=True,
        format="BrainVision",
        verbose="error",
    )
    return Path(written.fpath)
