"""What a stream's columns hold, from its description or else from the settings."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from hardware.continuity import Layout
from hardware.lsl.finding import about
from twin.arrays import Floats
from twin.eeg.dense_caps import at_sites, is_numbered
from twin.eeg.devices import recognise
from twin.eeg.montage import channel_key, is_eeg_label, standard_name
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.units import microvolts_per

_SKIPPED = "-"
_PLAUSIBLE = (0.1, 300)
"""µV by which EEG usually changes from one sample to the next."""
_log = logging.getLogger(__name__)


class _Description:
    def __init__(self, info: Any, settings: EEGSettings) -> None:
        self.info, self.name, self.count = info, info.name(), info.channel_count()
        try:
            root = ElementTree.fromstring(info.as_xml())
        except (ElementTree.ParseError, UnicodeError):
            root = ElementTree.Element("info")
        entries = root.findall("desc/channels/channel")
        if len(entries) != self.count:  # There is no telling which entry is for which column.
            entries = [ElementTree.Element("channel")] * self.count
        labels = [_text(entry, "label") or _text(entry, "name") for entry in entries]
        found = recognise(labels, about(info), [_text(entry, "type") for entry in entries])
        self.device, self.eeg = found.device, list(found.eeg)
        self.own_labels = list(found.labels)
        self.labels = list(found.labels)
        own = [self.labels[column] for column in self.eeg]
        wanted = set(map(channel_key, settings.channels))
        if len(settings.channels) not in (self.count, len(own)) or wanted <= set(
            map(channel_key, own)
        ):
            sites = at_sites(own, settings.montage, f"The stream {self.name!r}")
            for column, site in zip(self.eeg, sites, strict=True):
                self.labels[column] = site
            self.names_electrodes = any(map(standard_name, sites))
        else:  # A numbered cap's C3 names no electrode.
            self.names_electrodes = any(map(standard_name, own)) and not is_numbered(own)
        self.units = [_text(entry, "unit") for entry in entries]
        self.synthetic = _text(root, "desc/synthetic").lower() == "true"


def layouts_of(infos: Sequence[Any], settings: EEGSettings) -> list[Layout]:
    """The layout of each stream, given its full `StreamInfo`."""
    streams = [_Description(info, settings) for info in infos]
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


def with_unit_settled(layout: Layout, rows: Floats, given: float | None) -> Layout:
    """The stream's unit holds, even against eeg.unit, unless these samples belie it."""
    changes = np.abs(np.diff(rows[:, layout.columns].astype(float), axis=0)) * layout.microvolts
    changes = changes[changes > 0]
    step = float(np.median(changes)) if changes.size else _PLAUSIBLE[0]
    if not given:
        if step < _PLAUSIBLE[0] / 2:  # Too much may be only hum on loose electrodes.
            raise TwinError(
                f"The stream {layout.name!r} does not state its unit, and its values are too small "
                "for the µV that its device usually sends. Set eeg.unit to V or mV."
            )
        return layout
    if not _PLAUSIBLE[0] <= step <= _PLAUSIBLE[1]:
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
        own, names = names[:share], names[share:]
        columns = list(range(share))
        # A counter or clock that comes first is passed over, unless every column is named.
        misplaced = any(_is_kept(name) and at not in stream.eeg for at, name in enumerate(own))
        if misplaced and share <= len(stream.eeg):
            columns = stream.eeg[:share]
        elif misplaced and share < stream.count:
            raise TwinError(
                f"eeg.channels has {share} names for {stream.name!r}, which has only "
                f"{len(stream.eeg)} EEG channels. Give a name for each, in order."
            )
        for column, name in zip(columns, own, strict=True):
            stream.labels[column] = name
        stream.eeg = [column for column in columns if _is_kept(stream.labels[column])]


def _is_kept(name: str) -> bool:
    return name != _SKIPPED and is_eeg_label(name)


def _keep_only(streams: list[_Description], names: Sequence[str]) -> None:
    if not all(standard_name(name) for name in names if name != _SKIPPED):
        pairs = [pair for s in streams for pair in zip(s.own_labels, s.labels, strict=True)]
        sites = {channel_key(own): site for own, site in pairs}
        names = [sites.get(channel_key(name), name) for name in names]
    labels = [label for stream in streams for label in stream.labels]
    known, wanted = set(map(channel_key, labels)), set(map(channel_key, names))
    if missing := [name for name in names if name != _SKIPPED and channel_key(name) not in known]:
        raise TwinError(
            f"eeg.channels names {', '.join(missing)}, but the stream has {', '.join(labels)}. "
            "It names its own electrodes: choose among them, or leave eeg.channels out."
        )
    for stream in streams:
        stream.eeg = [at for at in stream.eeg if channel_key(stream.labels[at]) in wanted]


def _layout(stream: _Description, settings: EEGSettings) -> Layout:
    if stream.info.channel_format() == 3:  # cf_string
        raise TwinError(f"The stream {stream.name!r} carries text, not EEG. Check eeg.stream.")
    if stream.eeg and not any(stream.labels[column] for column in stream.eeg):
        raise TwinError(
            f"The stream {stream.name!r} does not name its {stream.count} channels. Name the "
            f"electrodes in order with eeg.channels. {stream.device.advice}".strip()
        )
    sfreq = stream.info.nominal_srate() or settings.sfreq
    if not sfreq:
        raise TwinError(f"The stream {stream.name!r} does not state its rate. Set eeg.sfreq.")
    if settings.sfreq and settings.sfreq != sfreq:
        _log.warning("The stream %r states %g Hz, so eeg.sfreq is not used.", stream.name, sfreq)
    columns = [column for column in stream.eeg if stream.labels[column]]
    if not columns:
        raise TwinError(
            f"The stream {stream.name!r} has no EEG among {', '.join(stream.labels)}. "
            "Check eeg.stream and eeg.channels."
        )
    counters = [
        column
        for column, labels in enumerate(zip(stream.own_labels, stream.labels, strict=True))
        if any("counter" in label.lower() for label in labels) and column not in columns
    ]
    unstated = not all(_microvolts(stream.units[column]) for column in columns)
    return Layout(
        stream.name,
        float(sfreq),
        tuple(standard_name(stream.labels[i]) or stream.labels[i] for i in columns),
        tuple(columns),
        _scales(stream, columns, settings.unit),
        next(iter(counters), None),
        stream.synthetic,
        unit_assumed=unstated and not settings.unit,
    )


def _scales(stream: _Description, columns: list[int], unit: str | None) -> tuple[float, ...]:
    unstated = all(stream.units[column].lower() in ("", "unknown", "n/a") for column in columns)
    given = microvolts_per(unit or (stream.device.unit if unstated else ""))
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
