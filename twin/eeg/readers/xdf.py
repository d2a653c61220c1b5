"""XDF, as LabRecorder and twin write it: one EEG stream, and events from the marker streams."""

import logging
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from twin.arrays import Floats
from twin.eeg.montage import is_eeg_label
from twin.eeg.readers import timing
from twin.eeg.readers.contents import TRIGGER_NAME, Contents, check_size, runs_of, trigger_events
from twin.eeg.recording import Event
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.settings.labels import event_name
from twin.units import microvolts_per

Stream = dict[str, Any]

_MARKER_TYPE = re.compile(r"marker|event|trigger|stim", re.IGNORECASE)
_UNICORN_CHANNELS = 17
_log = logging.getLogger(__name__)


def read(path: Path, settings: EEGSettings) -> Contents:
    streams = [s for s in _load(path) if not _text(s["info"], "type").startswith("twin-")]
    stream = _eeg_stream(streams, path, settings.stream)
    values, times = np.asarray(stream["time_series"]), stream["time_stamps"]
    check_size(path, values.shape[1], len(values))
    sfreq = _rate(stream) or settings.sfreq or timing.nominal_rate(times)
    if not sfreq:
        raise TwinError(f"The EEG stream in {path} states no rate. Give it with eeg.sfreq.")
    gaps = timing.timestamp_gaps(times, sfreq)
    timing.warn_of_other_rate(times, gaps, sfreq, path.name)

    description = _child(stream["info"], "desc")
    described = _child(description, "channels").get("channel") or []
    if len(described) != values.shape[1]:
        described = [{}] * values.shape[1]
    names = [_text(channel, "label") or _text(channel, "name") for channel in described]
    if not any(names) and len(settings.channels) == len(names):
        names = list(settings.channels)
    picks = [
        index
        for index, channel in enumerate(described)
        if is_eeg_label(names[index]) and is_eeg_label(_text(channel, "type"))
    ]
    if not any(names) and len(names) == _UNICORN_CHANNELS and timing.is_counter(values[:, 15]):
        picks = picks[:8]
    contents = Contents(
        np.ascontiguousarray(values.T[picks], dtype=float),
        sfreq,
        [names[index] for index in picks],
        [microvolts_per(_text(described[index], "unit")) for index in picks],
        gaps=gaps,
        synthetic=_text(description, "synthetic").lower() == "true",
    )
    for index, name in enumerate(names):
        if TRIGGER_NAME.fullmatch(name):
            contents.events += trigger_events(values[:, index].astype(float), sfreq)
    times = np.maximum.accumulate(timing.smoothed(times, gaps))
    for markers in _marker_streams([other for other in streams if other is not stream]):
        contents.events += _events(markers, times, sfreq)
    return contents


def _load(path: Path) -> list[Stream]:
    """pyxdf logs damage with a traceback, and carries on with what it could read."""
    damage: list[logging.LogRecord] = []
    logger = logging.getLogger("pyxdf.pyxdf")

    def divert(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            damage.append(record)
        return False

    logger.addFilter(divert)
    try:
        # Its own smoothing would spread a gap of under a second over the whole recording.
        streams, _ = pyxdf.load_xdf(path, dejitter_timestamps=False)
    except Exception as error:  # It fails in every way on a damaged file.
        raise TwinError(f"Cannot read {path} as XDF: {error}. Check that it is whole.") from None
    finally:
        logger.removeFilter(divert)
    if damage:
        _log.warning("%s is cut off or damaged; what could be read of it is used.", path.name)
    return list(streams)


def _eeg_stream(streams: list[Stream], path: Path, wanted: tuple[str, ...]) -> Stream:
    def known_as(stream: Stream) -> set[str]:
        return {_text(stream["info"], key).lower() for key in ("name", "type", "source_id")}

    signals = [s for s in streams if len(s["time_stamps"]) and not _holds_text(s)]
    named = [s for s in signals if known_as(s) & {name.lower() for name in wanted}]
    typed = [s for s in signals if _text(s["info"], "type").lower() in ("eeg", "exg")]
    unicorns = [s for s in signals if s["time_series"].shape[1] == _UNICORN_CHANNELS]
    found = named or typed or [s for s in unicorns if "data" in known_as(s)]
    if len(found) == 1:
        if wanted and not named:
            _log.warning("%s has no stream %s; its EEG stream is used.", path.name, wanted[0])
        return found[0]
    listed = "; ".join(
        f"{_text(s['info'], 'name')!r} (type {_text(s['info'], 'type')}, "
        + (f"{len(s['time_stamps'])} sample(s))" if len(s["time_stamps"]) else "empty)")
        for s in streams
    )
    raise TwinError(
        f"{path} has {'several EEG streams' if found else 'no EEG stream'}. "
        f"Its streams: {listed or 'none'}. To read one as EEG, name it with eeg.stream."
    )


def _marker_streams(streams: list[Stream]) -> list[Stream]:
    """Other streams of text are logs and echoes, unless they are all there is."""
    streams = [stream for stream in streams if len(stream["time_stamps"])]
    typed = [stream for stream in streams if _MARKER_TYPE.search(_text(stream["info"], "type"))]
    return typed or [stream for stream in streams if _holds_text(stream)]


def _events(markers: Stream, times: Floats, sfreq: float) -> list[Event]:
    series, stamps = markers["time_series"], markers["time_stamps"]
    chosen = list(range(len(stamps)))
    if _rate(markers) and not _holds_text(markers):
        chosen = [start for start, _ in runs_of(series[:, 0]) if series[start, 0]]
    onsets = np.searchsorted(times, stamps - 0.5 / sfreq)
    # A marker from before the EEG began, or from inside a gap, belongs to no sample.
    onsets[times[onsets.clip(max=len(times) - 1)] - stamps > max(0.5, 1 / sfreq)] = -1
    events = [Event(event_name(series[index][0]), int(onsets[index])) for index in chosen]
    return [event for event in events if event.label]


def _holds_text(stream: Stream) -> bool:
    return _text(stream["info"], "channel_format") == "string"


def _rate(stream: Stream) -> float:
    return float(_text(stream["info"], "nominal_srate") or 0)


def _child(element: Any, name: str) -> dict[str, Any]:
    found = (element.get(name) or [None])[0]
    return found if isinstance(found, dict) else {}


def _text(element: Any, name: str) -> str:
    found = (element.get(name) or [None])[0] if isinstance(element, dict) else None
    return found.strip() if isinstance(found, str) else ""
