"""BIDS: finding a data set's recordings, and the tables that overrule what is in each."""

import csv
import math
from pathlib import Path

from twin.eeg.readers import format_of
from twin.eeg.readers.contents import Contents
from twin.eeg.recording import Event
from twin.errors import TwinError
from twin.settings.labels import event_name
from twin.textfiles import read_text

_MAX_TABLE_BYTES = 50_000_000
_PLACES = ("", "eeg/", "ses-*/eeg/", "sub-*/eeg/", "sub-*/ses-*/eeg/")


def recordings_in(folder: Path) -> list[Path]:
    """The EEG files of a data set, a subject or a session; derivatives are left alone."""
    found = [path for place in _PLACES for path in folder.glob(f"{place}sub-*_eeg.*")]
    return [path for path in found if format_of(path)]


def apply_sidecars(contents: Contents, path: Path) -> None:
    stem, is_bids, _ = path.name.rpartition("_eeg.")
    if not is_bids:
        return
    contents.synthetic |= "acq-synthetic" in stem.split("_")  # As `twin export` marks it.
    if table := _sidecar(path, stem, "channels"):
        rows = {row.get("name"): row for row in _rows(table)}
        listed = [rows.get(name, {}) for name in contents.channels]
        contents.bads |= {
            i for i, row in enumerate(listed) if row.get("status", "").lower() == "bad"
        }
        contents.keep_channels(
            [index for index, row in enumerate(listed) if row.get("type", "EEG").upper() == "EEG"]
        )
    if table := _sidecar(path, stem, "events"):
        events = [_event(row, contents.sfreq, table) for row in _rows(table) if "onset" in row]
        contents.events = events or contents.events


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


def _rows(table: Path) -> list[dict[str, str]]:
    """Each row's cells by column, less those that are empty or n/a."""
    lines = [line for line in read_text(table, _MAX_TABLE_BYTES).split("\n") if line.strip()]
    delimiter = max("\t;,", key=lines[0].count) if lines else "\t"
    try:
        header, *rows = list(csv.reader(lines, delimiter=delimiter)) or [[]]
    except csv.Error as error:
        raise TwinError(f"Cannot read {table}: {error}.") from None
    return [
        {
            name.strip().lower(): cell.strip()
            for name, cell in zip(header, row, strict=False)
            if cell.strip().lower() not in ("", "n/a")
        }
        for row in rows
    ]


def _event(row: dict[str, str], sfreq: float, table: Path) -> Event:
    try:
        onset, length = (float(row.get(k, "0").replace(",", ".")) for k in ("onset", "duration"))
    except ValueError:
        onset = length = math.nan
    if not math.isfinite(onset + length):
        raise TwinError(f"{table} has a row whose onset or duration is no number: {row}.")
    label = row.get("trial_type") or row.get("value") or "n/a"
    return Event(event_name(label), round(onset * sfreq), max(round(length * sfreq), 0))
