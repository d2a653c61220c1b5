"""BIDS: finding a data set's recordings, and the tables that overrule what is in each."""

from collections.abc import Mapping
from pathlib import Path

from twin.eeg.readers.contents import Contents
from twin.eeg.readers.event_tables import events_in, rows_of
from twin.eeg.readers.formats import format_of, main_file

_PLACES = ("", "eeg/", "ses-*/eeg/", "sub-*/eeg/", "sub-*/ses-*/eeg/")


def recordings_in(folder: Path) -> list[Path]:
    """The EEG files of a data set, a subject or a session; derivatives are left alone."""
    found = [path for place in _PLACES for path in folder.glob(f"{place}sub-*_eeg.*")]
    return [path for path in found if format_of(path) and main_file(path) == path]


def apply_sidecars(contents: Contents, path: Path, mapping: Mapping[str, str]) -> None:
    stem, is_bids, _ = path.name.rpartition("_eeg.")
    if not is_bids:
        return
    contents.synthetic |= "acq-synthetic" in stem.split("_")  # As `twin export` marks it.
    if table := _sidecar(path, stem, "channels"):
        rows = {row.get("name"): row for row in rows_of(table)}
        listed = [rows.get(name, {}) for name in contents.channels]
        contents.bads |= {
            i for i, row in enumerate(listed) if row.get("status", "").lower() == "bad"
        }
        contents.keep_channels(
            [index for index, row in enumerate(listed) if row.get("type", "EEG").upper() == "EEG"]
        )
    if table := _sidecar(path, stem, "events"):
        contents.events = events_in(table, contents.sfreq, mapping) or contents.events


def _sidecar(path: Path, stem: str, kind: str) -> Path | None:
    """The nearest table whose name's parts are all in the recording's: BIDS's inheritance."""
    parts = {*stem.split("_"), kind}
    for folder in path.absolute().parents[:4]:
        tables = [t for t in folder.glob(f"*{kind}.tsv") if set(t.stem.split("_")) <= parts]
        if tables:
            return max(tables, key=lambda table: len(table.name))
        if (folder / "dataset_description.json").exists():
            break
    return None
