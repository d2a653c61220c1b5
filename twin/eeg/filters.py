"""Causal filters with state. How a stream is cut into chunks changes nothing in their output.

Importing `scipy.signal` takes a second, so the usual filters are designed and run without it.
"""

import importlib.machinery
import importlib.util
from collections.abc import Callable, Iterator
from fractions import Fraction
from pathlib import Path

import numpy as np
import scipy

from twin.arrays import Floats, Indices
from twin.errors import TwinError

# A band's edge is kept below this share of the rate, where a filter can still be designed.
HIGHEST_EDGE = 0.45
MAINS_HZ = (50.0, 60.0)
_RESAMPLING_LOBES = 8
_BLOCK = 16384
_SHORT, _PLANS = 64, 256
_EXAMPLE_FILTERED = (
    [[2.25, 5.0, 2.75], [8.0, 15.75, 9.75]],
    [0.0, -0.1875, 0.5, -0.59375, -0.25, -0.75, 2.625, -2.0625],
)


def band_pass(band: tuple[float, float], sfreq: float, order: int = 4) -> Floats:
    """A Butterworth filter's second-order sections. A band that starts at 0 Hz is a low-pass."""
    low, high = band[0], min(band[1], HIGHEST_EDGE * sfreq)
    if low >= high:
        raise TwinError(
            f"EEG sampled at {sfreq:g} Hz holds nothing in the band {band[0]:g}–{band[1]:g} Hz. "
            "Choose a lower decoder.band, or check eeg.sfreq."
        )
    if low > 0 and order % 2 == 0:
        return _even_band_pass(low / sfreq, high / sfreq, order)
    edges, kind = ((low, high), "bandpass") if low > 0 else (high, "lowpass")
    return np.asarray(scipy.signal.butter(order, edges, kind, fs=sfreq, output="sos"))


def _even_band_pass(low: float, high: float, order: int) -> Floats:
    """The sections that `scipy.signal.butter` gives. The edges are shares of the rate."""
    first, last = np.tan(np.pi * np.array([low, high]))
    prototype = -np.exp(1j * np.pi * np.arange(1, order, 2) / (2 * order)) * (last - first) / 2
    split = np.sqrt(prototype**2 - first * last)
    analogue = np.concatenate([prototype + split, prototype - split])  # One of each conjugate pair.
    poles = (1 + analogue) / (1 - analogue)
    # For the least rounding, the sharpest poles get the nearest zeros, and come last.
    zeros, sections = [1.0, -1.0] * (order // 2), []
    for pole in poles[np.argsort(-np.abs(poles))]:
        zeros.remove(zero := max(zeros, key=lambda zero: zero * pole.real))
        sections.append([1, -2 * zero, 1, 1, -2 * pole.real, abs(pole) ** 2])
    found = np.array(sections[::-1])
    found[0, :3] *= (last - first) ** order / np.prod(np.abs(1 - analogue) ** 2)
    return found


def notches(frequencies: tuple[float, ...], sfreq: float, quality: float = 30.0) -> Floats:
    """Second-order sections that remove those of the frequencies that the rate can hold."""
    turns = 2 * np.pi / sfreq * np.array([hertz for hertz in frequencies if 0 < hertz < sfreq / 2])
    gains = 1 / (1 + np.tan(turns / quality / 2))
    middle = -2 * gains * np.cos(turns)
    return np.column_stack([gains, middle, gains, np.ones(len(gains)), middle, 2 * gains - 1])


def _through_sosfilt(sections: Floats, samples: Floats, state: Floats) -> None:
    samples[:], after = scipy.signal.sosfilt(sections, samples, zi=state.swapaxes(0, 1))
    state[:] = after.swapaxes(0, 1)


def _quickest_filter() -> Callable[[Floats, Floats, Floats], None]:
    """SciPy's own loop, since `sosfilt` spends 90% of a short chunk on checking its arguments.

    That loop is private, so it is used only if it gives what `sosfilt` gives for one example.
    """
    sections = np.array([[0.5, 0.25, 0.125, 1.0, -0.5, 0.25]] * 2)
    samples, state = np.eye(2, 3), np.arange(8.0).reshape(2, 2, 2)
    folder = str(Path(scipy.__file__).with_name("signal"))
    try:
        spec = importlib.machinery.PathFinder.find_spec("scipy.signal._sosfilt", [folder])
        if not spec or not spec.loader:
            return _through_sosfilt
        spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
        module._sosfilt(sections, samples, state)
    except (ImportError, AttributeError, TypeError, ValueError):
        return _through_sosfilt
    agrees = (samples.tolist(), state.ravel().tolist()) == _EXAMPLE_FILTERED
    return module._sosfilt if agrees else _through_sosfilt


_filter_in_place = _quickest_filter()


class CausalFilter:
    """Filters channels × samples, as if the first sample had always been there.

    An amplifier's offset, which can be a thousand times the EEG, so causes no transient.
    """

    def __init__(self, sections: Floats) -> None:
        self._sections = np.array(sections, float, order="C")
        self._dc_gain = float(np.prod(sections[:, :3].sum(1) / sections[:, 3:].sum(1)))
        self.reset()

    def reset(self) -> None:
        self._offset: Floats | None = None

    def process(self, samples: Floats) -> Floats:
        if not samples.shape[1]:
            return np.empty(samples.shape)
        if self._offset is None:
            self._offset = samples[:, :1].astype(float)
            self._state = np.zeros((len(samples), len(self._sections), 2))
        filtered: Floats = np.subtract(samples, self._offset, dtype=float, order="C")
        _filter_in_place(self._sections, filtered, self._state)
        return filtered + self._dc_gain * self._offset if self._dc_gain else filtered


class Resampler:
    """Changes a stream's rate with a polyphase filter, 8 samples of the slower rate late."""

    def __init__(self, sfreq_in: float, sfreq_out: float, n_channels: int) -> None:
        ratio = Fraction(max(sfreq_in, sfreq_out) / min(sfreq_in, sfreq_out)).limit_denominator(
            2048
        )
        ratio = ratio if sfreq_out > sfreq_in else 1 / ratio
        self._up, self._down = ratio.numerator, ratio.denominator
        self._n_channels = n_channels
        self._branches = np.ones((1, 1))
        self._plans: dict[tuple[int, int], tuple[Indices, Floats]] = {}
        self.lag = round(_RESAMPLING_LOBES * max(float(ratio), 1)) if ratio != 1 else 0
        """How late the output is, in its own samples. Flash markers must allow for it."""
        if ratio != 1:
            slower = max(self._up, self._down)
            taps = scipy.signal.firwin(
                2 * _RESAMPLING_LOBES * slower + 1, 1 / slower, window=("kaiser", 6)
            )
            branches = np.pad(taps, (0, -len(taps) % self._up)).reshape(-1, self._up).T
            # Unequal gains would turn an offset into a tone.
            self._branches = branches / branches.sum(1, keepdims=True)
        self.reset()

    def reset(self) -> None:
        self._history: Floats | None = None
        self._taken = 0

    def produced(self, taken: int) -> int:
        """How many samples have come out once so many have gone in."""
        return -(-taken * self._up // self._down)

    def process(self, samples: Floats) -> Floats:
        if self._up == self._down or not samples.shape[1]:
            return samples
        memory = self._branches.shape[1] - 1
        if self._history is None:
            self._history = np.repeat(samples[:, :1].astype(float), memory, axis=1)
        joined = np.concatenate([self._history, samples], axis=1)
        chunk = self._taken % self._down, samples.shape[1]
        self._history, self._taken = joined[:, -memory:].copy(), self._taken + samples.shape[1]
        if samples.shape[1] <= _SHORT:
            # A live stream's chunks fall on the filter in the same few ways again and again.
            if chunk not in self._plans:
                self._plans = self._plans if len(self._plans) < _PLANS else {}
                self._plans[chunk] = self._plan(np.arange(*self._outputs(*chunk)), chunk[0])
            return _weighed(joined, *self._plans[chunk])
        due = np.arange(*self._outputs(*chunk))
        result = np.empty((self._n_channels, len(due)))
        # In blocks, so that a whole recording needs little more memory than itself.
        for first in range(0, len(due), _SHORT):
            block = slice(first, first + _SHORT)
            result[:, block] = _weighed(joined, *self._plan(due[block], chunk[0]))
        return result

    def _outputs(self, taken: int, count: int) -> tuple[int, int]:
        return self.produced(taken), self.produced(taken + count)

    def _plan(self, due: Indices, taken: int) -> tuple[Indices, Floats]:
        """For each of these outputs, the places of its inputs and their weights."""
        newest, branch = np.divmod(due * self._down, self._up)
        back = np.arange(self._branches.shape[1])
        return newest[:, None] + (back[-1] - taken) - back, self._branches[branch]


def _weighed(samples: Floats, places: Indices, weights: Floats) -> Floats:
    return np.asarray((samples.take(places, axis=1) * weights).sum(axis=2))


def blocks(data: Floats) -> Iterator[Floats]:
    """So that filtering a long recording needs little memory."""
    return (data[:, at : at + _BLOCK] for at in range(0, data.shape[1], _BLOCK))
