"""The steady-state visual evoked potential (SSVEP): visual cortex follows a flicker."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.arrays import Floats
from twin.eeg.source import Activity
from twin.eeg.stimuli import Flicker, Stimuli
from twin.subjects.head import directions
from twin.subjects.noise import ramp
from twin.subjects.responses.base import Block, Response

# Primary visual cortex, and the motion areas on both sides, which answer later.
_SITES, _SIZES = ("Oz", "PO7", "PO8"), np.array([1.0, 0.4, 0.4])
_LATENCIES = np.array([0.1, 0.125, 0.125])
_HARMONICS = np.arange(1, 4)
# The second then stands out of the noise by 0.8 of the first's power, as in six real people.
_HARMONIC_SIZES = np.array([1.0, 0.8, 0.3])
_BEST_HZ, _OCTAVES = 15.0, 0.9
_SEARCH_SECONDS, _RISE_SECONDS = 0.25, 0.6
# An item this far from the gaze, as a share of the picture, leaks in half as much as a close one.
_NEAR, _CLOSE_LEAK, _FAR_LEAK = 0.08, 0.5, 0.04
# Any flicker blocks so much of the alpha rhythm, which takes some seconds to come back.
_ALPHA_BLOCKED = 0.65
_ANATOMY = 16


def visibility(stimuli: Stimuli) -> Floats:
    """How strongly each item drives the cortex: 1 where the user looks."""
    leak = _FAR_LEAK + _CLOSE_LEAK / (1 + (stimuli.distances() / _NEAR) ** 2)
    return np.where(np.array(stimuli.items) == stimuli.attended, 1.0, leak)


@dataclass
class _Following:
    hertz: Floats
    patterns: np.ndarray
    """Channels × frequencies, complex µV."""
    onset: float
    """Of the flicker, which sets the phase."""
    start: float
    waxing: tuple[float, float]
    end: float = math.inf

    def add_to(self, block: Block) -> None:
        times = block.times
        held = ramp(times, self.start, _RISE_SECONDS) * (1 - ramp(times, self.end, 0.3))
        if held.any():
            held *= 1 + 0.3 * np.sin(self.waxing[0] * times + self.waxing[1])
            # An amplifier's filter keeps out what its rate cannot hold.
            kept = self.hertz * (times[1] - times[0]) < 0.5
            waves = np.exp(2j * np.pi * np.outer(self.hertz[kept], times - self.onset))
            block.scalp += (self.patterns[:, kept] @ waves).imag * held


class FlickerResponse(Response):
    _shown: Flicker | None = None
    _current: _Following | None = None

    @cached_property
    def _anatomy(self) -> tuple[Floats, Floats, Floats]:
        """The sources' patterns and latencies, and this person's gain at each 4 Hz."""
        head, rng = self.subject.head, self.subject.anatomy(_ANATOMY)
        centres = directions(_SITES) + rng.normal(0, 0.05, (3, 3))
        patterns = head.patches(centres, 0.2, rng.normal(0, 0.3, (3, 3)))
        # At the landmarks, a source under PO7 has no electrode near it to be sized by.
        patterns = patterns[: head.n_channels] / abs(patterns[head.n_channels :, 0]).max()
        return patterns * _SIZES, _LATENCIES + rng.normal(0, 0.01, 3), rng.lognormal(0, 0.2, 36)

    def follow(self, activity: Activity, now: float) -> bool:
        if (shown := activity.part(Flicker)) == self._shown:
            return False
        start = now + _SEARCH_SECONDS + self.traits.reaction_time * self.varied(0.25)
        onset = self._current.onset if self._current else now
        if self._current:
            self._current.end = start if shown else now + _LATENCIES[0]
        self._shown, self._current = shown, None
        self.fatigue.set_working(bool(shown and shown.attended in shown.items), now)
        if shown:
            effort = self.varied(0.25) * (1 - 0.3 * self.fatigue.at(now))
            # Looking is easier to keep up than imagining.
            lapsed = self.rng.uniform() < self.traits.lapses / 2
            drives = np.minimum(visibility(shown), _FAR_LEAK if lapsed else 1)
            hertz = np.outer(shown.frequencies, _HARMONICS).ravel()
            sizes = self.traits.ssvep * effort * np.outer(drives, _HARMONIC_SIZES).ravel()
            waxing = (self.rng.uniform(0.6, 2.5), self.rng.uniform(0, 2 * np.pi))
            self._current = _Following(hertz, self._patterns(hertz) * sizes, onset, start, waxing)
            self.episodes.append(self._current)
        return True

    def add_to(self, block: Block) -> None:
        super().add_to(block)
        if spans := [(e.onset, e.end) for e in self.episodes if isinstance(e, _Following)]:
            times = block.times
            blocked = [ramp(times, on, 0.4) * (1 - ramp(times, off + 1, 3)) for on, off in spans]
            block.scalp -= _ALPHA_BLOCKED * np.max(blocked, axis=0) * block.alpha()

    def _patterns(self, hertz: Floats) -> np.ndarray:
        patterns, latencies, gains = self._anatomy
        tuning = 1 / np.sqrt(1 + (np.log2(hertz / _BEST_HZ) / _OCTAVES) ** 2)
        tuning *= np.interp(hertz, 4 * np.arange(len(gains)), gains)
        return np.asarray(patterns @ np.exp(-2j * np.pi * np.outer(latencies, hertz)) * tuning)
