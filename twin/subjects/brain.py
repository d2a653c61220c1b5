"""A subject's ongoing activity: the background, and the rhythms that imagery acts on."""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.subjects.head import Head, directions, spread_evenly
from twin.subjects.noise import Layer, peak
from twin.subjects.traits import Traits

# A patch of sensorimotor cortex lies under each site. There is a mu and a beta source in each:
# arrays over sources hold all the mu sources, then all the beta sources.
SITES = ("C3", "C4", "CP3", "CP4", "FC3", "FC4", "Cz", "FCz")
_MU_SIZE = np.array([1, 1, 0.7, 0.7, 0.4, 0.4, 0.7, 0.4])
_BETA_SIZE = np.array([1, 1, 0.6, 0.6, 0.7, 0.7, 1.1, 0.6])
_SIDE = np.tile([1, -1, 1, -1, 1, -1, 0, 0], 2)
_HAND_ERD = np.array([1, 1, 0.8, 0.8, 0.6, 0.6, 0.2, 0.3, 0.7, 0.7, 0.5, 0.5, 0.6, 0.6, 0.2, 0.4])
# The hand areas idle while the feet are imagined, so their mu rhythm grows.
_FEET_ERD = np.array([-0.2, -0.2, 0, 0, 0, 0, 1.3, 0.8, 0, 0, 0.1, 0.1, 0.3, 0.3, 1.3, 1.0])
# Gives slow potentials the trial-to-trial spread of real ones, 8–12 µV at Cz.
_KNEE_HZ = 1.5
_PATCHES = 90
_MIRROR = np.array([-1, 1, 1])
_SENSOR_SHARE = 0.11

IMAGINABLE = ("left", "right", "hands", "feet", "rest")
BACKGROUND_WAXING, BACKGROUND_DRIFT = 0.15, 0.12


def is_beta(sources: int) -> np.ndarray:
    return np.arange(sources) >= sources // 2


@dataclass(frozen=True)
class ErdProfile:
    """Each source's fall in power, for an `imagery` of 1 dB."""

    hands: Floats
    """The mean of the two hands."""
    side: Floats
    """Added for the right hand and taken away for the left, times `laterality`."""
    feet: Floats

    def by_class(self, traits: Traits) -> dict[str, Floats]:
        """In dB. Rest has none, and both hands weaken each side as its own hand does."""
        return {
            "left": traits.imagery * (self.hands - traits.laterality * self.side),
            "right": traits.imagery * (self.hands + traits.laterality * self.side),
            "hands": traits.imagery * (self.hands + traits.laterality * np.abs(self.side)),
            "feet": traits.imagery * traits.feet * self.feet,
        }


USUAL_ERD = ErdProfile(_HAND_ERD, _HAND_ERD * _SIDE, _FEET_ERD)


@dataclass(frozen=True)
class Brain:
    background: tuple[Layer, ...]
    patterns: Floats
    """Channels × rhythm sources, µV."""
    rhythms: Layer
    """Their signals, each with a power of 1."""
    erd: ErdProfile
    alpha_layer: int | None = None
    """Which of the background is the posterior alpha rhythm. A fitted brain has it mixed in."""


def rhythm_layer(densities: Floats, traits: Traits, together: float) -> Layer:
    """Each source varies about as much as beamformers show in real people.

    `together` is how much arousal makes them all wax and wane as one.
    """
    return Layer(
        np.eye(len(densities)),
        densities,
        waxing=0.09 * traits.variability,
        together=together * traits.variability,
        drift=0.09 * traits.drift,
    )


def grow_brain(head: Head, traits: Traits, hertz: Floats, rng: np.random.Generator) -> Brain:
    """A brain whose folds, and so whose scalp patterns, are drawn from `rng`."""
    patches = _folded(head, SITES, 0.13, rng)
    sizes = np.r_[traits.mu * _MU_SIZE, traits.beta * _BETA_SIZE]
    mu = [peak(hertz, traits.mu_hz + rng.normal(0, 0.3), 0.75) for _ in SITES]
    beta = [peak(hertz, 2 * traits.mu_hz + rng.normal(0, 1.0), 3.5) for _ in SITES]
    occipital = _folded(head, ("O1", "O2", "POz", "PO7", "PO8"), 0.25, rng)
    central = _folded(head, ("CP5", "CP6", "Pz"), 0.45, rng)
    background = (
        *_aperiodic(head, traits, hertz, rng),
        Layer(
            0.7 * traits.alpha * np.hstack([occipital, central]),
            peak(hertz, traits.mu_hz - 0.8, 0.9),
            waxing=0.3 * traits.variability,
            together=0.33 * traits.variability,
            drift=0.15 * traits.drift,
        ),
    )
    rhythms = rhythm_layer(np.array(mu + beta), traits, together=0.15)
    return Brain(background, np.tile(patches, 2) * sizes, rhythms, USUAL_ERD, len(background) - 1)


def _folded(head: Head, sites: tuple[str, ...], width: float, rng: np.random.Generator) -> Floats:
    centres = directions(sites) + rng.normal(0, 0.04, (len(sites), 3))
    return head.sized(head.patches(centres, width, rng.normal(0, 0.2, (len(sites), 3))))


def _aperiodic(
    head: Head, traits: Traits, hertz: Floats, rng: np.random.Generator
) -> tuple[Layer, Layer]:
    """Overlapping patches all over the cortex, and each electrode's own noise."""
    centres = spread_evenly(_PATCHES) + rng.normal(0, 0.05, (_PATCHES, 3))
    widths = rng.uniform(0.12, 0.45, _PATCHES)
    tilts = rng.normal(0, 0.5, (_PATCHES, 3))
    # The hemispheres are coupled: each patch has a weaker twin in the other.
    twins = head.patches(centres * _MIRROR, widths, tilts * _MIRROR)
    patterns = head.patches(centres, widths, tilts) + 0.4 * twins
    size = np.sqrt(np.mean(np.sum(patterns[head.n_channels :] ** 2, axis=1)))
    cortex = Layer(
        traits.background * patterns[: head.n_channels] / size,
        _power_law(hertz, traits.exponent),
        waxing=BACKGROUND_WAXING * traits.variability,
        drift=BACKGROUND_DRIFT * traits.drift,
    )
    return cortex, sensor_noise(np.full(head.n_channels, traits.background), traits, hertz)


def sensor_noise(background: Floats, traits: Traits, hertz: Floats) -> Layer:
    """Skin, muscle tone and amplifier, in proportion to each channel's background."""
    return Layer(
        np.diag(_SENSOR_SHARE * background),
        _power_law(hertz, 0.5),
        waxing=0.1 * traits.variability,
        drift=0.22 * traits.drift,
    )


def _power_law(hertz: Floats, exponent: float) -> Floats:
    """With a power of 1 over 1–40 Hz. It levels off at the slowest frequencies."""

    def shape(at: Floats) -> Floats:
        return np.asarray((_KNEE_HZ**2 + at**2) ** (-exponent / 2))

    band = np.linspace(1, 40, 157)
    return np.asarray(shape(hertz) / np.trapezoid(shape(band), band))
