"""From a path, glob, folder or PhysioNet subject to files."""

import glob
import logging
import os
import re
from collections.abc import Collection, Iterable
from pathlib import Path

from twin.eeg.readers import bids
from twin.eeg.readers.event_tables import is_event_table
from twin.eeg.readers.formats import AMBIGUOUS, COMMON, FOLDERS, RARER, TEXT, format_of, main_file
from twin.errors import TwinError

_log = logging.getLogger(__name__)


def find_files(entry: str, physionet_runs: Iterable[int] = (4, 8, 12)) -> list[Path]:
    """The files that a path, glob, folder or physionet:SUBJECT stands for, in natural order."""
    if is_physionet(entry):
        return _physionet(entry, sorted(physionet_runs))
    path = Path(entry).expanduser()
    # Unlike Path's, these functions take a name that is too long for one that is absent.
    if os.path.isdir(path):  # noqa: PTH112
        return [path] if path.suffix.lower() in FOLDERS else _in_folder(path)
    if os.path.exists(path) or not re.search(r"[*?[]", entry):  # noqa: PTH110
        return [path]
    matches = sorted(map(Path, glob.glob(str(path), recursive=True)), key=_natural)  # noqa: PTH207
    files = _recordings_among(matches, [(*COMMON, *RARER, *TEXT), AMBIGUOUS])
    files = files or [file for match in matches if match.is_dir() for file in _in_folder(match)]
    if not files:
        raise TwinError(f"No recording matches {entry}. Check the path.")
    return list(dict.fromkeys(files))


def _recordings_among(paths: Iterable[Path], ranks: Iterable[Collection[str]]) -> list[Path]:
    """Those with the likeliest endings that any has."""
    whole = [main_file(path) for path in paths if path.is_file() or path.suffix.lower() in FOLDERS]
    files = [p for p in dict.fromkeys(whole) if not _is_bids_table(p) and not is_event_table(p)]
    ranked = ([path for path in files if format_of(path) in endings] for endings in ranks)
    return next(filter(None, ranked), [])


def _in_folder(folder: Path) -> list[Path]:
    files = bids.recordings_in(folder)
    if len(people := {path.name.partition("_")[0] for path in files}) > 1:
        _log.warning(
            "%s holds %d subjects, and all are read. For one, give its folder, such as %s.",
            *(folder, len(people), folder / min(people)),
        )
    if not files:
        visible = [path for path in folder.iterdir() if not path.name.startswith(".")]
        files = _recordings_among(visible, [COMMON, RARER, TEXT, AMBIGUOUS])
    if not files:
        raise TwinError(f"{folder} holds no recording, and is no BIDS folder. Give a file.")
    return sorted(files, key=_natural)


def _is_bids_table(path: Path) -> bool:
    return path.name.endswith(("_events.tsv", "_channels.tsv", "_electrodes.tsv", "_scans.tsv"))


def _natural(path: Path) -> list[str]:
    """Sorts run2 before run10."""
    return [re.sub(r"\d+", lambda number: number[0].zfill(20), part) for part in path.parts]


def is_physionet(entry: str) -> bool:
    return entry.lower().startswith("physionet:")


def _physionet(entry: str, runs: list[int]) -> list[Path]:
    number = re.fullmatch(r"physionet:\s*s?(\d{1,3})", entry.lower())
    if not number or not 1 <= int(number[1]) <= 109:
        raise TwinError(f"{entry} names no subject. Write physionet:1 to physionet:109.")
    from mne.datasets import eegbci

    try:
        paths = eegbci.load_data(int(number[1]), runs, update_path=False, verbose="error")
    except (OSError, ValueError, RuntimeError) as error:
        raise TwinError(
            f"Cannot download {entry} ({type(error).__name__}). Check the connection, or fetch "
            f"runs {', '.join(map(str, runs))} from physionet.org/content/eegmmidb and give "
            "those files."
        ) from None
    return [Path(path) for path in paths]
