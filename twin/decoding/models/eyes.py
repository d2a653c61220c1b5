"""A control, not a decoder to use: how well the eyes alone give the class away."""

import numpy as np

from twin.arrays import Floats
from twin.decoding.channels import eye_channels
from twin.decoding.geometry import inverse_root, softmax
from twin.decoding.interface import Prediction
from twin.decoding.models.windowed import WindowedDecoder
from twin.decoding.settings import WindowSettings
from twin.decoding.training.discriminant import fit_discriminant
from twin.eeg.filters import band_pass
from twin.eeg.recording import Recording

_BAND_HZ = (0.1, 4.0)
_SECONDS = 2.0
_BINS = 8


class EyesOnly(WindowedDecoder):
    """The course of slow frontal activity from the cue on, where a glance leaves a step."""

    def __init__(self) -> None:
        # The hop is so long that a cue's one window is the one that starts with it.
        super().__init__(WindowSettings(window=_SECONDS, hop=30, band=_BAND_HZ))

    def _choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return eye_channels(available)

    def _learn(self, parts: list[Recording]) -> None:
        self.model["sections"] = band_pass(_BAND_HZ, self.sfreq, order=2)[None]
        examples = [
            (self._course(example.windows[0]), example.target)
            for example in self._examples(parts, per_trial=1, reaction=0)
        ]
        courses = np.array([course for course, _ in examples])
        # Blinks are far larger than glances: whitening across channels evens them out.
        samples = courses.swapaxes(0, 1).reshape(courses.shape[1], -1)
        spread = samples @ samples.T / samples.shape[1]
        ridge = (0.01 * np.trace(spread) / len(spread) + 1e-10) * np.eye(len(spread))
        whitener = inverse_root(spread + ridge)
        features = [(whitener @ course).reshape(1, -1) for course in courses]
        classifier = fit_discriminant(features, np.array([target for _, target in examples]))
        self.model |= {"whitener": whitener, "weights": classifier.weights, "bias": classifier.bias}

    @staticmethod
    def _course(window: Floats) -> Floats:
        """Channels × bins, against the level at the cue."""
        bins = np.array_split(window[0], min(_BINS, window.shape[2]), axis=1)
        return np.array([each.mean(axis=1) for each in bins]).T - window[0, :, :1]

    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        features = (self.model["whitener"] @ self._course(window)).ravel()
        return Prediction(
            start, end, softmax(self.model["weights"] @ features + self.model["bias"])
        )
