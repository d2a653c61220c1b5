"""Reads a recording in any format that twin knows, as microvolts with the file's own events."""

from __future__ import annotations

import importlib
from pathlib import Path
from typing import TYPE_CHECKING

from twin.errors import TwinError
from twin.textfiles import check_file

if TYPE_CHECKING:
    from twin.eeg.recording import Recording
    from twin.settings.eeg import EEGSettings

MAX_FILE_BYTES = 2_000_000_000
READERS = {
    **dict.fromkeys([".edf", ".bdf", ".gdf", ".vhdr", ".set", ".fif", ".fif.gz"], "mne_formats"),
    **dict.fromkeys([".xdf", ".xdfz", ".xdf.gz"], "xdf"),
    **dict.fromkeys([".csv", ".tsv", ".txt", ".dat", ".tab"], "text"),
}
HEADERS = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
"""The file to open, for the formats that come in several."""


def format_of(path: Path) -> str | None:
    """The ending by which a reader knows this file."""
    return next((ending for ending in READERS if path.name.lower().endswith(ending)), None)


def main_file(path: Path) -> Path:
    """The header that a data or marker file belongs to; any other file itself."""
    header = (
        path.with_suffix(HEADERS[path.suffix.lower()]) if path.suffix.lower() in HEADERS else path
    )
    return header if header.is_file() else path


def read_recording(path: Path | str, settings: EEGSettings) -> Recording:
    """One file's EEG channels, under the file's own names and event labels.

    An event that the file places outside its EEG gets the onset `n_samples`. Raises TwinError.
    """
    from twin.eeg.readers.bids import apply_sidecars
    from twin.eeg.readers.checks import checked

    path = Path(path).expanduser()
    check_file(path, MAX_FILE_BYTES)
    path = main_file(path)
    ending = format_of(path)
    if ending is None:
        raise TwinError(f"{path} is in no format that twin reads: {', '.join(READERS)}.")
    if path.stat().st_size == 0:
        raise TwinError(f"{path} is empty. Copy or export the recording again.")
    contents = importlib.import_module(f"{__name__}.{READERS[ending]}").read(path, settings)
    apply_sidecars(contents, path)
    return checked(contents, path, settings)
