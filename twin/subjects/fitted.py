"""A subject whose ongoing activity was measured on a person, and how it is seen by another cap."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from twin.arrays import Floats
from twin.errors import TwinError
from twin.subjects.brain import (
    BACKGROUND_DRIFT,
    BACKGROUND_WAXING,
    SITES,
    Brain,
    ErdProfile,
    is_beta,
    rhythm_layer,
    sensor_noise,
)
from twin.subjects.head import Cap, head_for, spread_evenly
from twin.subjects.noise import Layer
from twin.subjects.traits import Traits

SPACING_HZ = 0.5
BAND_EDGES = (0.0, 2.0, 4.0, 7.5, 13.5, 30.5, 45.0, np.inf)
MU_BAND, BETA_BAND = 3, 4
# A person's response is spread wider than the presets', so more of the cortex may take part.
FITTED_SITES = (
    *SITES,
    *("C1", "C2", "C5", "C6", "CP1", "CP2", "CP5", "CP6", "CPz", "FC1", "FC2", "FC5", "FC6"),
    *("F3", "Fz", "F4", "P3", "Pz", "P4", "P7", "P8", "PO3", "PO4"),
)
SOURCES = 2 * len(FITTED_SITES)
# These describe a model's spectrum. A fitted subject has the person's own in their place.
NOT_FITTED = ("exponent", "alpha", "mu_hz")

_log = logging.getLogger(__name__)


def band_of(hertz: Floats) -> np.ndarray:
    """The band of each frequency's nearest measured bin."""
    return np.searchsorted(BAND_EDGES, hertz + SPACING_HZ / 2, side="right") - 1


@dataclass(frozen=True)
class FittedSubject:
    """Densities are given every SPACING_HZ from 0 Hz."""

    channels: tuple[str, ...]
    traits: Traits
    mixing: Floats
    """Bands × channels × components: the background, for a `background` of 1 µV."""
    background_density: Floats
    """Components × frequencies. In each band, a row belongs to that band's component."""
    patterns: Floats
    """Channels × rhythm sources, for a `mu` and `beta` of 1 µV."""
    rhythm_density: Floats
    erd: ErdProfile
    blink: Floats
    """A blink's scalp pattern, for a `blink_size` of 1."""

    def overridden(self, overrides: Mapping[str, float]) -> Traits:
        if refused := [f"subject.{key}" for key in NOT_FITTED if key in overrides]:
            raise TwinError(
                f"A fitted subject has the person's own spectrum, so {', '.join(refused)} cannot "
                "be set. Leave that out, or use a preset such as subject=typical."
            )
        return replace(self.traits, **overrides)

    def under(self, cap: Cap, traits: Traits, hertz: Floats) -> tuple[Brain, Floats]:
        """The brain and the blink's pattern, as this cap sees them."""
        transfer, guessed = self._transfer(cap)

        def sampled(density: Floats) -> Floats:
            nearest = np.floor(hertz / SPACING_HZ + 0.5).astype(int)
            return density[:, np.minimum(nearest, density.shape[1] - 1)]

        density = sampled(self.background_density)
        layers = [
            Layer(
                traits.background * transfer @ mixing,
                density * (band_of(hertz) == band),
                waxing=BACKGROUND_WAXING * traits.variability,
                drift=BACKGROUND_DRIFT * traits.drift,
            )
            for band, mixing in enumerate(self.mixing)
        ]
        if guessed.any():
            layers.append(sensor_noise(traits.background * guessed, traits, hertz))
        patterns = transfer @ self.patterns * np.where(is_beta(SOURCES), traits.beta, traits.mu)
        rhythms = rhythm_layer(sampled(self.rhythm_density), traits, together=0.09)
        return Brain(tuple(layers), patterns, rhythms, self.erd), transfer @ self.blink

    def _transfer(self, cap: Cap) -> tuple[Floats, np.ndarray]:
        """The cap's channels from the recorded ones, and which of them were not recorded."""
        transfer = np.equal.outer(np.array(cap.channels), np.array(self.channels)).astype(float)
        guessed = ~transfer.any(axis=1)
        if guessed.any():
            _log.warning(
                "The fitted subject's recordings lack %s, so they are interpolated. To use the "
                "recorded electrodes alone, set eeg.channels=%s",
                ", ".join(np.array(cap.channels)[guessed]),
                ",".join(self.channels),
            )
        elif not any(cap.slip):
            return transfer, guessed
        own, wanted = _smooth_fields(Cap(self.channels)), _smooth_fields(cap)
        prior = own @ own.T
        weights = np.linalg.solve(prior + 1e-3 * np.eye(len(own)), own)
        # What the recorded channels give directly is kept; only the difference is estimated.
        return transfer + (wanted - transfer @ own) @ weights.T, guessed


def _smooth_fields(cap: Cap) -> Floats:
    """Channels × the fields that cortex can make, and one that stands for an unknown reference."""
    head, centres = head_for(cap), spread_evenly(150)
    fields = head.patches(centres, 0.15, np.zeros_like(centres))
    fields /= np.sqrt(np.mean(np.sum(fields[head.n_channels :] ** 2, axis=1)))
    return np.column_stack([fields[: head.n_channels], np.ones(head.n_channels)])
