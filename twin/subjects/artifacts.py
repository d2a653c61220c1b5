"""Blinks, stray looks, muscle bursts, electrode pops and mains hum. None knows of the task."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.subjects.head import Head
from twin.subjects.noise import ramp
from twin.subjects.traits import Traits

BLINK_SECONDS = 0.375
_MUSCLES = ("T7", "T8", "FT7", "FT8", "AF7", "AF8", "PO9", "PO10")
_STRAY_LOOKS_A_MINUTE = 6.0

Shape = tuple[Floats, Floats]
"""A scalp pattern and its course in time."""


def eyelid(share: Floats) -> Floats:
    """A blink's course, from 0 to 1 of its length: the lid closes faster than it opens."""
    return ramp(share, 0, 0.35) - ramp(share, 0.35, 0.65)


def muscle_noise(count: int, rng: np.random.Generator) -> Floats:
    """With an RMS of 1, and most of its power at high frequencies."""
    return np.diff(rng.standard_normal(count + 1)) / np.sqrt(2)


@dataclass
class _Kind:
    """Events of one kind, which come at random."""

    mean_gap: float
    draw: Callable[[np.random.Generator], Shape]
    rng: np.random.Generator
    due: float = 0.0

    def wait(self) -> None:
        self.due += self.mean_gap * self.rng.gamma(2.0, 0.5)


class Artifacts:
    def __init__(
        self, head: Head, blink: Floats, traits: Traits, sfreq: float, rng: np.random.Generator
    ) -> None:
        self._traits, self._sfreq = traits, sfreq
        self._blink_pattern, self._look_pattern = blink, head.eyes()[1]
        self._muscles = head.near(_MUSCLES, 0.3)
        rates = (
            (traits.blinks, self._blink),
            (_STRAY_LOOKS_A_MINUTE * (traits.gaze > 0), self._stray_look),
            (traits.muscle, self._burst),
            (traits.pops, self._pop),
        )
        self._kinds = [
            _Kind(60 * sfreq / rate, draw, stream)
            for (rate, draw), stream in zip(rates, rng.spawn(len(rates)), strict=True)
            if rate > 0
        ]
        for kind in self._kinds:
            kind.wait()
        self._under_way: list[tuple[int, Shape]] = []
        # An amplifier's anti-alias filter removes hum that the rate cannot hold.
        hum = traits.line * math.sqrt(2) * (traits.line_hz < sfreq / 2)
        self._hum = hum * rng.uniform(0.6, 1.4, head.n_channels)

    def add_to(self, block: Floats, first: int) -> None:
        """`block` starts at sample `first`, and follows on from the last one."""
        stop = first + block.shape[1]
        for kind in self._kinds:
            while kind.due < stop:
                self._under_way.append((int(kind.due), kind.draw(kind.rng)))
                kind.wait()
        for start, (pattern, course) in self._under_way:
            part = course[max(first - start, 0) : stop - start]
            at = max(start - first, 0)
            block[:, at : at + len(part)] += np.outer(pattern, part)
        self._under_way = [one for one in self._under_way if one[0] + len(one[1][1]) > stop]
        phase = 2 * np.pi * self._traits.line_hz / self._sfreq * np.arange(first, stop)
        block += np.outer(self._hum, np.sin(phase))

    def _times(self, seconds: float) -> Floats:
        return np.arange(math.ceil(seconds * self._sfreq)) / self._sfreq

    def _blink(self, rng: np.random.Generator) -> Shape:
        length = BLINK_SECONDS * rng.uniform(0.8, 1.2)
        lid = eyelid(self._times(length) / length)
        return self._blink_pattern, self._traits.blink_size * rng.lognormal(0, 0.2) * lid

    def _stray_look(self, rng: np.random.Generator) -> Shape:
        stay = rng.uniform(0.4, 2.5)
        times = self._times(stay + 0.08)
        away = ramp(times, 0, 0.06) - ramp(times, stay, 0.08)
        return self._look_pattern, self._traits.gaze * rng.standard_normal() * away

    def _burst(self, rng: np.random.Generator) -> Shape:
        length = rng.uniform(0.3, 1.5)
        times = self._times(length)
        envelope = rng.lognormal(math.log(20), 0.4) * np.sin(np.pi * times / length)
        pattern = self._muscles[:, rng.integers(len(_MUSCLES))]
        return pattern, envelope * muscle_noise(len(times), rng)

    def _pop(self, rng: np.random.Generator) -> Shape:
        pattern = np.zeros(len(self._hum))
        pattern[rng.integers(len(pattern))] = rng.choice([-1, 1]) * rng.uniform(50, 200)
        decay = rng.uniform(0.1, 0.4)
        return pattern, np.exp(-self._times(8 * decay) / decay)
