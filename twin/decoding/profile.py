"""How a decoder's scores lie, as far as its calibration shows."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.decoding.geometry import inverse_root

# Held-out trials are few, so noise is drawn towards a sphere, and classes towards equal distances.
_SPHERE_TRIALS, _EQUAL_DISTANCE = 6, 0.5


@dataclass(frozen=True)
class Profile:
    whitener: Floats
    """Classes × classes. Makes the scores' noise equal in all directions, and keeps its volume."""
    layout: Floats
    """Each class's whitened mean, scaled to a distance of 1 between classes."""
    pause: Floats | None = None
    """The scores of a pause."""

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
        if classes == 2 or not variance > 0:
            return regular
        scatter = residuals.T @ residuals / variance + _SPHERE_TRIALS * centring
        # Scores never vary all together; that direction is given a variance of 1.
        noise = scatter / (len(scores) + _SPHERE_TRIALS) + 1 / classes
        whitener = inverse_root(noise)
        layout = (means - means.mean(axis=0)) @ whitener / np.sqrt(variance)
        layout += _EQUAL_DISTANCE * regular.layout
        layout *= np.linalg.norm(regular.layout) / np.linalg.norm(layout)
        return cls(whitener * np.linalg.det(noise) ** (0.5 / (classes - 1)), layout)
