"""Training windows as the paper cuts them: one a second, labelled by the cue at their end."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from twin.decoding.training.networks import Examples
from twin.decoding.trials import trials_of
from twin.eeg.recording import Recording

# The window that ends 1 s into a cue is dropped: the user is still reacting.
_FIRST_END_SECONDS = 2.0
_HELD_OUT_SHARE = 0.15
# With fewer trials of some class, a validation loss is too noisy to stop by.
_LEAST_HELD_OUT = 4


class Cut(NamedTuple):
    part: int
    trial: int
    end: int
    target: int


@dataclass(frozen=True)
class Windows:
    """Cuts windows when they are asked for, since they overlap sevenfold."""

    signals: Sequence[np.ndarray]
    cuts: Sequence[Cut]
    length: int

    def __len__(self) -> int:
        return len(self.cuts)

    def __getitem__(self, indices: np.ndarray) -> np.ndarray:
        cuts = [self.cuts[index] for index in indices]
        return np.array([self.signals[c.part][:, c.end - self.length : c.end] for c in cuts])

    def examples(self) -> Examples:
        return self, np.array([cut.target for cut in self.cuts])


def cut_windows(parts: Sequence[Recording], classes: Sequence[str], length: int) -> list[Cut]:
    """A window reaches back before its cue, as it does in use."""
    cuts = []
    for index, part in enumerate(parts):
        first, hop = round(_FIRST_END_SECONDS * part.sfreq), round(part.sfreq)
        for number, trial in enumerate(trials_of(part, classes)):
            # A brief trial still gives a window, and one a few samples short its last.
            ends = np.arange(first, max(first, trial.duration) + hop / 10, hop)
            ends = ends.clip(max=trial.duration)
            cuts += [
                Cut(index, number, end, classes.index(trial.label))
                for end in (trial.onset + ends.astype(int)).tolist()
                if end >= length
            ]
    return cuts


def hold_out(cuts: Sequence[Cut], length: int) -> tuple[list[Cut], list[Cut]]:
    """Training and validation windows that share no sample: each part's last trials validate."""
    training, validation = [], []
    for part in sorted({cut.part for cut in cuts}):
        own = [cut for cut in cuts if cut.part == part]
        first_held = round((own[-1].trial + 1) * (1 - _HELD_OUT_SHARE))
        kept = [cut for cut in own if cut.trial < first_held] or own
        training += kept
        validation += [cut for cut in own if cut.end - length >= kept[-1].end]
    for target in {cut.target for cut in cuts}:
        for side in (training, validation):
            if len({cut[:2] for cut in side if cut.target == target}) < _LEAST_HELD_OUT:
                return list(cuts), []
    return training, validation


def balance(cuts: Sequence[Cut]) -> list[Cut]:
    """Thin out, at random, the classes with more windows than the median class: mostly rest."""
    targets, rng = np.array([cut.target for cut in cuts]), np.random.default_rng(0)
    counts = np.bincount(targets)
    kept = [
        rng.permutation(np.flatnonzero(targets == target))[: int(np.median(counts))]
        for target in range(len(counts))
    ]
    return [cuts[index] for index in np.sort(np.concatenate(kept))]
