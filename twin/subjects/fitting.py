"""Measures a person's spectrum, spatial covariance and response to imagery.

In each band the covariance is split into components, each with its own spectrum. In the mu and
beta bands, some of them are cortical sources, which beamformers on the head model find.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import signal

from twin.arrays import Floats
from twin.decoding.channels import varying_channels
from twin.decoding.trials import common_channels, conform
from twin.eeg.montage import standard_name
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.settings.subjects import SubjectSettings
from twin.subjects import fitting_artifacts
from twin.subjects.brain import SITES, USUAL_ERD, ErdProfile, is_beta
from twin.subjects.fitted import (
    BAND_EDGES,
    BETA_BAND,
    FITTED_SITES,
    MU_BAND,
    SOURCES,
    SPACING_HZ,
    FittedSubject,
    band_of,
)
from twin.subjects.head import Cap, head_for
from twin.subjects.measures import BASELINE, HANDS, TASK, epochs, filtered
from twin.subjects.traits import Traits

LEAST_TRIALS = 6
_CHANNEL_RANGE = (3, 160)
_LOWEST_SFREQ, _HIGHEST_SFREQ = 100, 250
_SHORTEST_PART = 10.0
_BEAMFORMER_LOADING = 0.05
_RANK_FLOOR = 1e-7

_log = logging.getLogger(__name__)


def prepare(recordings: Sequence[Recording]) -> list[Recording]:
    """Unbroken runs on the live 10-05 electrodes that all recordings have, at one whole rate."""
    shared = common_channels(recordings)
    named = {standard_name(name): name for name in reversed(varying_channels(recordings, shared))}
    kept = [name for name in shared if standard_name(name) and name in named.values()]
    fewest, most = _CHANNEL_RANGE
    if not fewest <= len(kept) <= most:
        raise TwinError(
            f"Fitting takes {fewest} to {most} electrodes with 10-05 names, such as C3; the "
            f"recordings share {len(kept)}. If they have no names, give them with eeg.channels."
        )
    if dropped := [name for name in shared if name not in kept]:
        _log.warning("Left out, as flat or of unknown position: %s.", ", ".join(dropped))
    sfreq = min(round(min(each.sfreq for each in recordings)), _HIGHEST_SFREQ)
    if sfreq < _LOWEST_SFREQ:
        raise TwinError(f"Fitting needs {_LOWEST_SFREQ} Hz or more, not {sfreq}. Check eeg.sfreq.")
    channels = tuple(standard_name(name) or name for name in kept)
    runs = [
        replace(part, channels=channels, data=part.data - part.data.mean(axis=1, keepdims=True))
        for part in conform(recordings, kept, sfreq)
        if part.data.shape[1] >= _SHORTEST_PART * sfreq
    ]
    for hand in HANDS:
        count = sum(len(epochs(run.data[:1], run, hand, (BASELINE[0], TASK[1]))) for run in runs)
        if count < LEAST_TRIALS:
            labels = sorted({event.label for each in recordings for event in each.events})
            raise TwinError(
                f"Fitting needs {LEAST_TRIALS} whole trials of {hand!r}, and there are {count}. "
                f"The events are: {', '.join(labels[:20]) or 'none'}. Give more files, or name "
                "the classes, such as eeg.labels=T1:left,T2:right."
            )
    return runs


def measure_person(runs: Sequence[Recording]) -> FittedSubject:
    """The subject as measured. Its left-right contrast still holds the noise of these trials."""
    blinks, blink_pattern, clean = fitting_artifacts.fit_blinks(runs)
    hertz, spectra = _quiet_spectra(clean)
    power = np.mean(np.abs(spectra) ** 2, axis=2)
    line = fitting_artifacts.fit_line(hertz, np.median(power, axis=1))
    hum = np.flatnonzero(np.abs(hertz - line["line_hz"]) <= 1)
    spectra[hum] = spectra[hum - len(hum)]

    count = len(runs[0].channels)
    head = head_for(Cap(runs[0].channels))
    model = head.sized(head.under(FITTED_SITES, 0.13))
    mixing = np.zeros((len(BAND_EDGES) - 1, count, count))
    density, rhythm_density = np.zeros((count, len(hertz))), np.zeros((SOURCES, len(hertz)))
    patterns, levels = [], []
    for band in range(len(mixing)):
        inside = band_of(hertz) == band
        part = spectra[inside]
        covariance = SPACING_HZ * sum((each @ each.conj().T).real for each in part) / part.shape[2]
        if band in (MU_BAND, BETA_BAND):
            filters = _beamformers(covariance, model)
            own = np.mean(np.abs(filters @ part) ** 2, axis=2).T
            rows = np.flatnonzero(is_beta(SOURCES) == (band == BETA_BAND))
            rhythm_density[np.ix_(rows, inside)] = own / own.sum(axis=1)[:, None] / SPACING_HZ
            patterns.append(covariance @ filters.T)
            levels.append(_levels(clean, filters, (BAND_EDGES[band], BAND_EDGES[band + 1])))
            part = part - patterns[-1] @ (filters @ part)
            covariance = covariance - patterns[-1] @ patterns[-1].T
        variances, axes = np.linalg.eigh(covariance)
        mixing[band] = axes * np.sqrt(np.maximum(variances, 0))
        own = np.mean(np.abs(axes.T @ part) ** 2, axis=2).T + 1e-12
        density[:, inside] = own / own.sum(axis=1, keepdims=True) / SPACING_HZ

    level = {key: np.concatenate([each[key] for each in levels]) for key in levels[0]}
    at_rest = np.hstack(patterns) * np.sqrt(level["rest"])
    mu, beta = (np.abs(half[:, :2]).max() for half in np.hsplit(at_rest, 2))
    background = np.sqrt(np.sum(mixing[1:-1] ** 2) / count)
    imagery, response = _response(level)
    traits = _within_limits(
        {"background": background, "mu": mu, "beta": beta, "imagery": imagery}
        | {"laterality": 1.0, "lapses": 0.05, "gaze": fitting_artifacts.fit_gaze(clean)}
        | blinks
        | line
        | fitting_artifacts.fit_bursts(runs)
    )
    return FittedSubject(
        runs[0].channels,
        traits,
        mixing / traits.background,
        density,
        at_rest / np.where(is_beta(SOURCES), traits.beta, traits.mu),
        rhythm_density,
        response,
        blink_pattern,
    )


def _quiet_spectra(runs: Sequence[Recording]) -> tuple[Floats, np.ndarray]:
    """Frequencies × channels × segments, whose squares are densities. The wildest are left out."""
    length = round(runs[0].sfreq / SPACING_HZ)
    taper = signal.get_window("hann", length)
    taper *= np.sqrt(2 / runs[0].sfreq / np.sum(taper**2))
    parts = []
    for run in runs:
        segments = np.lib.stride_tricks.sliding_window_view(run.data, length, axis=1)
        segments = segments[:, :: length // 2]
        segments = segments - segments.mean(axis=2, keepdims=True)
        parts.append(np.fft.rfft((segments * taper).astype(np.float32)).transpose(2, 0, 1))
    spectra = np.concatenate(parts, axis=2)
    hertz = SPACING_HZ * np.arange(len(spectra))
    fast = np.sum(np.abs(spectra[hertz >= 20]) ** 2, axis=0)
    wildness = np.max(fast / (np.median(fast, axis=1, keepdims=True) + 1e-12), axis=0)
    quiet = wildness <= max(5, np.quantile(wildness, 0.9))
    return hertz, spectra[:, :, quiet].astype(complex)


def _beamformers(covariance: Floats, model: Floats) -> Floats:
    """Sources × channels. Their outputs are uncorrelated, and blind to the reference."""
    count = len(covariance)
    centring = np.eye(count) - 1 / count
    centred = centring @ covariance @ centring
    loading = _BEAMFORMER_LOADING * np.trace(centred) / count
    filters = np.linalg.solve(centred + loading * np.eye(count), centring @ model).T
    filters /= np.sqrt(np.sum(filters @ covariance * filters, axis=1, keepdims=True))
    overlaps, axes = np.linalg.eigh(filters @ covariance @ filters.T)
    # A small cap cannot tell all the sources apart.
    axes, overlaps = axes[:, overlaps > _RANK_FLOOR], overlaps[overlaps > _RANK_FLOOR]
    return np.asarray(axes / np.sqrt(overlaps) @ axes.T @ filters)


def _levels(
    runs: Sequence[Recording], filters: Floats, band: tuple[float, float]
) -> dict[str, Floats]:
    """Each source's typical power in each task and before it, as a share of that over all time."""
    powers = [filtered(filters @ run.data, run.sfreq, band) ** 2 for run in runs]

    def typical(labels: Sequence[str], span: tuple[float, float]) -> Floats | None:
        trials = np.vstack(
            [
                epochs(power, run, label, span).mean(axis=2)
                for power, run in zip(powers, runs, strict=True)
                for label in labels
            ]
        )
        return np.exp(np.log(trials).mean(axis=0)) if len(trials) >= LEAST_TRIALS else None

    found = {label: typical([label], TASK) for label in (*HANDS, "feet")}
    found["rest"] = typical(HANDS, BASELINE)
    levels = {label: level for label, level in found.items() if level is not None}
    overall = levels["rest"] / 2 + (levels["left"] + levels["right"]) / 4
    return {label: level / overall for label, level in levels.items()}


def _response(level: dict[str, Floats]) -> tuple[float, ErdProfile]:
    fall = {label: 10 * np.log10(level["rest"] / power) for label, power in level.items()}
    hands, side = (fall["right"] + fall["left"]) / 2, (fall["right"] - fall["left"]) / 2
    imagery = float(np.clip(hands[:2].mean(), 1, 30))
    usual = np.pad(USUAL_ERD.feet.reshape(2, -1), ((0, 0), (0, SOURCES // 2 - len(SITES))))
    feet = fall["feet"] / imagery if "feet" in fall else usual.ravel()
    return imagery, ErdProfile(hands / imagery, side / imagery, feet)


def _within_limits(values: dict[str, float]) -> Traits:
    """Traits that the settings would accept."""
    schema = SubjectSettings.model_json_schema()["properties"]
    most = {key: schema[key]["anyOf"][0]["maximum"] for key in values}
    return Traits(**{key: min(float(value), most[key]) for key, value in values.items()})
