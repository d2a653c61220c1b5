"""The published analysis. It is offline: its filters read the future, and it is told each onset."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal, stats

from twin.analysis import Findings
from twin.arrays import Floats, Indices
from twin.decoding.channels import varying_channels
from twin.decoding.models.reach import cva, spatial
from twin.decoding.models.reach.examples import FOLDS, RATE
from twin.decoding.trials import class_blocks, require_trials, trials_of, unbroken_parts
from twin.eeg.filters import band_pass
from twin.eeg.montage import match_channels
from twin.eeg.recording import Recording

TIMES = np.arange(-2 * RATE + 1, RATE + 1) / RATE
WINDOW_ENDS = TIMES[cva.WINDOW - 1 :]
PERMUTATIONS, SIGNIFICANT = 10, 0.05
# The paper only low-passes. The high-pass takes off the drift of amplifiers that have none.
_BAND_HZ = (0.02, 1.0)


@dataclass(frozen=True)
class Analysis:
    channels: tuple[str, ...]
    classes: tuple[str, ...]
    targets: Indices
    epochs: Floats
    """Reaches × channels × TIMES, µV."""
    accuracy: Floats
    """WINDOW_ENDS × folds."""
    chance: Floats
    """WINDOW_ENDS × permutations, each the mean of the folds."""
    eyes_only: Floats | None
    """The accuracy in each window from the electrodes by the eyes, where the cap has any."""
    power: Floats
    """WINDOW_ENDS × channels: the share of the discriminant power."""
    synthetic: bool

    def above_chance_from(self) -> float | None:
        """The start of the unbroken stretch of significant windows that holds the peak.

        The peak itself must stand out among all the windows (Bonferroni).
        """
        count, mean = len(self.targets), self.accuracy.mean(axis=1)
        commonest = np.bincount(self.targets).max() / count
        level = np.maximum(self.chance.mean(axis=1), commonest)
        p_values = stats.binom.sf(np.round(mean * count) - 1, count, level)
        first = int(mean.argmax())
        if p_values[first] >= SIGNIFICANT / len(mean):
            return None
        while first and p_values[first - 1] < SIGNIFICANT:
            first -= 1
        return float(WINDOW_ENDS[first])

    def findings(self) -> Findings:
        mean = self.accuracy.mean(axis=1)
        return {
            "format_version": 1,
            "analysis": "center_out",
            "offline": True,
            "synthetic": self.synthetic,
            "n_trials": len(self.targets),
            "classes": list(self.classes),
            "channels": list(self.channels),
            "peak_accuracy": float(mean.max()),
            "peak_seconds": float(WINDOW_ENDS[mean.argmax()]),
            "above_chance_from_seconds": self.above_chance_from(),
            "seconds": WINDOW_ENDS.tolist(),
            "accuracy": mean.tolist(),
            "chance": self.chance.mean(axis=1).tolist(),
            "eyes_only": None if self.eyes_only is None else self.eyes_only.tolist(),
        }


def slow_epochs(
    recordings: Sequence[Recording], classes: Sequence[str]
) -> tuple[Floats, list[str]]:
    """Reaches × channels × TIMES under zero-phase filters, and their labels."""
    epochs, labels = [], []
    for part in (part for each in recordings for part in unbroken_parts(each)):
        offsets, length = np.round(TIMES * part.sfreq).astype(int), part.data.shape[1]
        whole = [
            trial
            for trial in trials_of(part, classes)
            if -offsets[0] <= trial.onset < length - offsets[-1]
        ]
        if not whole:
            continue
        at = np.array([trial.onset for trial in whole])[:, None] + offsets
        sections = band_pass(_BAND_HZ, part.sfreq, order=2)
        options = {"padtype": "even", "padlen": min(length - 1, round(30 * part.sfreq))}
        rows = [signal.sosfiltfilt(sections, row.astype(float), **options)[at] for row in part.data]
        epochs.append(np.stack(rows, axis=1))
        labels += [trial.label for trial in whole]
    require_trials(labels, classes, least=FOLDS)
    return np.concatenate(epochs), labels


def analyse(recordings: Sequence[Recording], classes: Sequence[str], seed: int) -> Analysis:
    """The recordings have the same channels, and each event starts at the onset of a reach."""
    epochs, labels = slow_epochs(recordings, classes)
    names = recordings[0].channels
    varying = varying_channels(recordings, names)
    epochs = epochs[:, match_channels(varying, names)]
    if len(varying) > 1:
        epochs -= epochs.mean(axis=1, keepdims=True)
    joined = epochs.swapaxes(0, 1).reshape(len(varying), -1)
    inner = np.array(match_channels(spatial.reach_channels(["inner"], varying), varying))
    eyes = spatial.eye_signals(joined, varying)
    rows = inner[cva.least_ocular(joined[inner], eyes)]
    eyes = eyes.reshape(len(eyes), len(epochs), len(TIMES)).swapaxes(0, 1)
    epochs = epochs[:, rows]

    targets = np.array([classes.index(label) for label in labels])
    folds = class_blocks(targets, FOLDS)
    rng = np.random.default_rng(seed)
    chance = [_accuracies(epochs, targets, folds, rng).mean(axis=1) for _ in range(PERMUTATIONS)]
    ends = range(cva.WINDOW - 1, len(TIMES))
    return Analysis(
        tuple(varying[row] for row in rows),
        tuple(classes),
        targets,
        epochs,
        _accuracies(epochs, targets, folds),
        np.transpose(chance),
        _accuracies(eyes, targets, folds).mean(axis=1) if eyes.size else None,
        np.array([cva.discriminant_power(epochs[..., end], targets) for end in ends]),
        any(each.synthetic for each in recordings),
    )


def _accuracies(
    epochs: Floats, targets: Indices, folds: Indices, shuffler: np.random.Generator | None = None
) -> Floats:
    """Windows × folds. Scaling, the ten channels and the LDA all come from the training folds."""
    found = np.empty((len(WINDOW_ENDS), FOLDS))
    for fold in range(FOLDS):
        held = folds == fold
        taught = shuffler.permutation(targets[~held]) if shuffler else targets[~held]
        mean, spread = (each(epochs[~held], axis=(0, 2))[:, None] for each in (np.mean, np.std))
        scaled = (epochs - mean) / (spread + 1e-12)
        for first in range(len(WINDOW_ENDS)):
            windows = scaled[..., first : first + cva.WINDOW]
            lda = cva.fit_window(windows[~held], taught)
            answers = lda.scores(windows[held].reshape(held.sum(), -1)).argmax(axis=1)
            found[first, fold] = np.mean(answers == targets[held])
    return found
