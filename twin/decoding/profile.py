"""How a decoder's scores lie, as far as its calibration shows."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.decoding.geometry import inverse_root

# Held-out trials are few, so noise is drawn towards a sphere, and classes towards equal distances.
_SPHERE_TRIALS, _EQUAL_DISTANCE = 6, 0.5


class Separation(NamedTuple):
    """How well held-out trials were told apart."""

    spread: float
    """The standard deviation of a trial's log-odds."""
    distance: float
    """Between two classes, in spreads: d'. By chance it can be negative."""
    trials: float
    """How many trials of a class stand behind these two."""


@dataclass(frozen=True)
class Profile:
    whitener: Floats
    """Classes × classes. Makes the scores' noise equal in all directions, and keeps its volume."""
    layout: Floats
    """Each class's whitened mean, scaled to a distance of 1 between classes."""
    pause: Floats | None = None
    """The scores of a pause."""
    separation: Separation | None = None

    @classmethod
    def regular(cls, classes: int) -> "Profile":
        """For a decoder of which nothing is known."""
        return cls(np.eye(classes), (np.eye(classes) - 1 / classes) / np.sqrt(2))

    @classmethod
    def of_scores(cls, scores: Floats, targets: NDArray[np.int_]) -> "Profile":
        """From held-out trials × classes."""
        classes = scores.shape[1]
        regular, centring = cls.regular(classes), np.eye(classes) - 1 / classes
        scores = scores @ centring
        means = np.array([scores[targets == k].mean(axis=0) for k in range(classes)])
        residuals = scores - means[targets]
        variance = float((residuals**2).sum(axis=1).mean()) / (classes - 1)
        if not variance > 0:
            return regular
        trials = float(1 / np.mean(1 / np.bincount(targets)))
        if classes == 2:
            spread = math.sqrt(2 * variance)
            distance = float(means[0] @ [1, -1] - means[1] @ [1, -1]) / spread
            return replace(regular, separation=Separation(spread, distance, trials))
        scatter = residuals.T @ residuals / variance + _SPHERE_TRIALS * centring
        # Scores never vary all together; that direction is given a variance of 1.
        noise = scatter / (len(scores) + _SPHERE_TRIALS) + 1 / classes
        whitener = inverse_root(noise)
        layout = (means - means.mean(axis=0)) @ whitener / np.sqrt(variance)
        measured = layout.copy()
        layout += _EQUAL_DISTANCE * regular.layout
        layout *= np.linalg.norm(regular.layout) / np.linalg.norm(layout)
        volume = np.linalg.det(noise) ** (0.5 / (classes - 1))
        # Noise alone sets the means apart, and may set them the wrong way round.
        squared = max(0.0, 2 * (measured**2).sum() / (classes - 1) - 2 / trials)
        distance = math.copysign(math.sqrt(squared), np.trace(measured))
        separation = Separation(float(math.sqrt(2 * variance) * volume), distance, trials)
        return cls(whitener * volume, layout, None, separation)

    def state(self) -> dict[str, Floats]:
        """For a decoder to store."""
        state = {"score_whitener": self.whitener, "layout": self.layout}
        if self.pause is not None:
            state["pause_scores"] = self.pause
        if self.separation:
            state["separation"] = np.array(self.separation)
        return state

    @classmethod
    def restored(cls, state: Mapping[str, Floats]) -> "Profile":
        separation = Separation(*state["separation"].tolist()) if "separation" in state else None
        return cls(state["score_whitener"], state["layout"], state.get("pause_scores"), separation)
