"""EDF, BDF, GDF, BrainVision, EEGLAB and FIF, through MNE."""

import logging
import re
import warnings
from pathlib import Path
from typing import Any

import mne
import numpy as np

from twin.eeg.labels import event_name
from twin.eeg.montage import is_eeg_label, microvolts_per, standard_name
from twin.eeg.readers import format_of
from twin.eeg.readers.contents import TRIGGER_NAME, Contents, check_size, trigger_events
from twin.eeg.readers.edf_header import EdfHeader
from twin.eeg.recording import Event
from twin.eeg.settings import EEGSettings
from twin.errors import TwinError

SYNTHETIC_MARK = "twin synthetic EEG"
_FORMATS = {".vhdr": "brainvision", ".set": "eeglab", ".fif.gz": "fif"}
_BREAK = re.compile(r"(?:(?:bad|edge)[ _])?boundary|new segment/.*|bad_acq_skip", re.IGNORECASE)
_DAMAGE = re.compile(r"file size|truncat|omitted \d+ annot|marker ?file|invalid tag", re.IGNORECASE)
_log = logging.getLogger(__name__)


def read(path: Path, settings: EEGSettings) -> Contents:
    ending = format_of(path) or ""
    kind = _FORMATS.get(ending, ending[1:])
    try:
        with warnings.catch_warnings(record=True) as caught, mne.use_log_level("warning"):
            warnings.simplefilter("always")
            contents = _read(path, kind)
    except TwinError:
        raise
    except Exception as error:  # MNE's parsers fail in every way on a damaged file.
        reason = str(error).strip().split("\n")[0].rstrip(".") or type(error).__name__
        raise TwinError(
            f"Cannot read {path} as {kind.upper()}: {reason}. Check that it is whole and "
            "continuous, and that any files that belong to it lie beside it."
        ) from None
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        if _DAMAGE.search(message):
            _log.warning("%s may be cut off or incomplete: %s", path.name, message)
    return contents


def _read(path: Path, kind: str) -> Contents:
    header = EdfHeader(path) if kind in ("edf", "bdf") else None
    raw = _open(path, kind)
    check_size(path, len(raw.ch_names), raw.n_times)
    types = raw.get_channel_types()
    units, applied = _units(raw, kind, header)
    picks = [
        index
        for index, name in enumerate(raw.ch_names)
        if types[index] == "eeg" and is_eeg_label(name) and not TRIGGER_NAME.fullmatch(name)
        if microvolts_per(units[index]) or standard_name(name) or not _is_other_unit(units[index])
    ]
    data = raw.get_data(picks) if picks else np.empty((0, raw.n_times))
    data /= applied[picks, None]
    contents = Contents(
        data,
        raw.info["sfreq"],
        [raw.ch_names[index] for index in picks],
        [microvolts_per(units[index]) for index in picks],
        synthetic=(raw.info["description"] or "").startswith(SYNTHETIC_MARK),
    )
    if header and header.discontinuous:
        contents.events, contents.gaps = header.events_and_gaps(contents.sfreq)
    else:
        contents.events = _annotations(raw)
    for event in contents.events:
        if _BREAK.fullmatch(event.label):
            skipped = event.duration if event.label.lower() == "bad_acq_skip" else 0
            data[:, event.onset : event.onset + skipped] = np.nan
            contents.gaps.append(event.onset)
    annotated = {(event.label, event.onset) for event in contents.events}
    triggers = _triggers(raw, kind, applied)
    contents.events += [e for e in triggers if (e.label, e.onset) not in annotated]
    if bad := [name for name in raw.info["bads"] if name in contents.channels]:
        _log.warning("%s marks %s as bad; they are read all the same.", path.name, ", ".join(bad))
    return contents


def _open(path: Path, kind: str) -> Any:
    reader = getattr(mne.io, f"read_raw_{kind}")
    try:
        return reader(path)
    except Exception as error:
        if kind in ("edf", "bdf") and "encoding" in str(error):
            return reader(path, encoding="latin1")
        raise


def _units(raw: Any, kind: str, header: EdfHeader | None) -> tuple[list[str], np.ndarray]:
    """Each channel's unit as the file spells it, and the factor that MNE multiplies it by."""
    count = len(raw.ch_names)
    if kind == "eeglab":
        return ["uV"] * count, np.full(count, 1e-6)
    if kind == "brainvision":
        units = [raw._orig_units.get(name, "") for name in raw.ch_names]
        return units, np.array([channel["range"] for channel in raw.info["chs"]], dtype=float)
    if kind == "fif":
        return ["V"] * count, np.ones(count)
    # MNE takes any unit that it does not know for volts, and keeps its factors only here.
    extras = raw._raw_extras[0]
    applied = np.asarray(extras["units"], dtype=float)
    applied = np.where(applied > 0, applied, 1.0)
    if header:
        return [header.units[index] for index in extras["sel"]], applied
    return [{1e-6: "uV", 1e-3: "mV"}.get(factor, "") for factor in applied], applied


def _is_other_unit(unit: str) -> bool:
    return unit.lower() not in ("", "n/a", "na", "none", "unknown", "-", "?")


def _annotations(raw: Any) -> list[Event]:
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    return [
        Event(event_name(label), round((onset - raw.first_time) * sfreq), round(length * sfreq))
        for label, onset, length in zip(
            notes.description, notes.onset, np.nan_to_num(notes.duration), strict=True
        )
    ]


def _triggers(raw: Any, kind: str, applied: np.ndarray) -> list[Event]:
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    names = [name for name in types if types[name] == "stim" or TRIGGER_NAME.fullmatch(name)]
    # Neuromag systems record each trigger line, and their sum as well.
    names = [name for name in ("STI101", "STI 014") if name in names][:1] or names
    events = []
    for name in names:
        index = raw.ch_names.index(name)
        codes = np.nan_to_num(raw.get_data([index])[0])
        codes = np.rint(codes if types[name] == "stim" else codes / applied[index])
        if kind == "bdf":  # The upper bits tell of the amplifier's state.
            codes = (codes.astype(np.int64) & 0xFFFF).astype(float)
        # A channel that never changes, or changes all the time, carries no codes.
        if 0 < np.count_nonzero(np.diff(codes)) <= max(len(codes) / 4, 2):
            events += trigger_events(codes, raw.info["sfreq"])
    return events
