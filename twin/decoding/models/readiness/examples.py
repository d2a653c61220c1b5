"""Where the movements and the idle time lie in calibration data, at the features' rate."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from twin.arrays import Floats, Indices
from twin.decoding.interface import IDLE_CLASSES
from twin.decoding.models.readiness.features import RATE
from twin.eeg.recording import Recording
from twin.errors import TwinError

HISTORY_SECONDS = 2.0
"""An example needs this much unbroken EEG before it."""
_PREPARATION_SECONDS = 1.5
_AFTERMATH_SECONDS = 2.5
_FEWEST_MOVEMENTS = 2
_LEAST_IDLE_SECONDS = 2.0


class Examples:
    """The parts are laid end to end. An onset is the last sample that is not after it."""

    def __init__(self, parts: Sequence[Recording], classes: Sequence[str]) -> None:
        self.parts = parts
        stride = parts[0].sfreq / RATE
        lengths = [int(part.data.shape[1] / stride + 1e-9) for part in parts]
        self.starts = np.cumsum([0, *lengths])
        history = round(HISTORY_SECONDS * RATE)
        idle = np.concatenate([np.arange(length) >= history for length in lengths])
        onsets: dict[str, list[int]] = {name: [] for name in classes}
        for part, start, length in zip(parts, self.starts, lengths, strict=False):
            for event in part.events:
                sample = int(event.onset / stride) - 1
                if event.label in onsets and history <= sample < length:
                    onsets[event.label].append(start + sample)
                if event.label not in IDLE_CLASSES:
                    lasts = max(_AFTERMATH_SECONDS * RATE, event.duration / stride)
                    first = max(0, sample - round(_PREPARATION_SECONDS * RATE))
                    idle[start + first : start + min(sample + round(lasts), length)] = False
        self.by_class = {n: np.array(t, int) for n, t in onsets.items() if n not in IDLE_CLASSES}
        self.movements = np.sort(np.concatenate(list(self.by_class.values())))
        shams = [sample for name in IDLE_CLASSES for sample in onsets.get(name, ()) if idle[sample]]
        self.shams = np.array(shams, int)
        """Where a trial without a movement would have had its onset."""
        self.idle = np.flatnonzero(idle)
        self._check()

    def _check(self) -> None:
        for name, onsets in self.by_class.items():
            if len(onsets) < _FEWEST_MOVEMENTS:
                raise TwinError(
                    f"Calibration has {len(onsets)} movements of {name!r} with "
                    f"{HISTORY_SECONDS:g} s of EEG before them, and needs at least "
                    f"{_FEWEST_MOVEMENTS}. Give more files or calibration.trials, and check that "
                    "the hands are tracked."
                )
        if len(self.idle) < _LEAST_IDLE_SECONDS * RATE:
            raise TwinError(
                "Calibration holds no idle time between the movements. Record with at least "
                f"{_PREPARATION_SECONDS + _AFTERMATH_SECONDS + 1:g} s from one onset to the next."
            )

    def before(self, onsets: Indices, leads: ArrayLike) -> Indices:
        """The samples so many seconds before each onset, as far as its part reaches."""
        part = np.searchsorted(self.starts, onsets, side="right")[:, None]
        samples = onsets[:, None] - np.round(np.multiply(leads, RATE)).astype(int)
        return np.asarray(samples.clip(self.starts[part - 1], self.starts[part] - 1).ravel())

    def samples_until(self, sample: int, seconds: float) -> Floats:
        """The raw EEG that ends at this sample."""
        index = int(np.searchsorted(self.starts, sample, side="right")) - 1
        part = self.parts[index]
        end = int(np.ceil((sample - self.starts[index] + 1) * part.sfreq / RATE))
        return part.data[:, max(0, end - round(seconds * part.sfreq)) : end]
