"""XDF, as LabRecorder and twin write it: one EEG stream, and events from the marker streams."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyxdf

from twin.arrays import Floats
from twin.eeg.devices import carries_eeg, describe_stream, recognise
from twin.eeg.labels import class_of, labels_for
from twin.eeg.readers import timing
from twin.eeg.readers.contents import Contents, check_size, runs_of
from twin.eeg.readers.events import Source, channel_events, merged, zero_is_named
from twin.eeg.recording import Event
from twin.eeg.xdf_salvage import is_from_a_run, salvage
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.settings.labels import event_name
from twin.units import microvolts_per

Stream = dict[str, Any]

_MARKER_TYPE = re.compile(r"marker|event|trigger|stim", re.IGNORECASE)
_SHORTEST_HOLD = 4
"""Samples. A stream that repeats its values for longer sends a state, and not markers."""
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

    described = _channels(stream)
    names = [_label(channel) for channel in described]
    if not any(names) and len(settings.channels) == len(names):
        names = list(settings.channels)
    looks = [] if any(names) else [timing.look_of(row[:5000].astype(float)) for row in values.T]
    found = recognise(names, _about(stream), [_text(each, "type") for each in described], looks)
    picks = list(found.eeg)
    contents = Contents(
        np.ascontiguousarray(values.T[picks], dtype=float),
        sfreq,
        [found.labels[index] for index in picks],
        [microvolts_per(_text(described[index], "unit")) for index in picks],
        gaps=gaps,
        synthetic=_text(_child(stream["info"], "desc"), "synthetic").lower() == "true",
    )
    mapping = labels_for(path, settings.labels)
    # A channel may be known for a marker by its type alone.
    labels = [
        "Marker" if _MARKER_TYPE.match(_text(each, "type")) and not found.device.markers else label
        for each, label in zip(described, found.labels, strict=True)
    ]
    labels = [
        o if found.device.holds_events(o) else n for o, n in zip(found.labels, labels, strict=True)
    ]
    channels = list(zip(labels, values.T, strict=True))
    sources = channel_events(channels, found.device, sfreq, zero_is_named(mapping))
    times = np.maximum.accumulate(timing.smoothed(times, gaps))
    by_name: dict[str, list[Event]] = {}  # A sender that was restarted has several streams.
    lesser: list[Source] = []
    for markers in _marker_streams([other for other in streams if other is not stream], mapping):
        _warn_of_other_clock(markers, times, path)
        (_, first), *extra = _marker_channels(markers, times, sfreq)
        by_name.setdefault(_text(markers["info"], "name"), []).extend(first)
        lesser += extra
    contents.events = merged([*sources, *by_name.items()], lesser)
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
        mended = salvage(path) if is_from_a_run(path) else None
        # Its own smoothing would spread a gap of under a second over the whole recording.
        streams, _ = pyxdf.load_xdf(mended.file if mended else path, dejitter_timestamps=False)
    except Exception as error:  # It fails in every way on a damaged file.
        raise TwinError(f"Cannot read {path} as XDF: {error}. Check that it is whole.") from None
    finally:
        logger.removeFilter(divert)
    if damage or mended:
        _log.warning("%s is cut off or damaged; what could be read of it is used.", path.name)
    return list(streams)


def _eeg_stream(streams: list[Stream], path: Path, wanted: tuple[str, ...]) -> Stream:
    def known_as(stream: Stream) -> set[str]:
        return {_text(stream["info"], key).lower() for key in ("name", "type", "source_id")}

    signals = [s for s in streams if len(s["time_stamps"]) and not _holds_text(s)]
    named = [s for s in signals if known_as(s) & {name.lower() for name in wanted}]
    typed = [s for s in signals if _text(s["info"], "type").lower() in ("eeg", "exg")]
    found = (
        named or typed or [s for s in signals if carries_eeg(_text(s["info"], "type"), _about(s))]
    )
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


def _marker_streams(streams: list[Stream], mapping: Mapping[str, str]) -> list[Stream]:
    """Other streams of text are logs and echoes, unless they are all there is or name classes."""

    def classes_in(stream: Stream) -> set[str | None]:
        labels = {event_name(row[0]) for row in stream["time_series"]}
        return {class_of(label, mapping) for label in labels} - {None}

    streams = [stream for stream in streams if len(stream["time_stamps"])]
    typed = [stream for stream in streams if _MARKER_TYPE.search(_text(stream["info"], "type"))]
    others = [
        stream
        for stream in streams
        if not any(stream is each for each in typed)
        if _holds_text(stream) or _MARKER_TYPE.search(_text(stream["info"], "name"))
        if _holds_text(stream) or not np.any(stream["time_series"][:, 0] % 1)
    ]
    if not typed or not others:
        return typed or others
    known = set[str | None]().union(*map(classes_in, typed))
    return typed + [stream for stream in others if classes_in(stream) - known]


def _marker_channels(markers: Stream, times: Floats, sfreq: float) -> list[Source]:
    """The events in each channel of a marker stream, less channels that time or count them."""
    stamps, rate = markers["time_stamps"], _rate(markers)
    onsets = timing.samples_at(stamps, times, sfreq).tolist()
    # Many a stream states a rate, and yet sends only when something happens.
    regular = rate and len(stamps) > 1 and len(stamps) > rate * (stamps[-1] - stamps[0]) / 2
    sources: list[Source] = []
    for index, channel in enumerate(_channels(markers)):
        if _holds_text(markers):
            cells = np.array([row[index] for row in markers["time_series"]], dtype=object)
        else:
            cells = markers["time_series"][:, index]
        runs = runs_of(cells)
        chosen = list(range(len(cells)))
        idle = np.isin(cells, ("", "0")) if _holds_text(markers) else np.nan_to_num(cells) == 0
        if regular and (idle.mean() > 0.5 or len(cells) > _SHORTEST_HOLD * len(runs)):
            chosen = [start for start, _ in runs if not idle[start]]
        elif rate and not _holds_text(markers):
            chosen = np.flatnonzero(~idle).tolist()
        events = [Event(event_name(cells[row]), onsets[row]) for row in chosen]
        events = [event for event in events if event.label not in ("", "nan")]
        name = _label(channel) or f"Ch{index + 1}"
        if len(_channels(markers)) == 1 or not _times_or_counts(name, events):
            sources.append((name, events))
    return sources or [("", [])]


def _times_or_counts(name: str, events: list[Event]) -> bool:
    try:
        values = np.array([float(event.label) for event in events])
    except ValueError:
        return False
    rising = len(values) > 8 and bool(np.all(np.diff(values) > 0))
    return timing.is_time_name(name) or rising or bool(np.any(values > 1e9))


def _warn_of_other_clock(markers: Stream, times: Floats, path: Path) -> None:
    stamps = markers["time_stamps"]
    if stamps.min() > times[-1] + 1 or stamps.max() < times[0] - 1:
        _log.warning(
            "%s: the markers of %r are stamped %.0f to %.0f s, and the EEG %.0f to %.0f s. If they "
            "were recorded together, one of the senders does not use LSL's clock.",
            *(path.name, _text(markers["info"], "name")),
            *(stamps.min(), stamps.max(), times[0], times[-1]),
        )


def _channels(stream: Stream) -> list[dict[str, Any]]:
    count = len(stream["time_series"][0])
    described = _child(_child(stream["info"], "desc"), "channels").get("channel") or []
    return list(described) if len(described) == count else [{}] * count


def _label(channel: dict[str, Any]) -> str:
    return _text(channel, "label") or _text(channel, "name")


def _about(stream: Stream) -> str:
    name, kind, source = (_text(stream["info"], key) for key in ("name", "type", "source_id"))
    return describe_stream(name, kind, source, len(stream["time_series"][0]), _rate(stream))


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
