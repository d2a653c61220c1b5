"""A closed loop on real signal: each intent draws a recorded trial of its class."""

import logging
from itertools import pairwise

import numpy as np
from scipy import signal

from twin.arrays import Floats
from twin.eeg.readers.contents import runs_of
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.timing import STEPS_PER_SECOND

FADE_SECONDS = 0.2
"""Shorter than a reaction time, so the fade into a trial hides none of its imagery."""
_DRIFT_HZ = 0.1
_log = logging.getLogger(__name__)


class TrialDraws:
    """Endless EEG from the pieces of one recording, whose events must have their durations.

    Electrodes drift by millivolts, so a piece's level would tell when it was recorded, and with it
    the class. Drift is therefore filtered out, each piece starts from the same level, and every
    join is the same cross-fade.
    """

    def __init__(self, recording: Recording, classes: tuple[str, ...]) -> None:
        self._fade = max(round(FADE_SECONDS * recording.sfreq), 1)
        # The squares of sine and cosine sum to one, so the power does not dip at a join.
        angle = np.pi / 2 * np.sin(np.linspace(0, np.pi / 2, self._fade + 2)[1:-1]) ** 2
        self._fade_in, self._fade_out = np.sin(angle), np.cos(angle)
        self._level = np.median(recording.data, axis=1, keepdims=True)
        self._pieces = _pieces(recording, self._fade)
        if lacking := [name for name in classes if name not in self._pieces]:
            raise TwinError(
                f"The test part of {recording.name} has no unbroken trial of {', '.join(lacking)} "
                "for eeg.mode=resample to draw. Put a file with every class last in eeg.files."
            )
        self.held_out = sum(len(self._pieces[name]) for name in classes)
        self.fewest = min(len(self._pieces[name]) for name in classes)
        """So many draws of one class in a row are always different trials."""
        lengths = [piece.shape[1] for name in classes for piece in self._pieces[name]]
        self.seconds = _usual_seconds(np.subtract(lengths, self._fade) / recording.sfreq)
        """For so long one drawn trial fills a cue."""
        self.reset(np.random.SeedSequence(0))

    def reset(self, seed: np.random.SeedSequence) -> None:
        # With a generator each, what fills the pauses owes nothing to the classes drawn.
        seeds = np.random.default_rng(seed).integers(2**63, size=len(self._pieces))
        self._random = dict(zip(self._pieces, map(np.random.default_rng, seeds), strict=True))
        self._undrawn: dict[str | None, list[int]] = {name: [] for name in self._pieces}
        self.drawn: list[tuple[str, int]] = []
        """The class and number of each trial so far."""
        self._playing: str | None = None
        self._ahead = self._draw(None)

    def read(self, due: int, imagery: str | None) -> Floats:
        wanted = imagery if imagery in self._pieces else None
        parts = [self._ahead[:, :0]]
        while due > 0:
            if wanted != self._playing or self._ahead.shape[1] == self._fade:
                piece, fade = self._draw(wanted), self._fade
                piece[:, :fade] *= self._fade_in
                piece[:, :fade] += self._ahead[:, :fade] * self._fade_out
                self._playing, self._ahead = wanted, piece
            count = min(due, self._ahead.shape[1] - self._fade)
            parts.append(self._ahead[:, :count])
            self._ahead, due = self._ahead[:, count:], due - count
        return np.hstack(parts) + self._level

    def _draw(self, name: str | None) -> Floats:
        queue = self._undrawn[name]
        if not queue:
            queue += self._random[name].permutation(len(self._pieces[name])).tolist()
        index = queue.pop()
        if name is not None:
            queue.insert(0, index)  # It comes again only after all the others.
            self.drawn.append((name, index))
        piece = self._pieces[name][index]
        return piece - piece[:, : self._fade].mean(axis=1, keepdims=True)


def _pieces(recording: Recording, fade: int) -> dict[str | None, list[Floats]]:
    """The trials by class, and under None the pauses. Each ends in `fade` samples to fade out."""
    pieces: dict[str | None, list[Floats]] = {None: []}
    idle = _has_signal(recording)
    for trial in recording.events:
        idle[trial.onset : trial.onset + trial.duration] = False
    for start, end in pairwise([0, *recording.gaps, recording.data.shape[1]]):
        steady = _without_drift(recording.data[:, start:end], recording.sfreq)
        for first, last in runs_of(idle[start:end]):
            if idle[start + first] and last - first >= 3 * fade:
                pieces[None].append(steady[:, first:last])
        for trial in recording.events:
            if start <= trial.onset <= end - trial.duration:
                length = trial.duration + fade
                piece = steady[:, trial.onset - start :][:, :length]
                piece = np.pad(piece, ((0, 0), (0, length - piece.shape[1])), mode="reflect")
                pieces.setdefault(trial.label, []).append(piece)
    if not pieces[None]:
        pieces[None] = pieces.get("rest") or [piece for some in pieces.values() for piece in some]
        if "rest" not in pieces:
            _log.warning("%s has no pauses, so trials of any class fill them.", recording.name)
    return pieces


def _usual_seconds(lengths: Floats) -> float:
    """Whole steps that fit in nearly every trial, so that a cue does not run on into a second."""
    steps = np.floor(np.quantile(lengths, 0.1, method="lower") * STEPS_PER_SECOND + 1e-9)
    return max(1.0, float(steps)) / STEPS_PER_SECOND


def _has_signal(recording: Recording) -> np.ndarray:
    """False where every channel stands still, as in the padding at the end of an EDF file."""
    moving = np.concatenate([[True], (recording.data[:, 1:] != recording.data[:, :-1]).any(axis=0)])
    for start, end in runs_of(moving):
        if end - start < 0.1 * recording.sfreq:
            moving[start:end] = True
    return moving


def _without_drift(data: Floats, sfreq: float) -> Floats:
    # Taking out the straight line first spares the filter a long transient.
    high_pass = signal.butter(2, _DRIFT_HZ, "highpass", fs=sfreq, output="sos")
    return signal.sosfilt(high_pass, signal.detrend(data))
