"""A control, not a decoder to use: how well the eyes alone give the class away."""

import re
from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.decoding.channels import eye_channels
from twin.decoding.geometry import softmax
from twin.decoding.interface import Prediction
from twin.decoding.models.windowed import WindowedDecoder
from twin.decoding.training.discriminant import fit_discriminant
from twin.eeg.filters import band_pass
from twin.eeg.montage import channel_key, positions
from twin.eeg.recording import Recording
from twin.settings.decoding import WindowSettings

_BAND_HZ = (0.1, 4.0)
_SECONDS = 2.0
_BINS = 8
_LEAST_WIDTH_METRES = 0.02
# A step larger than so many median deviations is a blink, and counts for no more than that.
_BLINK_DEVIATIONS = 3.3


def gaze_channels(available: Sequence[str]) -> tuple[str, ...]:
    """The electrodes nearest the eyes, and the frontal row too if those are not side by side."""
    near = eye_channels(available)
    if sees_sideways(near):
        return near
    row = [name for name in available if re.fullmatch(r"F[1-6]", channel_key(name).upper())]
    return tuple(dict.fromkeys([*near, *row]))


def sees_sideways(channels: Sequence[str]) -> bool:
    """A sideways glance shows only between electrodes that lie side by side."""
    return len(channels) > 1 and bool(np.ptp(positions(channels)[:, 0]) >= _LEAST_WIDTH_METRES)


class EyesOnly(WindowedDecoder):
    """The course of the vertical and horizontal EOG from the cue on, where a glance leaves a step.

    The electrodes' places give the two derivations. Learnt from a few dozen trials, they would
    drown in blinks, and the more so the more electrodes there are.
    """

    def __init__(self) -> None:
        # The hop is so long that a cue's one window is the one that starts with it.
        super().__init__(WindowSettings(window=_SECONDS, hop=30, band=_BAND_HZ))

    def _choose_channels(self, available: tuple[str, ...]) -> tuple[str, ...]:
        return gaze_channels(available)

    def _learn(self, parts: list[Recording]) -> None:
        self.model["sections"] = band_pass(_BAND_HZ, self.sfreq, order=2)[None]
        examples = list(self._examples(parts, per_trial=1, reaction=0))
        targets = np.array([example.target for example in examples])
        courses = np.array([self._course(example.windows[0]) for example in examples])
        derivations = self._derivations(courses)
        eog = derivations @ courses
        deviation = np.median(np.abs(eog - np.median(eog, axis=0)), axis=(0, 2))
        derivations /= _BLINK_DEVIATIONS * deviation[:, None] + 1e-9
        # Each is scaled by how it did on held-out trials, so one that reads nothing adds nothing.
        fits = [
            fit_discriminant(list(steps[:, None]), targets)
            for steps in np.tanh(derivations @ courses).swapaxes(0, 1)
        ]
        self.model |= {
            "derivations": derivations,
            "weights": np.hstack([fit.weights for fit in fits]),
            "bias": np.sum([fit.bias for fit in fits], axis=0),
        }

    def _derivations(self, courses: Floats) -> Floats:
        """The mean, and then right less left with what leaks into it from blinks taken out."""
        vertical = np.full(len(self.channels), 1 / len(self.channels))
        if not sees_sideways(self.channels):
            return vertical[None]
        across = positions(self.channels)[:, 0]
        across -= across.mean()
        lids = vertical @ courses
        leak = np.sum((across @ courses) * lids) / (np.sum(lids**2) + 1e-12)
        return np.array([vertical, across - leak * vertical])

    @staticmethod
    def _course(window: Floats) -> Floats:
        """Channels × bins, against the level at the cue."""
        bins = np.array_split(window[0], min(_BINS, window.shape[2]), axis=1)
        return np.array([each.mean(axis=1) for each in bins]).T - window[0, :, :1]

    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        features = np.tanh(self.model["derivations"] @ self._course(window)).ravel()
        return Prediction(
            start, end, softmax(self.model["weights"] @ features + self.model["bias"])
        )
