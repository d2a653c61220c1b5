"""Cross-validation through the code that runs online: no held-out sample reaches a fit."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from twin.analysis.playback import play
from twin.analysis.statistics import balanced_accuracy
from twin.decoding.factory import build_decoder, build_rule
from twin.decoding.interface import Decoder
from twin.decoding.trials import common_channels, excerpt, labels_of, trials_of
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.settings.decoding import DecisionSettings, DecoderSettings

BLOCKS = 5


@dataclass(frozen=True)
class Fold:
    name: str
    training: tuple[Recording, ...]
    held_out: tuple[Recording, ...]


@dataclass(frozen=True)
class Outcome:
    fold: int
    intended: str
    decoded: str | None


@dataclass(frozen=True)
class Validation:
    outcomes: tuple[Outcome, ...]
    channels: tuple[str, ...]
    """Those that the decoder used in any fold."""
    warnings: tuple[str, ...] = ()

    @property
    def hits(self) -> int:
        return sum(outcome.intended == outcome.decoded for outcome in self.outcomes)

    @property
    def accuracy(self) -> float:
        """A trial that was not decided counts as wrong."""
        return self.hits / len(self.outcomes)

    @property
    def balanced_accuracy(self) -> float:
        """The mean of the classes' accuracies."""
        return balanced_accuracy((each.intended, each.decoded) for each in self.outcomes) or 0.0


def make_folds(recordings: Sequence[Recording], classes: Sequence[str]) -> list[Fold]:
    """Leave one file out; where that leaves a class too few trials, blocks of whole trials."""
    files = [
        Fold(
            each.name or f"File {index + 1}",
            (*recordings[:index], *recordings[index + 1 :]),
            (each,),
        )
        for index, each in enumerate(recordings)
    ]
    if all(_can_fit(fold, classes) for fold in files):
        return files
    most = max(len(trials_of(each, classes)) for each in recordings)
    for count in (min(BLOCKS, most), min(4 * BLOCKS, most)):
        folds = [_block_fold(recordings, classes, index, count) for index in range(count)]
        if all(_can_fit(fold, classes) for fold in folds):
            return folds
    raise TwinError(
        "These trials cannot be split so that every fit has two of each class. Give more "
        "recordings, or leave the rarest class out of eeg.labels."
    )


def _can_fit(fold: Fold, classes: Sequence[str]) -> bool:
    labels = labels_of(fold.training, classes)
    return all(labels.count(name) >= 2 for name in classes)


def _block_fold(
    recordings: Sequence[Recording], classes: Sequence[str], index: int, count: int
) -> Fold:
    training, held_out = [], []
    for recording in recordings:
        trials = trials_of(recording, classes)
        # Cuts fall where trials end, so that each keeps the pause before it.
        cuts = [0, *(trial.onset + trial.duration for trial in trials)]
        start, end = (cuts[len(trials) * edge // count] for edge in (index, index + 1))
        around = [excerpt(recording, 0, start), excerpt(recording, end, recording.data.shape[1])]
        training += [part for part in around if trials_of(part, classes)]
        held_out.append(excerpt(recording, start, end))
    return Fold(f"Block {index + 1}", tuple(training), tuple(held_out))


def cross_validate(
    folds: Sequence[Fold],
    classes: Sequence[str],
    decoder: DecoderSettings | Callable[[], Decoder],
    decision: DecisionSettings,
) -> Validation:
    """Fit a new decoder for each fold, and play it what was held out."""
    outcomes: list[Outcome] = []
    used: dict[str, None] = {}
    warnings: dict[str, None] = {}
    for number, fold in enumerate(folds):
        fitted = build_decoder(decoder) if isinstance(decoder, DecoderSettings) else decoder()
        fitted.fit(fold.training, classes)
        used |= dict.fromkeys(fitted.channels)
        outcomes += score_recordings(fitted, fold.held_out, decision, number)
        warnings |= dict.fromkeys(fitted.warnings)
    return Validation(tuple(outcomes), tuple(used), tuple(warnings))


def validate_uncalibrated(
    recordings: Sequence[Recording],
    classes: Sequence[str],
    settings: DecoderSettings,
    decision: DecisionSettings,
) -> Validation:
    """One decoder that has no trial of this person hears the recordings in turn, each a fold."""
    decoder, outcomes = build_decoder(settings), []
    sfreq = min(recording.sfreq for recording in recordings)
    decoder.start(classes, common_channels(recordings), sfreq, recordings)
    for number, recording in enumerate(recordings):
        outcomes += score_recordings(decoder, [recording], decision, number)
    return Validation(tuple(outcomes), decoder.channels, decoder.warnings)


def score_recordings(
    decoder: Decoder, recordings: Sequence[Recording], decision: DecisionSettings, fold: int = 0
) -> list[Outcome]:
    """Play recordings to a fitted decoder, which is told when each trial is and never its class."""
    return [
        Outcome(fold, trial.event.label, trial.decoded)
        for recording in recordings
        for trial in play(decoder, build_rule(decision, decoder), recording).trials
    ]


def shuffle_labels(
    recording: Recording, classes: Sequence[str], generator: np.random.Generator
) -> Recording:
    """The same EEG, with its trials' classes dealt out afresh."""
    trials = trials_of(recording, classes)
    order = generator.permutation(len(trials))
    events = (replace(trial, label=trials[k].label) for trial, k in zip(trials, order, strict=True))
    return replace(recording, events=tuple(events))
