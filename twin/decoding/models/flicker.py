"""SSVEP: how much likelier the EEG is with each flicker's harmonics in it than with none.

At each harmonic, the channels' Fourier coefficients are Gaussian: noise alone, or noise and a
response. The noise's covariance comes from the neighbouring frequencies, so the spectrum's slope
and the spatial filters need no calibration, and rest is a hypothesis like the others. Its relatives
are filter-bank CCA and the minimum energy combination, which give no probabilities.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import linalg, signal

from twin.arrays import Floats
from twin.decoding.channels import nearest_channels, varying_channels
from twin.decoding.geometry import shrunk
from twin.decoding.interface import Prediction, State
from twin.decoding.models.evoked import EvokedDecoder
from twin.decoding.models.settings import FlickerSettings
from twin.decoding.trials import trials_of
from twin.eeg.filters import HIGHEST_EDGE, MAINS_HZ, CausalFilter, notches
from twin.eeg.recording import Marker, Recording
from twin.eeg.stimuli import frequency_of, items_of
from twin.errors import TwinError

_MOST_CHANNELS = 10
# Each harmonic's expected power in a whole window, over the noise's, in every spatial direction.
_EXPECTED = np.array([1.25, 1.25, 0.3])
# The response may be so much stronger or weaker than that.
_STRENGTHS = np.array([0.25, 0.5, 1, 2, 4])
_WINDOW_SECONDS, _SHORTEST_SECONDS, _IDLE_SECONDS = 4.0, 0.75, 2.0
# The noise is remembered from about so many half-overlapping windows, and from so many Hz around.
_MEMORY, _REMEMBERED_HZ = 24, 1.5
# The window's own share of it, through which an artifact discounts itself.
_OWN_SHARE, _OWN_HZ = 0.2, 2.5
# Noise that is so many times the remembered one is a burst.
_LOUD = 1.5
_SHRINKAGE = 1e-4
# The share of a window that fades in and out. Without it, alpha leaks into the lowest flicker.
_TAPER = 0.25
# What calibration expects: each harmonic's own pattern, that of all together, and any other.
_OWN_PATTERN, _COMMON_PATTERN, _ANY_PATTERN = 0.45, 0.4, 0.15


class FlickerDecoder(EvokedDecoder):
    """It learns nothing from labels. Within a cue, a prediction rests on all of the cue so far."""

    settings: FlickerSettings
    _heard: bool
    """Whether this cue has had a prediction."""
    # Rhythms come in bursts, so at rest large ratios are commoner than in Gaussian noise.
    _caution = 0.6

    def start(
        self,
        classes: Sequence[str],
        channels: Sequence[str],
        sfreq: float,
        upcoming: Sequence[Recording] = (),
    ) -> None:
        self.classes, self.sfreq = tuple(classes), sfreq
        self.channels = self._choose_channels(tuple(channels))
        if upcoming:
            self.channels = varying_channels(upcoming, self.channels)
        self.restore({})

    def _choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return nearest_channels(self.settings.channels, available, "Oz", _MOST_CHANNELS)

    def _check_trials(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        """None are needed."""

    def _learn(self, parts: list[Recording]) -> None:
        """Nothing."""

    def restore(self, state: State) -> None:
        fundamentals = np.array([self._frequency(name) for name in items_of(self.classes)])
        lines = np.outer(fundamentals, np.arange(1, len(_EXPECTED) + 1))
        usable = (lines < HIGHEST_EDGE * self.sfreq) & (abs(lines[..., None] - MAINS_HZ) > 2).all(2)
        self._owners, harmonics = np.nonzero(usable)
        self._lines, self._expected = lines[usable], _EXPECTED[harmonics]
        self._length = round(_WINDOW_SECONDS * self.sfreq)
        turns = np.outer(np.arange(self._length) / self.sfreq, self._lines)
        self._waves = np.exp(-2j * np.pi * turns)
        edge = min(5.0, 0.7 * fundamentals.min())
        high_pass = signal.butter(2, edge, "highpass", fs=self.sfreq, output="sos")
        self._filter = CausalFilter(np.vstack([high_pass, notches(MAINS_HZ, self.sfreq)]))
        self._hop = max(1, round(self.settings.hop * self.sfreq))
        self._noise, self._remembered = np.zeros((len(self._lines), *2 * [len(self.channels)])), 0
        super().restore(state)

    def _frequency(self, name: str) -> float:
        hertz = frequency_of(name)
        if hertz is None:
            raise TwinError(
                f"decoder={self.settings.name} reads flicker, so its classes are frequencies and "
                f"rest, not {name!r}. Name them as in eeg.labels=13:13,17:17,rest:rest."
            )
        if hertz >= HIGHEST_EDGE * self.sfreq or min(abs(hertz - each) for each in MAINS_HZ) <= 2:
            raise TwinError(
                f"A flicker of {hertz:g} Hz cannot be read in EEG sampled at {self.sfreq:g} Hz, "
                "or within 2 Hz of the mains. Check eeg.labels and eeg.sfreq."
            )
        return hertz

    def reset(self) -> None:
        super().reset()
        self._filter.reset()
        self._recent = np.zeros((len(self.channels), 0))
        self._due, self._next_memory = self._hop, self._length // 2
        self._cue: int | None = None

    def mark(self, marker: Marker) -> None:
        if marker.kind == "cue_off" and self._cue is not None and self._arrived > self._cue:
            if not self._heard:
                self._since = self._cue  # A cue too short to wait for the gaze.
            unheard = not self._heard or self._arrived > self._taken
            if unheard and (last := self._predict_due(self._arrived)):
                self._unsent.append(last)
        super().mark(marker)
        if marker.kind != "flash":
            self._cue = self._arrived if marker.kind == "cue_on" else None
            self._since = self._arrived + round(self.settings.delay * self.sfreq)
            self._banked, self._heard = np.zeros(len(self._items)), False
            self._due = self._arrived + self._hop

    def _predict_due(self, end: int) -> Prediction | None:
        self._due = end + self._hop
        fresh = self._filter.process(self._take(end))
        self._recent = np.hstack([self._recent, fresh])[:, -self._length :]
        if end >= self._next_memory:
            self._next_memory = end + self._length // 2
            self._remember(_tapered(self._recent))
        start = end - round(_IDLE_SECONDS * self.sfreq) if self._cue is None else self._since
        if (count := min(end - start, self._recent.shape[1])) < _SHORTEST_SECONDS * self.sfreq:
            return None
        ratios = self._log_ratios(_tapered(self._recent[:, -count:]))
        if self._cue is None:
            return self._prediction(end - count, end, ratios)
        ratios, self._heard = ratios + self._banked, True
        if count >= self._length:
            # The phase wanders, so a long cue is heard in pieces.
            self._banked, self._since = ratios, end
        return self._prediction(self._cue, end, ratios)

    def _coefficients(self, window: Floats) -> np.ndarray:
        """Lines × channels."""
        return np.asarray((window @ self._waves[: window.shape[1]]).T / np.sqrt(window.shape[1]))

    def _noise_in(self, window: Floats, reach: float, without: int | None) -> Floats:
        """Lines × channels × channels, from the frequencies around each but one item's own."""
        count = window.shape[1]
        hertz, spacing = np.fft.rfftfreq(count, 1 / self.sfreq), self.sfreq / count
        apart = abs(hertz - self._lines[:, None])
        free = (apart[self._owners == without] >= 1.2 * spacing).all(axis=0)
        near = (apart <= max(reach, 3 * spacing)) & free
        used = near.any(axis=0)
        spectrum = np.fft.rfft(window)[:, used]
        products = (spectrum[:, None] * spectrum.conj()).real / count
        weights = near[:, used] / np.maximum(near.sum(axis=1, keepdims=True), 1)
        return np.asarray(np.moveaxis(products @ weights.T, -1, 0))

    def _strongest(self, coefficients: np.ndarray) -> int | None:
        """The item whose response must not be taken for noise."""
        if not self._remembered:
            return None
        powers = np.einsum("lc,lcd,ld->l", coefficients.conj(), self._precision, coefficients).real
        excess = (powers - len(self.channels)) * self._expected
        return int(np.bincount(self._owners, excess).argmax())

    def _loudness(self, noise: Floats) -> Floats:
        """At each line, over the remembered noise."""
        if not self._remembered:
            return np.ones(len(noise))
        return np.asarray(np.einsum("lcd,ldc->l", self._precision, noise) / len(self.channels))

    def _remember(self, window: Floats) -> None:
        noise = self._noise_in(window, _REMEMBERED_HZ, self._strongest(self._coefficients(window)))
        # One burst must not deafen the next minute.
        noise /= np.maximum(self._loudness(noise) / (2 * _LOUD), 1)[:, None, None]
        if np.einsum("lcc", noise).min() > 1e-8:
            self._remembered += 1
            self._noise += (noise - self._noise) / min(self._remembered, _MEMORY)
            self._precision = np.linalg.inv(shrunk(self._noise, _SHRINKAGE))

    def _log_ratios(self, window: Floats) -> Floats:
        coefficients, share = (
            self._coefficients(window),
            max(_OWN_SHARE, 1 / (1 + self._remembered)),
        )
        own = self._noise_in(window, _OWN_HZ, self._strongest(coefficients))
        # A burst of muscle raises every frequency, so no peak in it is a surprise.
        louder = max(1.0, float(np.median(self._loudness(own))) / _LOUD)
        noise = shrunk(share * own + (1 - share) * louder * self._noise, _SHRINKAGE)
        whitener = np.linalg.inv(np.linalg.cholesky(noise))
        expected, whitened = self._along_axes(whitener, whitener @ coefficients[..., None])
        gains = np.multiply.outer(_STRENGTHS * window.shape[1] / self._length, expected)
        by_strength = (abs(whitened[..., 0]) ** 2 * gains / (1 + gains) - np.log1p(gains)).sum(2)
        by_line = np.logaddexp.reduce(by_strength) - np.log(len(_STRENGTHS))
        return self._caution * np.bincount(self._owners, by_line)

    def _along_axes(self, whitener: Floats, whitened: np.ndarray) -> tuple[Floats, np.ndarray]:
        """The response's expected power along its principal axes, and the data along those."""
        return np.outer(self._expected, np.ones(len(self.channels))), whitened


class TrainedFlickerDecoder(FlickerDecoder):
    """Also knows how strongly this person answers at each harmonic, and where on the scalp."""

    _caution = 0.5

    def _check_trials(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        EvokedDecoder._check_trials(self, recordings, items_of(classes))

    def _learn(self, parts: list[Recording]) -> None:
        self.restore({})
        power, noise = np.zeros((2, *self._noise.shape))
        trials = np.zeros((len(self._lines), 1, 1))
        for part in parts:
            self._filter.reset()
            data = self._filter.process(part.data)
            for trial in trials_of(part, self._items):
                wait = min(round(self.settings.delay * self.sfreq), trial.duration // 2)
                window = data[:, trial.onset + wait : trial.onset + trial.duration]
                window, item = _tapered(window[:, : self._length]), self._items.index(trial.label)
                around = shrunk(self._noise_in(window, _OWN_HZ, item), _SHRINKAGE)
                found = self._coefficients(window)
                excess = (found[..., None] * found.conj()[:, None]).real - around
                # A trial counts less the noisier it is.
                weights = ((self._owners == item) / _size(around))[:, None, None]
                noise += weights * around
                power += weights * (around + excess * self._length / window.shape[1])
                trials += weights
        self.model = self._expectations(power / trials, noise / trials)

    def _expectations(self, power: Floats, noise: Floats) -> State:
        def over_noise(matrices: Floats) -> Floats:
            return np.asarray(np.einsum("lcc->l", np.linalg.solve(noise, matrices)))

        def unit(matrices: Floats) -> Floats:
            return matrices / np.maximum(over_noise(matrices), 1e-9)[:, None, None]

        weights = (self._expected / _size(noise))[:, None, None]
        common = _excess((weights * power).sum(axis=0), (weights * noise).sum(axis=0))
        own = np.array([_excess(*pair) for pair in zip(power, noise, strict=True)])
        found = np.maximum(over_noise(power) - len(self.channels), 0.5)
        strengths = 0.7 * found + 0.3 * found.sum() * self._expected / self._expected.sum()
        shapes = _OWN_PATTERN * unit(own) + _COMMON_PATTERN * unit(common + 0 * own)
        return {
            "patterns": strengths[:, None, None] * shapes,
            "elsewhere": _ANY_PATTERN * strengths / len(self.channels),
        }

    def _along_axes(self, whitener: Floats, whitened: np.ndarray) -> tuple[Floats, np.ndarray]:
        if not self.model:
            return super()._along_axes(whitener, whitened)
        powers, axes = np.linalg.eigh(whitener @ self.model["patterns"] @ whitener.swapaxes(1, 2))
        return powers.clip(0) + self.model["elsewhere"][:, None], axes.swapaxes(1, 2) @ whitened


def _tapered(window: Floats) -> Floats:
    return window * _taper(window.shape[1])


@lru_cache(maxsize=64)
def _taper(count: int) -> Floats:
    shape = signal.windows.tukey(count + 2, _TAPER)[1:-1]
    return np.asarray(shape / np.sqrt(np.mean(shape**2)))


def _size(covariances: Floats) -> Floats:
    """The geometric mean of each one's variances, which no single bad channel sets."""
    return np.asarray(np.exp(np.linalg.slogdet(covariances)[1] / covariances.shape[-1]))


def _excess(power: Floats, noise: Floats) -> Floats:
    """What `power` has beyond `noise`, along the two directions where that is most."""
    ratios, filters = linalg.eigh(power, noise)
    patterns = noise @ filters[:, -2:]
    return np.asarray(patterns * (ratios[-2:] - 1).clip(0) @ patterns.T)
