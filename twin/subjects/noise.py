"""Endless noise with a given spectrum and pattern, made in blocks; and smooth courses in time."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats

BLOCK_SECONDS = 2.0


def block_length(sfreq: float) -> int:
    return round(BLOCK_SECONDS * sfreq)


def frequencies(sfreq: float) -> Floats:
    """The frequencies at which spectra are given."""
    return np.fft.rfftfreq(2 * block_length(sfreq), 1 / sfreq)


def peak(hertz: Floats, centre: float, width: float) -> Floats:
    """A rhythm's power density, with a total power of 1."""
    return np.asarray(np.exp(-0.5 * ((hertz - centre) / width) ** 2) / width / np.sqrt(2 * np.pi))


def ramp(times: Floats, start: float, length: float) -> Floats:
    """A smooth step: exactly 0 until `start`, and 1 from `length` later."""
    share = np.minimum(np.maximum((times - start) / length, 0), 1)
    return np.asarray(share * share * (3 - 2 * share))


def bump(times: Floats, centre: float, reach: float) -> Floats:
    """1 at the centre, and exactly 0 further than `reach` from it."""
    return ramp(-np.abs(times - centre), -reach, reach)


@dataclass(frozen=True)
class Layer:
    """Independent sources that share a kind of spectrum."""

    mixing: Floats
    """Outputs × sources."""
    density: Floats
    """Power a hertz at `frequencies`: one row for all sources, or a row for each."""
    waxing: float = 0.0
    """The spread of each source's amplitude over seconds, in nepers."""
    drift: float = 0.0
    """Its spread between runs, in nepers."""
    together: float = 0.0
    """The spread over seconds of one more gain, which all the sources share, in nepers."""


class Wander:
    """Values that stray around 0 with a spread of 1, and forget within `seconds`."""

    def __init__(self, count: int, seconds: float, rng: np.random.Generator) -> None:
        self._rng = rng
        self._kept = np.exp(-BLOCK_SECONDS / seconds)
        self._values = rng.standard_normal(count)

    def step(self) -> Floats:
        news = self._rng.standard_normal(len(self._values))
        self._values = self._kept * self._values + np.sqrt(1 - self._kept**2) * news
        return self._values


class _Sources:
    """One layer's state."""

    def __init__(self, layer: Layer, sfreq: float, rng: np.random.Generator) -> None:
        self._layer, self._rng = layer, rng
        self._count = layer.mixing.shape[1]
        density = np.atleast_2d(layer.density)
        used = np.flatnonzero((density > 1e-5 * density.max(axis=1, keepdims=True)).any(axis=0))
        self.bins = slice(used[0], used[-1] + 1) if len(used) else slice(0, 0)
        amplitude = np.sqrt(density[:, self.bins] * sfreq * block_length(sfreq) / 2)
        self._amplitude = np.repeat(amplitude, 2, axis=1).astype(np.float32)
        self._waxing = Wander(self._count + 1, 2.0, rng)
        self._slow = Wander(self._count, 300.0, rng)
        self.begin_run()

    def begin_run(self) -> None:
        self._offset = self._rng.standard_normal(self._count)

    def spectrum(self) -> np.ndarray:
        layer = self._layer
        drift = 0.8 * self._offset + 0.6 * self._slow.step()
        waxing = self._waxing.step()
        level = layer.waxing * waxing[1:] + layer.together * waxing[0] + layer.drift * drift
        # The subtraction keeps the mean power as it is.
        gains = np.exp(level - layer.waxing**2 - layer.together**2 - layer.drift**2)
        parts = self._rng.standard_normal((self._count, self._amplitude.shape[1]), np.float32)
        parts *= self._amplitude
        return np.asarray((layer.mixing * gains).astype(np.float32) @ parts).view(np.complex64)


class Noise:
    """The sum of layers. Half-overlapping frames are joined under a power-preserving window."""

    def __init__(self, layers: Sequence[Layer], sfreq: float, rng: np.random.Generator) -> None:
        self._length = block_length(sfreq)
        self._outputs = len(layers[0].mixing)
        streams = rng.spawn(len(layers))
        self._sources = [_Sources(one, sfreq, r) for one, r in zip(layers, streams, strict=True)]
        self._window = np.sin(np.pi * (np.arange(2 * self._length) + 0.5) / (2 * self._length))
        self._spectra: deque[list[np.ndarray]] = deque(maxlen=2)
        self._tail = self._frame()[:, self._length :]

    def begin_run(self) -> None:
        for sources in self._sources:
            sources.begin_run()

    def next_block(self) -> Floats:
        frame = self._frame()
        block, self._tail = self._tail + frame[:, : self._length], frame[:, self._length :]
        return block

    def share_of(self, layer: int) -> Floats:
        """What one layer gave to the last block."""
        before, last = (self._joined({layer: each[layer]}) for each in self._spectra)
        return before[:, self._length :] + last[:, : self._length]

    def _frame(self) -> Floats:
        self._spectra.append([sources.spectrum() for sources in self._sources])
        return self._joined(dict(enumerate(self._spectra[-1])))

    def _joined(self, by_layer: dict[int, np.ndarray]) -> Floats:
        spectrum = np.zeros((self._outputs, self._length + 1), np.complex64)
        for layer, values in by_layer.items():
            spectrum[:, self._sources[layer].bins] += values
        return np.asarray(np.fft.irfft(spectrum) * self._window)
