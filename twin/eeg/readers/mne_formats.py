"""EDF, BDF, GDF, BrainVision, EEGLAB, FIF and the other formats that MNE reads."""

import logging
import re
import sys
import warnings
from collections.abc import Mapping
from contextlib import redirect_stdout
from pathlib import Path

import mne
import numpy as np

from twin.eeg.devices import Device, matches, recognise
from twin.eeg.labels import labels_for
from twin.eeg.montage import standard_name
from twin.eeg.readers import epochs
from twin.eeg.readers.contents import Contents, check_size
from twin.eeg.readers.edf_header import EdfHeader
from twin.eeg.readers.events import channel_events, merged, trigger_events
from twin.eeg.readers.formats import AMBIGUOUS, RARER, format_of
from twin.eeg.readers.mne_opening import kind_of, open_raw
from twin.eeg.recording import SYNTHETIC_MARK, Event
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.settings.labels import event_name
from twin.units import microvolts_per

_OPTIONAL = re.compile(r"\b(mffpy|antio|curryreader|defusedxml|pymef|pandas|h5py)\b")
"""Packages that MNE needs for one format or another."""
_BREAK = re.compile(r"(?:(?:bad|edge)[ _])?boundary|new segment/.*|bad_acq_skip", re.IGNORECASE)
_DAMAGE = re.compile(r"match the file size|truncat|marker ?file|invalid tag", re.IGNORECASE)
_log = logging.getLogger(__name__)


def read(path: Path, settings: EEGSettings) -> Contents:
    kind = kind_of(path)
    try:
        with (
            warnings.catch_warnings(record=True) as caught,
            mne.use_log_level("warning"),
            redirect_stdout(sys.stderr),
        ):
            warnings.simplefilter("always")
            contents = _read(path, kind, labels_for(path, settings.labels))
    except TwinError:
        raise
    except Exception as error:  # MNE's parsers fail in every way on a damaged file.
        reason = str(error).strip().split("\n")[0].rstrip(".") or type(error).__name__
        name = (RARER | AMBIGUOUS).get(format_of(path) or "", kind.upper())
        if isinstance(error, ImportError | RuntimeError) and (
            found := _OPTIONAL.search(str(error))
        ):
            raise TwinError(
                f"{path} is in the {name} format, for which MNE needs {found[1]}. "
                f"Run: pip install {found[1]}"
            ) from None
        raise TwinError(
            f"Cannot read {path} as {name}: {reason}. Check that it is whole, and that any files "
            "that belong to it lie beside it."
        ) from None
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        if _DAMAGE.search(message):
            _log.warning("%s may be cut off or incomplete: %s", path.name, message)
        elif omitted := re.match(r"Omitted (\d+) annotation", message):
            _log.warning("%s has %s event(s) outside its EEG.", path.name, omitted[1])
    return contents


def _read(path: Path, kind: str, mapping: Mapping[str, str]) -> Contents:
    header = EdfHeader(path) if kind in ("edf", "bdf") else None
    raw = open_raw(path, kind)
    check_size(path, len(raw.ch_names), raw.n_times)
    types = raw.get_channel_types()
    units, applied = _units(raw, kind, header)
    found = recognise(raw.ch_names)
    picks = [
        index
        for index in found.eeg
        if types[index] == "eeg"
        if not _is_other_unit(units[index]) or standard_name(raw.ch_names[index])
    ]
    data = raw.get_data(picks) if picks else np.empty((0, raw.n_times))
    data /= applied[picks, None]
    contents = Contents(
        data,
        raw.info["sfreq"],
        [found.labels[index] for index in picks],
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
    contents.gaps += [event.onset for event in contents.events if event.label == epochs.BREAK]
    contents.events = [event for event in contents.events if event.label != epochs.BREAK]
    annotated = {(event.label, event.onset) for event in contents.events}
    triggers = _triggers(raw, kind, found.device, applied, bool(mapping))
    contents.events += [e for e in triggers if (e.label, e.onset) not in annotated]
    contents.bads = {row for row, at in enumerate(picks) if raw.ch_names[at] in raw.info["bads"]}
    return contents


def _units(
    raw: mne.io.BaseRaw, kind: str, header: EdfHeader | None
) -> tuple[list[str], np.ndarray]:
    """Each channel's unit as the file spells it, and the factor that MNE multiplies it by."""
    count = len(raw.ch_names)
    if kind == "eeglab":
        return ["uV"] * count, np.full(count, 1e-6)
    if kind == "brainvision":
        units = [raw._orig_units.get(name, "") for name in raw.ch_names]
        return units, np.array([channel["range"] for channel in raw.info["chs"]], dtype=float)
    if kind not in ("edf", "bdf", "gdf"):
        return ["V"] * count, np.ones(count)
    # MNE takes any unit that it does not know for volts, and keeps its factors only here.
    extras = raw._raw_extras[0]
    applied = np.asarray(extras["units"], dtype=float)
    applied = np.where(applied > 0, applied, 1.0)
    if header:
        return [header.units[index] for index in extras["sel"]], applied
    return [{1e-6: "uV", 1e-3: "mV"}.get(factor, "") for factor in applied], applied


def _is_other_unit(unit: str) -> bool:
    unstated = unit.lower() in ("", "n/a", "na", "none", "unknown", "-", "?")
    return not unstated and not microvolts_per(unit)


def _annotations(raw: mne.io.BaseRaw) -> list[Event]:
    notes, sfreq = raw.annotations, raw.info["sfreq"]
    return [
        Event(event_name(label), round((onset - raw.first_time) * sfreq), round(length * sfreq))
        for label, onset, length in zip(
            notes.description, notes.onset, np.nan_to_num(notes.duration), strict=True
        )
    ]


def _triggers(
    raw: mne.io.BaseRaw, kind: str, device: Device, applied: np.ndarray, has_labels: bool
) -> list[Event]:
    types = dict(zip(raw.ch_names, raw.get_channel_types(), strict=True))
    names = [
        name
        for name in types
        if types[name] == "stim" or device.holds_events(name) or matches(device.marker_index, name)
    ]
    if kind == "egi":  # Each kind of event has a channel, and their sum is MNE's own invention.
        names = [name for name in names if name != "STI 014"]
    # Neuromag systems record each trigger line, and their sum as well.
    names = [name for name in ("STI101", "STI 014") if name in names][:1] or names
    channels, sfreq = [], raw.info["sfreq"]
    for name in names:
        index = raw.ch_names.index(name)
        codes = np.nan_to_num(raw.get_data([index])[0])
        codes = np.rint(codes if types[name] == "stim" else codes / applied[index])
        if kind == "bdf" and not device.markers:  # The upper bits tell of the amplifier's state.
            codes = (codes.astype(np.int64) & 0xFFFF).astype(float)
        # A channel that never changes, or changes all the time, carries no codes.
        if 0 < np.count_nonzero(np.diff(codes)) <= max(len(codes) / 4, 2):
            channels.append((name, codes))
    if device.markers:
        return merged(channel_events(channels, device, sfreq, zero_is_event=False))
    sources = []
    for name, codes in channels:
        found = trigger_events(codes, sfreq)
        if kind == "egi":
            sources.append((name, [Event(name, event.onset, event.duration) for event in found]))
        elif has_labels or not name.upper().startswith("DIG"):
            sources.append((name, found))
        else:
            _log.warning(
                "The digital input %r has pulses of %s, which are events if eeg.labels names them.",
                *(name, ", ".join(sorted({event.label for event in found})[:8])),
            )
    return merged(sources)
