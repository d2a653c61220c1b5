"""Reads a recording in any format that twin knows, as microvolts with the file's own events."""

from __future__ import annotations

import importlib
import os
from pathlib import Path
from typing import TYPE_CHECKING

from twin.eeg.readers.formats import FOLDERS, main_file, reader_of
from twin.errors import TwinError
from twin.textfiles import check_file

if TYPE_CHECKING:
    from twin.eeg.recording import Recording
    from twin.settings.eeg import EEGSettings

MAX_FILE_BYTES = 2_000_000_000


def read_recording(path: Path | str, settings: EEGSettings, own_labels: bool = False) -> Recording:
    """One file's EEG channels, under the file's own names and event labels.

    A numbered cap's electrodes are named after their sites, unless `own_labels`. An event that the
    file places outside its EEG gets the onset `n_samples`. Raises TwinError.
    """
    from twin.eeg.labels import labels_for
    from twin.eeg.readers.bids import apply_sidecars
    from twin.eeg.readers.checks import checked
    from twin.eeg.readers.event_tables import events_beside
    from twin.eeg.readers.events import with_combinations

    path = Path(path).expanduser()
    if not (path.suffix.lower() in FOLDERS and os.path.isdir(path)):  # noqa: PTH112
        check_file(path, MAX_FILE_BYTES)
        path = main_file(path)
        if path.stat().st_size == 0:
            raise TwinError(f"{path} is empty. Copy or export the recording again.")
    contents = importlib.import_module(f"{__name__}.{reader_of(path)}").read(path, settings)
    mapping = labels_for(path, settings.labels)
    apply_sidecars(contents, path, mapping)
    if 0 < contents.sfreq < float("inf"):
        events = contents.events or events_beside(path, contents.sfreq, mapping)
        contents.events = with_combinations(events, mapping, contents.sfreq)
    return checked(contents, path, settings, own_labels)
