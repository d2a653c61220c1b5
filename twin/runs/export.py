"""A run's EEG and trials, as MNE's FIF or as BIDS."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import mne

from twin import registry
from twin.eeg.montage import standard_name
from twin.eeg.recording import SYNTHETIC_MARK
from twin.errors import TwinError, import_extra
from twin.runs.stored import StoredRun
from twin.saving import drafting, put_in_place


def as_raw(run: StoredRun) -> Any:
    length = run.eeg.data.shape[1]
    events = tuple(event for event in run.events if event.onset + event.duration <= length)
    eeg = replace(run.eeg, events=events).renamed(run.mental_tasks)
    if not eeg.data.size:
        raise TwinError(f"{run.folder} ended before any EEG was recorded.")
    names = [standard_name(name) or name for name in eeg.channels]
    info = mne.create_info(
        names if len(set(names)) == len(names) else list(eeg.channels), eeg.sfreq, "eeg"
    )
    info["description"] = SYNTHETIC_MARK if eeg.synthetic else "twin recording of real EEG"
    info["description"] += ", from a damaged run" if run.damage else ""
    raw = mne.io.RawArray(eeg.data.astype(float) * 1e-6, info, verbose="error")
    spans = [(event.onset, event.duration, event.label) for event in eeg.events]
    spans += [(gap, 0, "BAD boundary") for gap in eeg.gaps if gap]
    spans += [(start, end - start, "BAD_damaged") for start, end in run.lost]
    if spans:
        onsets, durations, labels = zip(*spans, strict=True)
        seconds = [[count / eeg.sfreq for count in counts] for counts in (onsets, durations)]
        raw.set_annotations(mne.Annotations(*seconds, labels), verbose="error")
    return raw


def write_fif(run: StoredRun, path: Path) -> Path:
    if path.exists():
        raise TwinError(f"{path} exists already. Choose another out.")
    raw = as_raw(run)
    with drafting(path) as draft:
        # MNE splits a file of over 2 GB, and each part holds the name of the next.
        raw.save(first := draft.with_name(path.name), verbose="error")
        for part in set(draft.parent.iterdir()) - {first}:
            put_in_place(part, path.with_name(part.name))
        if first != draft:
            put_in_place(first, draft)
    return path


@contextmanager
def _undone_on_failure(root: Path, participant: str) -> Iterator[None]:
    """MNE-BIDS writes in place: it adds files, and rewrites the tables that runs share."""

    def listing() -> set[Path]:
        return {*root.glob("*"), *(root / f"sub-{participant}").rglob("*")}

    existed, before = root.exists(), listing()
    tables = {
        path: path.read_bytes()
        for path in before
        if path.is_file() and (path.suffix in (".tsv", ".json") or path.name == "README")
    }
    try:
        yield
    except BaseException:
        for path in sorted(listing() - before) if existed else [root]:
            shutil.rmtree(path, ignore_errors=True)
            with suppress(OSError):
                path.unlink()
        for path, content in tables.items():
            if not path.is_file() or path.read_bytes() != content:
                path.write_bytes(content)
        raise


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
    try:
        with _undone_on_failure(root, place.subject):
            written = bids.write_raw_bids(
                raw,
                place,
                event_id=codes or None,
                allow_preload=True,
                format="BrainVision",
                verbose="error",
            )
    except (ValueError, LookupError, RuntimeError) as error:
        raise TwinError(
            f"Cannot add the run to the BIDS data set in {root}, which is as it was: {error}"
        ) from error
    return Path(written.fpath)
