"""What a stream's columns hold, from its description or else from the settings."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from hardware.lsl.finding import is_unicorn
from twin.arrays import Floats
from twin.eeg.montage import CAPS, channel_key, is_eeg_label, standard_name
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.units import microvolts_per

_UNICORN_COUNTER = 15
_EEG_TYPES = ("", "eeg", "exg", "data", "signal", "unknown")
_SKIPPED = "-"
_PLAUSIBLE = (0.1, 300)
"""µV by which EEG usually changes from one sample to the next."""
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Layout:
    name: str
    sfreq: float
    channels: tuple[str, ...]
    columns: tuple[int, ...]
    """Where each of the channels stands in a sample."""
    microvolts: tuple[float, ...]
    """µV for each unit, by channel."""
    counter: int | None = None
    """The column that numbers the samples."""
    synthetic: bool = False


class _Description:
    def __init__(self, info: Any) -> None:
        self.info, self.name, self.count = info, info.name(), info.channel_count()
        try:
            root = ElementTree.fromstring(info.as_xml())
        except (ElementTree.ParseError, UnicodeError):
            root = ElementTree.Element("info")
        entries = root.findall("desc/channels/channel")
        if len(entries) != self.count:  # There is no telling which entry is for which column.
            entries = [ElementTree.Element("channel")] * self.count
        self.labels = [_text(entry, "label") or _text(entry, "name") for entry in entries]
        self.types = [_text(entry, "type").lower() for entry in entries]
        self.units = [_text(entry, "unit") for entry in entries]
        self.synthetic = _text(root, "desc/synthetic").lower() == "true"
        self.names_electrodes = any(map(standard_name, self.labels))


def layouts_of(infos: Sequence[Any], settings: EEGSettings) -> list[Layout]:
    """The layout of each stream, given its full `StreamInfo`."""
    streams = [_Description(info) for info in infos]
    if unnamed := [stream for stream in streams if not stream.names_electrodes]:
        _name_columns(unnamed, settings.channels)
    elif settings.channels:
        _keep_only(streams, settings.channels)
    layouts = [_layout(stream, settings) for stream in streams]
    keys = [channel_key(name) for layout in layouts for name in layout.channels]
    if twice := sorted({key for key in keys if keys.count(key) > 1}):
        raise TwinError(
            f"{', '.join(twice)} would come twice from {', '.join(s.name for s in streams)}. Give "
            "each electrode its own name, in the amplifier's program or in eeg.channels."
        )
    return layouts


def with_unit_settled(layout: Layout, rows: Floats, given: float) -> Layout:
    """Where eeg.unit and the stream disagree, the stream holds unless these samples belie it."""
    changes = np.abs(np.diff(rows[:, layout.columns].astype(float), axis=0)) * layout.microvolts
    changes = changes[changes > 0]
    if changes.size and not _PLAUSIBLE[0] <= np.median(changes) <= _PLAUSIBLE[1]:
        return replace(layout, microvolts=(given,) * len(layout.columns))
    _log.warning("The stream %r states its own unit, so eeg.unit is not used.", layout.name)
    return layout


def _name_columns(streams: list[_Description], names: Sequence[str]) -> None:
    """Share the names out: one for every column, or equally for each stream's first columns."""
    if not names:
        return
    shares = [stream.count for stream in streams]
    if len(names) != sum(shares):
        each, left_over = divmod(len(names), len(streams))
        if left_over or each > min(shares):
            raise TwinError(
                f"eeg.channels has {len(names)} names, which does not fit "
                f"{' and '.join(f'the {s.count} channels of {s.name!r}' for s in streams)}. "
                f"Name every channel in order, with {_SKIPPED} for those to leave out."
            )
        shares = [each] * len(streams)
    for stream, share in zip(streams, shares, strict=True):
        stream.labels = [*names[:share], *[_SKIPPED] * (stream.count - share)]
        stream.types = [""] * stream.count
        names = names[share:]


def _keep_only(streams: list[_Description], names: Sequence[str]) -> None:
    labels = [label for stream in streams for label in stream.labels]
    known, wanted = set(map(channel_key, labels)), set(map(channel_key, names))
    if missing := [name for name in names if name != _SKIPPED and channel_key(name) not in known]:
        raise TwinError(
            f"eeg.channels names {', '.join(missing)}, but the stream has {', '.join(labels)}. "
            "It names its own electrodes: choose among them, or leave eeg.channels out."
        )
    for stream in streams:
        stream.types = [
            kind if channel_key(label) in wanted else _SKIPPED
            for label, kind in zip(stream.labels, stream.types, strict=True)
        ]


def _layout(stream: _Description, settings: EEGSettings) -> Layout:
    if stream.info.channel_format() == 3:  # cf_string
        raise TwinError(f"The stream {stream.name!r} carries text, not EEG. Check eeg.stream.")
    if not any(stream.labels):
        usual = f" A Unicorn's are eeg.channels={','.join(CAPS['unicorn8'])} with eeg.unit=uV."
        raise TwinError(
            f"The stream {stream.name!r} does not name its {stream.count} channels. Name the "
            f"electrodes in order with eeg.channels.{usual if is_unicorn(stream.info) else ''}"
        )
    sfreq = stream.info.nominal_srate() or settings.sfreq
    if not sfreq:
        raise TwinError(f"The stream {stream.name!r} does not state its rate. Set eeg.sfreq.")
    if settings.sfreq and settings.sfreq != sfreq:
        _log.warning("The stream %r states %g Hz, so eeg.sfreq is not used.", stream.name, sfreq)
    columns = [
        column
        for column, (label, kind) in enumerate(zip(stream.labels, stream.types, strict=True))
        if label not in ("", _SKIPPED) and kind in _EEG_TYPES and is_eeg_label(label)
    ]
    if not columns:
        raise TwinError(
            f"The stream {stream.name!r} has no EEG among {', '.join(stream.labels)}. "
            "Check eeg.stream and eeg.channels."
        )
    counters = [i for i, label in enumerate(stream.labels) if "counter" in label.lower()]
    return Layout(
        stream.name,
        float(sfreq),
        tuple(standard_name(stream.labels[i]) or stream.labels[i] for i in columns),
        tuple(columns),
        _scales(stream, columns, settings.unit),
        next(iter(counters), _UNICORN_COUNTER if is_unicorn(stream.info) else None),
        stream.synthetic,
    )


def _scales(stream: _Description, columns: list[int], unit: str | None) -> tuple[float, ...]:
    given = microvolts_per(unit) if unit else None
    scales = [_microvolts(stream.units[column]) or given or 0.0 for column in columns]
    if not all(scales):
        stated = stream.units[columns[scales.index(0)]]
        problem = f"is in {stated!r}, which is no voltage" if stated else "does not state its unit"
        raise TwinError(
            f"The stream {stream.name!r} {problem}. Set eeg.unit to V, mV, uV or nV; "
            "most amplifiers send uV."
        )
    return tuple(scales)


def _microvolts(unit: str) -> float | None:
    if re.fullmatch(r"0|-[369]", unit):  # MNE-LSL writes the power of ten of a volt.
        return 10.0 ** (int(unit) + 6)
    return microvolts_per(unit)


def _text(element: ElementTree.Element, path: str) -> str:
    return (element.findtext(path) or "").strip()
