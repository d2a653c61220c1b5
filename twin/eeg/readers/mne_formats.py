"""EDF, BDF, GDF, BrainVision, EEGLAB and FIF, through MNE."""

import logging
import re
import sys
import tempfile
import warnings
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import mne
import numpy as np

from twin.eeg.montage import is_eeg_label, standard_name
from twin.eeg.readers import format_of
from twin.eeg.readers.contents import TRIGGER_NAME, Contents, check_size, trigger_events
from twin.eeg.readers.edf_header import EdfHeader
from twin.eeg.recording import SYNTHETIC_MARK, Event
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.settings.labels import event_name
from twin.textfiles import read_text
from twin.units import microvolts_per

_MAX_HEADER_BYTES = 50_000_000
_FORMATS = {".vhdr": "brainvision", ".set": "eeglab", ".fif.gz": "fif"}
_BREAK = re.compile(r"(?:(?:bad|edge)[ _])?boundary|new segment/.*|bad_acq_skip", re.IGNORECASE)
_DAMAGE = re.compile(r"match the file size|truncat|marker ?file|invalid tag", re.IGNORECASE)
_log = logging.getLogger(__name__)


def read(path: Path, settings: EEGSettings) -> Contents:
    ending = format_of(path) or ""
    kind = _FORMATS.get(ending, ending[1:])
    try:
        with (
            warnings.catch_warnings(record=True) as caught,
            mne.use_log_level("warning"),
            redirect_stdout(sys.stderr),
        ):
            warnings.simplefilter("always")
            contents = _read(path, kind, bool(settings.labels))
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
        elif omitted := re.match(r"Omitted (\d+) annotation", message):
            _log.warning("%s has %s event(s) outside its EEG.", path.name, omitted[1])
    return contents


def _read(path: Path, kind: str, has_labels: bool) -> Contents:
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
        # BrainVision opens every file with a new segment, on its first or second sample.
        if _BREAK.fullmatch(event.label) and (event.onset > 1 or event.duration > 1):
            skipped = event.duration if event.label.lower() == "bad_acq_skip" else 0
            data[:, event.onset : event.onset + skipped] = np.nan
            contents.gaps.append(event.onset)
    annotated = {(event.label, event.onset) for event in contents.events}
    triggers = _triggers(raw, kind, applied, has_labels)
    contents.events += [e for e in triggers if (e.label, e.onset) not in annotated]
    contents.bads = {row for row, name in enumerate(contents.channels) if name in raw.info["bads"]}
    return contents


def _open(path: Path, kind: str) -> Any:
    reader = getattr(mne.io, f"read_raw_{kind}")
    try:
        return reader(path)
    except Exception as error:
        if kind in ("edf", "bdf") and "encoding" in str(error):
            return reader(path, encoding="latin1")
        if kind != "brainvision":
            raise
    with tempfile.TemporaryDirectory() as folder:
        return reader(_tidy_brainvision(path, Path(folder)))


def _tidy_brainvision(path: Path, folder: Path) -> Path:
    """A header that MNE can read, for one that an editor saved or whose files were renamed."""

    def in_utf8(original: Path) -> str:
        text = read_text(original, _MAX_HEADER_BYTES).lstrip()
        text = re.sub(r"(?im)^codepage\s*=.*\n", "", text)
        return re.sub(r"(?im)^\[common infos\].*", "[Common Infos]\nCodepage=UTF-8", text)

    def located(line: re.Match[str]) -> str:
        is_data = line[1].lower() == "datafile"
        file = path.parent / line[2].strip()
        if not file.is_file():
            file = path.with_suffix(".eeg" if is_data else ".vmrk")
        if not is_data:
            (folder / "tidy.vmrk").write_text(in_utf8(file), encoding="utf-8")
        return f"{line[1]}={file.absolute() if is_data else 'tidy.vmrk'}"

    header = re.sub(r"(?im)^(DataFile|MarkerFile)\s*=(.+)", located, in_utf8(path))
    (folder / "tidy.vhdr").write_text(header, encoding="utf-8")
    return folder / "tidy.vhdr"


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


def _triggers(raw: Any, kind: str, applied: np.ndarray, has_labels: bool) -> list[Event]:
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
        if not 0 < np.count_nonzero(np.diff(codes)) <= max(len(codes) / 4, 2):
            continue
        found = trigger_events(codes, raw.info["sfreq"])
        if has_labels or not name.upper().startswith("DIG"):
            events += found
        else:
            _log.warning(
                "The digital input %r has pulses of %s, which are events if eeg.labels names them.",
                *(name, ", ".join(sorted({event.label for event in found})[:8])),
            )
    return events
