"""The checks that every recording passes, whatever its format: names, unit and missing values."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np

from twin.arrays import Floats
from twin.eeg.dense_caps import at_sites
from twin.eeg.montage import channel_key, is_eeg_label, standard_name
from twin.eeg.readers.contents import Contents, runs_of
from twin.eeg.recording import Event, Recording
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings
from twin.units import microvolts_per

_PLAUSIBLE = (0.1, 100_000.0)
"""µV that EEG may move by in 40 ms. It is usually 3 to 50; a loose electrode gives thousands."""
_SURELY_VOLTS = (1e-7, 5e-4)
_DOUBTFUL = 2_000.0
_LONGEST_BRIDGE = 0.1
"""Seconds of missing values that are filled in. Anything longer becomes a gap."""
_log = logging.getLogger(__name__)


def checked(contents: Contents, path: Path, settings: EEGSettings, own_labels: bool) -> Recording:
    if not contents.data.shape[1]:
        raise TwinError(f"{path} holds no samples. Copy or export the recording again.")
    if not 0 < contents.sfreq < np.inf:
        raise TwinError(f"{path} gives its rate as {contents.sfreq:g} Hz. Export it again.")
    if settings.sfreq and not np.isclose(settings.sfreq, contents.sfreq, rtol=1e-3):
        _log.warning("%s says it is at %g Hz, so eeg.sfreq is not used.", path.name, contents.sfreq)
    _name_channels(contents, path, settings, own_labels)
    if contents.channels:
        _mend_missing_values(contents, path)
        _convert_to_microvolts(contents, path, settings.unit)
    n_samples = contents.data.shape[1]
    gaps = sorted({int(gap) for gap in contents.gaps if 0 < gap < n_samples})
    if gaps:
        _log.warning(
            "%s has %d gap(s), the first at %.1f s. Filters start afresh after each.",
            *(path.name, len(gaps), gaps[0] / contents.sfreq),
        )
    events = [
        event if 0 <= event.onset < n_samples else Event(event.label, n_samples)
        for event in contents.events
    ]
    return Recording(
        contents.data,
        float(contents.sfreq),
        tuple(contents.channels),
        tuple(sorted(events, key=lambda event: event.onset)),
        tuple(gaps),
        path.name,
        contents.synthetic,
        bads=tuple(contents.channels[row] for row in sorted(contents.bads)),
    )


def _name_channels(contents: Contents, path: Path, settings: EEGSettings, own_labels: bool) -> None:
    given = settings.channels
    own = [name or f"Ch{index + 1}" for index, name in enumerate(contents.channels)]
    wanted = [channel_key(name) for name in given if is_eeg_label(name)]
    keys = [channel_key(name) for name in own]
    renames = len(given) == len(own) and not set(wanted) <= set(keys)
    sites = own if renames else at_sites(own, settings.montage, path.name)
    contents.channels = own if own_labels else sites
    if sites != own and (all(map(standard_name, wanted)) or not set(wanted) <= set(keys)):
        keys = [channel_key(name) for name in sites]
    if wanted and set(wanted) <= set(keys):
        contents.keep_channels([keys.index(key) for key in wanted])
    elif given and len(given) == len(own):
        if any(
            standard_name(a) not in (None, standard_name(b))
            for a, b in zip(own, given, strict=True)
        ):
            _log.warning("eeg.channels replaces the names in %s: %s.", path.name, ", ".join(own))
        contents.channels = list(given)
        contents.keep_channels([index for index, name in enumerate(given) if is_eeg_label(name)])
    elif given:
        raise TwinError(
            f"eeg.channels has {len(given)} names, but {path} has {len(own)} EEG channels "
            f"({', '.join(own)}). Give a name for each, in order; `unused` leaves one out."
        )
    elif not own:
        _log.warning("%s has no EEG channels, only other signals.", path.name)
    elif not any(map(standard_name, sites)):
        _log.warning(
            "%s does not say where its %d electrodes were. Name them in order with eeg.channels.",
            *(path.name, len(own)),
        )
    counts = Counter(contents.channels)
    if repeated := [name for name, count in counts.items() if count > 1]:
        _log.warning("%s has several channels named %s.", path.name, ", ".join(repeated))
        numbers = {name: iter(range(counts[name])) for name in repeated}
        contents.channels = [
            f"{name}-{next(numbers[name])}" if name in numbers else name
            for name in contents.channels
        ]


def _mend_missing_values(contents: Contents, path: Path) -> None:
    missing = ~np.isfinite(contents.data)
    if not missing.any():
        return
    shares = missing.mean(axis=1)
    if shares.min() == 1:
        raise TwinError(f"{path} holds only missing values (NaN). Export the recording again.")
    usable = (shares <= shares.min() + 0.2) & (shares < 1)
    if not usable.all():
        names = ", ".join(np.array(contents.channels)[~usable])
        _log.warning("%s: left out %s, for too many missing values (NaN).", path.name, names)
        contents.keep_channels(np.flatnonzero(usable).tolist())
        missing = missing[usable]
    holes = np.asarray(missing.any(axis=0))
    if not holes.any():
        return
    for row, absent in zip(contents.data, missing, strict=True):
        # The last good value stands in: interpolating would bring later samples forward.
        row[:] = row[np.maximum.accumulate(np.where(absent, absent.argmin(), np.arange(len(row))))]
    kept = np.ones(len(holes), dtype=bool)
    for start, end in runs_of(holes):
        if holes[start] and end - start > _LONGEST_BRIDGE * contents.sfreq:
            kept[start:end] = False
            contents.gaps.append(end)
    if not kept.any():
        raise TwinError(f"Every sample of {path} has a missing value (NaN). Export it again.")
    _log.warning(
        "%s has missing values (NaN) in %s, first at %.2f s: %d sample(s) repeat the one before, "
        "and %d in longer stretches are cut out.",
        path.name,
        ", ".join(np.array(contents.channels)[missing.any(axis=1)]),
        holes.argmax() / contents.sfreq,
        (holes & kept).sum(),
        (~kept).sum(),
    )
    _cut(contents, kept)


def _cut(contents: Contents, kept: np.ndarray) -> None:
    before = np.concatenate([[0], np.cumsum(kept)])

    def moved(event: Event) -> Event:
        if not 0 <= event.onset < len(kept) or not kept[event.onset]:
            return Event(event.label, -1)
        end = event.onset + event.duration
        removed = (
            min(end, len(kept)) - event.onset - (before[min(end, len(kept))] - before[event.onset])
        )
        return Event(event.label, int(before[event.onset]), int(event.duration - removed))

    contents.data = contents.data[:, kept]
    contents.events = [moved(event) for event in contents.events]
    contents.gaps = [int(before[gap]) for gap in contents.gaps if 0 < gap < len(kept)]


def _convert_to_microvolts(contents: Contents, path: Path, unit: str | None) -> None:
    swings = np.array([_swing(row, contents.sfreq) for row in contents.data])
    if flat := [name for name, swing in zip(contents.channels, swings, strict=True) if not swing]:
        _log.warning("%s has flat channels: %s.", path.name, ", ".join(flat))
    given = microvolts_per(unit) if unit else None
    stated = [scale for scale in contents.scales if scale]
    fallback = given or (Counter(stated).most_common(1)[0][0] if stated else 1.0)
    scales = np.array([scale or fallback for scale in contents.scales])

    def typical() -> float:
        return float(np.median((swings * scales)[swings > 0])) if swings.any() else 1.0

    plausible = _PLAUSIBLE[0] <= typical() <= _PLAUSIBLE[1]
    if given and not (plausible and typical() <= _DOUBTFUL):
        scales[:] = given
    elif given and (scales != given).any():
        _log.warning("%s states a unit that fits its values, so eeg.unit is not used.", path.name)
    elif not stated and not given and _SURELY_VOLTS[0] < typical() < _SURELY_VOLTS[1]:
        _log.warning("%s states no unit; its values can only be volts (eeg.unit=V).", path.name)
        scales[:] = 1e6
    if not _PLAUSIBLE[0] <= typical() <= _PLAUSIBLE[1]:
        taken = {1e6: "volts", 1e3: "millivolts", 1e-3: "nanovolts"}.get(scales[0], "microvolts")
        raise TwinError(
            f"Read as {taken}, the signal in {path} moves by {typical():.2g} µV, where EEG moves "
            "by about 10. Give the unit of its values with eeg.unit=V, mV, uV or nV."
        )
    if typical() > _DOUBTFUL:
        _log.warning(
            "%s moves by %.0f µV, far more than EEG does. If its unit is wrong, set eeg.unit.",
            *(path.name, typical()),
        )
    contents.data *= scales[:, None]


def _swing(row: Floats, sfreq: float) -> float:
    """The usual change over 40 ms, which neither an offset nor a transient affects; 0 if flat."""
    # 40 ms is two cycles of 50 Hz hum, which therefore does not count.
    lag = min(max(round(0.04 * sfreq), 1), max(len(row) // 2, 1))
    stride = max(len(row) // 5_000, 1)
    changes = np.abs(row[lag::stride] - row[:-lag:stride])
    return float(np.median(changes[changes > 0]) if changes.any() else np.ptp(row))
