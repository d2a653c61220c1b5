"""Pictures of EEG: traces, scalp maps, and class probabilities over time."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy import signal

from twin.arrays import Floats
from twin.eeg.montage import positions, standard_name
from twin.eeg.recording import Recording
from twin.reports.plots import COLOURS, INK, new_figure, origin_of, plain, plotted
from twin.tasks.wording import counted

Span = tuple[str, float, float]
"""A class, and when it starts and ends in seconds."""

_TELLING_CHANNELS = ("Fp1", "Fz", "C3", "Cz", "C4", "Pz", "O1")
_TRACE_SECONDS = 24
_RIM_HEIGHT = 0.06
_RHYTHM_BAND = (8, 30)


def _shade(axes: Any, spans: Sequence[Span], classes: Sequence[str]) -> None:
    for label, start, end in spans:
        colour = COLOURS[list(classes).index(label) % len(COLOURS)]
        axes.axvspan(start, end, color=colour, alpha=0.14, linewidth=0)


def _cued(times: Floats, spans: Sequence[Span]) -> list[str]:
    cued = np.full(len(times), "", object)
    for label, start, end in spans:
        cued[(times >= start) & (times < end)] = label
    return list(cued)


def _band(data: Floats, sfreq: float, band: tuple[float, float]) -> Floats:
    sections = signal.butter(
        4, (band[0], min(band[1], 0.45 * sfreq)), "band", fs=sfreq, output="sos"
    )
    return signal.sosfiltfilt(sections, data - data[:, :1])


def traces_figure(eeg: Recording, classes: Sequence[str]) -> Figure | None:
    first = max(0, eeg.events[0].onset - round(2 * eeg.sfreq)) if eeg.events else 0
    names = [standard_name(name) for name in eeg.channels]
    rows = [names.index(name) for name in _TELLING_CHANNELS if name in names]
    rows = rows if len(rows) >= 4 else list(range(min(8, len(names))))
    data = eeg.data[rows, first : first + round(_TRACE_SECONDS * eeg.sfreq)]
    if data.shape[1] < max(eeg.sfreq, 40):
        return None
    data = _band(data, eeg.sfreq, (1, 40))
    times = np.arange(data.shape[1]) / eeg.sfreq
    spacing = float(f"{max(9 * np.median(data.std(axis=1)), 1):.1g}")
    figure, axes = new_figure(origin_of(eeg.synthetic), 10, 3.4)
    offsets = -spacing * np.arange(len(rows))
    axes.plot(times, data.T + offsets, color=INK, linewidth=0.5)
    spans = [
        (e.label, (e.onset - first) / eeg.sfreq, (e.onset + e.duration - first) / eeg.sfreq)
        for e in eeg.events
        if e.onset < first + data.shape[1]
    ]
    traces = {f"{eeg.channels[row]}, µV": trace for row, trace in zip(rows, data, strict=True)}
    plotted(figure, "eeg-traces", {"seconds": times, "cue": _cued(times, spans), **traces})
    _shade(axes, spans, classes)
    for label, start, _ in spans:
        axes.text(start + 0.1, 1.15 * spacing, plain(label), fontsize=9, clip_on=True)
    axes.set_yticks(offsets, [plain(eeg.channels[row]) for row in rows])
    axes.set(xlim=(0, times[-1]), ylim=(offsets[-1] - spacing, 1.6 * spacing))
    axes.set_xlabel(f"Seconds (1–40 Hz; traces are {spacing:g} µV apart)")
    return figure


def scalp_figure(
    maps: Mapping[str, Floats], channels: Sequence[str], unit: str, origin: str
) -> Figure | None:
    """Maps on one diverging scale; None where too few electrodes have a known place."""
    import mne

    places = positions(channels)
    known = np.flatnonzero(np.isfinite(places[:, 0]))
    known = known[np.unique(places[known], axis=0, return_index=True)[1]]
    if len(known) < 4 or not maps:
        return None
    info = mne.create_info([str(row) for row in known], 100, "eeg")
    montage = {str(row): places[row] for row in known}
    info.set_montage(mne.channels.make_dig_montage(montage, coord_frame="head"))
    # Beyond a cap that stops short of the rim, a map would only invent peaks.
    reaches_rim = places[known, 2].min() < _RIM_HEIGHT
    limit = max(max(float(np.abs(values[known]).max()) for values in maps.values()), 1e-9)
    figure, axes = new_figure(origin, 10, 2.9, 1, len(maps), squeeze=False)
    by_map = {f"{title}: {unit}": values[known] for title, values in maps.items()}
    plotted(figure, "scalp-maps", {"channel": np.array(channels)[known], **by_map})
    for each, (title, values) in zip(axes[0], maps.items(), strict=True):
        image, _ = mne.viz.plot_topomap(
            values[known],
            info,
            axes=each,
            show=False,
            cmap="RdBu_r",
            vlim=(-limit, limit),
            contours=0,
            res=128,
            extrapolate="head" if reaches_rim else "local",
            sphere=(0, 0.015, 0, 0.1),
        )
        each.set_title(plain(title), fontsize=11)
    figure.colorbar(image, ax=axes[0], shrink=0.8, label=unit)
    return figure


def rhythm_figure(eeg: Recording, classes: Sequence[str]) -> Figure | None:
    """Each class's mu and beta power, against the time between trials."""
    if not eeg.events or len(eeg.channels) < 4:
        return None
    power = _band(eeg.data - eeg.data.mean(axis=0), eeg.sfreq, _RHYTHM_BAND) ** 2

    def level(start: int, end: int) -> Floats:
        return 10 * np.log10(power[:, max(start, 0) : max(end, 1)].mean(axis=1) + 1e-12)

    before = np.mean([level(e.onset - round(2 * eeg.sfreq), e.onset) for e in eeg.events], axis=0)
    maps = {}
    for name in classes:
        during = [
            level(e.onset + e.duration // 8, e.onset + e.duration)
            for e in eeg.events
            if e.label == name
        ]
        if during:
            maps[f"{name} ({counted(len(during), 'trial')})"] = np.mean(during, axis=0) - before
    return scalp_figure(
        maps, eeg.channels, "Change of 8–30 Hz power (dB)", origin_of(eeg.synthetic)
    )


def probabilities_figure(
    times: Floats, values: Floats, classes: Sequence[str], spans: Sequence[Span], origin: str
) -> Figure:
    figure, axes = new_figure(origin, 10, 2.9)
    by_class = {f"probability of {name}": values[:, at] for at, name in enumerate(classes)}
    plotted(figure, "probabilities", {"seconds": times, "cue": _cued(times, spans), **by_class})
    _shade(axes, spans, classes)
    # No line is drawn across the time for which a replayed recording waited.
    breaks = np.flatnonzero(np.diff(times) > 1.5) + 1
    times, values = np.insert(times, breaks, np.nan), np.insert(values, breaks, np.nan, axis=0)
    for index, name in enumerate(classes):
        colour = COLOURS[index % len(COLOURS)]
        axes.plot(times, values[:, index], color=colour, linewidth=1.3, label=plain(name))
    axes.set(ylim=(-0.02, 1.02), xlabel="Seconds into the trials", ylabel="Probability")
    axes.margins(x=0.005)
    axes.legend(ncols=len(classes), frameon=False, loc="lower left", bbox_to_anchor=(0, 0.98))
    return figure
