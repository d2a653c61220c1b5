"""From a recording to filtered epochs around its stimuli, and from their average to a peak."""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import interpolate, signal

from twin.analysis.evoked.settings import P300Settings
from twin.arrays import Floats
from twin.decoding.trials import unbroken_parts
from twin.eeg.filters import band_pass
from twin.eeg.montage import channel_key, match_channels, positions
from twin.eeg.recording import Recording
from twin.errors import TwinError

TIMES_MS = np.arange(-200.0, 801, 2)
"""Every epoch is brought to these, whatever its recording's rate."""
WINDOW_MS = (200, 500)
_USUAL_CHANNELS = ("O1", "O2", "Pz")
_LEAST_SFREQ = 32
_FLAT_UV = 1e-6
_log = logging.getLogger(__name__)


def choose_channels(wanted: Sequence[str], available: Sequence[str]) -> tuple[str, ...]:
    if wanted:
        return tuple(available[row] for row in dict.fromkeys(match_channels(wanted, available)))
    held = {channel_key(name): name for name in available}
    chosen = [held[name] for name in _USUAL_CHANNELS if name in held]
    if not chosen:
        forward = positions([*available, "Cz"])[:, 1]
        behind = [row for row in np.argsort(forward[:-1]) if forward[row] <= forward[-1]]
        chosen = [available[row] for row in sorted(behind[: len(_USUAL_CHANNELS)])]
    if not chosen:
        raise TwinError(
            f"None of {', '.join(available)} is known to lie at the back of the head, where the "
            "P300 is measured. Choose some with analysis.channels."
        )
    if missing := [name for name in _USUAL_CHANNELS if name not in held]:
        _log.warning(
            "The EEG has no %s, so the P300 is measured at %s. analysis.channels chooses others.",
            *(", ".join(missing), ", ".join(chosen)),
        )
    return tuple(chosen)


def cut_epochs(recording: Recording, channels: Sequence[str], settings: P300Settings) -> Floats:
    """Stimuli × channels × TIMES_MS, in µV from the level before the stimulus.

    An epoch that is rejected, or cut by a gap, is all NaN, so that the rest keep their places.
    """
    sfreq = recording.sfreq
    if sfreq < _LEAST_SFREQ or settings.band[0] > sfreq / 4:
        raise TwinError(
            f"{recording.name}, at {sfreq:g} Hz, is too slow for this analysis. Check eeg.sfreq "
            "and analysis.band."
        )
    # Run forwards and backwards, this is of fourth order and delays nothing.
    sections = band_pass(settings.band, sfreq, order=2)
    offsets = np.arange(np.floor(TIMES_MS[0] * sfreq / 1000), TIMES_MS[-1] * sfreq / 1000 + 1)
    data = recording.data[match_channels(channels, recording.channels)].astype(float)
    if (flat := np.ptp(data, axis=1) < _FLAT_UV).any():
        raise TwinError(
            f"{channels[int(flat.argmax())]} is flat in {recording.name}. Leave it out of "
            "analysis.channels."
        )
    epochs = np.full((len(recording.events), len(channels), len(TIMES_MS)), np.nan)
    done = 0
    for part in unbroken_parts(replace(recording, data=data)):
        onsets, length = np.sort([event.onset for event in part.events]), part.data.shape[1]
        whole = np.flatnonzero((onsets + offsets[0] >= 0) & (onsets + offsets[-1] < length))
        if len(whole):
            padding = min(length - 1, round(3 * sfreq / settings.band[0]))
            filtered = signal.sosfiltfilt(sections, part.data, padtype="even", padlen=padding)
            for index in whole:
                samples = filtered[:, onsets[index] + offsets.astype(int)]
                spline = interpolate.CubicSpline(1000 * offsets / sfreq, samples, axis=1)
                epochs[done + index] = spline(TIMES_MS)
        done += len(onsets)
    epochs -= epochs[..., TIMES_MS <= 0].mean(axis=2, keepdims=True)
    if settings.reject:
        epochs[np.abs(epochs).max(axis=(1, 2)) > settings.reject] = np.nan
    return epochs


def peak(wave: Floats) -> tuple[float, float]:
    """µV and ms of the most positive peak in the window; of its higher edge if it has none."""
    inside = np.flatnonzero((WINDOW_MS[0] <= TIMES_MS) & (WINDOW_MS[1] >= TIMES_MS))
    peaks = np.intersect1d(signal.find_peaks(wave)[0], inside)
    best = max(peaks if len(peaks) else inside, key=lambda index: wave[index])
    return float(wave[best]), float(TIMES_MS[best])
