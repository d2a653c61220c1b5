"""Builds a pooled model from several people's labelled recordings."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.decoding.channels import motor_channels
from twin.decoding.models.pooled.decoder import PooledDecoder
from twin.decoding.models.pooled.pool import BAND, Pool
from twin.decoding.models.pooled.priors import MIRRORED, mirrored_rows
from twin.decoding.models.pooled.tangents import TangentSpace
from twin.eeg.filters import HIGHEST_EDGE
from twin.eeg.montage import channel_key, match_channels
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.settings.decoding import PooledSettings

_MOST_CHANNELS = 32
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class _Person:
    name: str
    channels: tuple[str, ...]
    space: TangentSpace
    patterns: Mapping[str, Floats]

    def on(self, channels: Sequence[str]) -> "_Person":
        rows = np.array(match_channels(channels, self.channels))
        rows = np.concatenate([rows, rows + len(self.channels)])
        axes = self.space.part(rows)[1]
        patterns = {name: axes @ each @ axes.T for name, each in self.patterns.items()}
        space = TangentSpace(self.space.reference[np.ix_(rows, rows)])
        return _Person(self.name, tuple(channels), space, patterns)


class _TrialsOnly(PooledDecoder):
    """Sees a person's trials exactly as the decoder does, and learns nothing from them."""

    def _open_pool(self, recordings: Sequence[Recording]) -> None:
        pass

    def _learn(self, parts: list[Recording]) -> None:
        self.trials = self._trials(parts)

    def restore(self, state: Mapping[str, object]) -> None:
        pass


def build_pool(people: Iterable[tuple[str, Sequence[Recording]]], credit: str = "") -> Pool:
    """From each person's name and recordings. Only one person's are in memory at a time."""
    measured = [_measure(name, recordings) for name, recordings in people]
    held = [{channel_key(name) for name in person.channels} for person in measured]
    channels = tuple(c for c in measured[0].channels if all(channel_key(c) in h for h in held))
    if not channels:
        raise TwinError("These people share no sensorimotor channel. Pool one kind of cap.")
    if dropped := sorted(set.union(*held) - set.intersection(*held)):
        _log.warning("Left out %s, which did not work for everyone.", ", ".join(dropped))
    measured = [_symmetrical(person.on(channels)) for person in measured]
    classes = tuple(sorted({name for person in measured for name in person.patterns}))
    references = np.array([person.space.reference for person in measured])
    patterns = [[each.patterns.get(k, 0 * references[0]) for k in classes] for each in measured]
    names = tuple(person.name for person in measured)
    return Pool(names, classes, channels, references, np.array(patterns), credit)


def _measure(name: str, recordings: Sequence[Recording]) -> _Person:
    if HIGHEST_EDGE * recordings[0].sfreq < BAND[1]:
        raise TwinError(f"{name} is sampled too slowly to pool: it takes 67 Hz or more.")
    classes = sorted({event.label for each in recordings for event in each.events})
    channels = motor_channels(recordings[0].channels)
    if len(channels) > _MOST_CHANNELS:
        raise TwinError(
            f"{name} has {len(channels)} channels to decode, and a pooled model takes "
            f"{_MOST_CHANNELS}. Choose those over the sensorimotor cortex with eeg.channels."
        )
    decoder = _TrialsOnly(PooledSettings(band=BAND))
    try:
        decoder.fit(recordings, classes)
    except TwinError as error:
        raise TwinError(f"{name}: {error}") from None
    for warning in decoder.warnings:
        _log.warning("%s: %s", name, warning)
    trials = decoder.trials
    means = np.array([each.mean(axis=0) for each in trials.windows])
    patterns = {label: means[trials.targets == k].mean(axis=0) for k, label in enumerate(classes)}
    if "rest" not in patterns and len(trials.pauses):
        patterns["rest"] = trials.pauses.mean(axis=0)
    return _Person(name, decoder.channels, trials.space, patterns)


def _symmetrical(person: _Person) -> _Person:
    """The mean of a person and their mirror image, which halves the noise. It needs an even cap."""
    rows = mirrored_rows(person.channels, 2 * len(person.channels))
    if (rows < 0).any() or any(MIRRORED.get(k) not in person.patterns for k in person.patterns):
        return person
    mirror = np.ix_(rows, rows)
    patterns = {
        name: (each + person.patterns[MIRRORED[name]][mirror]) / 2
        for name, each in person.patterns.items()
    }
    return replace(person, patterns=patterns)
