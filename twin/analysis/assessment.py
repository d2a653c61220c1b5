"""All that `twin evaluate` finds out about some decoders on some recordings."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from twin.analysis import Findings
from twin.analysis.evaluation import (
    Validation,
    cross_validate,
    make_folds,
    shuffle_labels,
    validate_uncalibrated,
)
from twin.analysis.significance import SIGNIFICANT, AgainstChance, chance_level, permutation_p
from twin.analysis.statistics import share_interval
from twin.decoding.channels import varying_channels
from twin.decoding.models.eyes import EyesOnly, gaze_channels, sees_sideways
from twin.decoding.trials import classes_of, common_channels, labels_of
from twin.eeg.flashes import TARGET
from twin.eeg.recording import Recording
from twin.eeg.stimuli import EVOKED
from twin.errors import TwinError
from twin.settings.decoding import DecisionSettings, DecoderSettings

FORMAT_VERSION = 1
_LEAST_TRIALS = 3


@dataclass(frozen=True)
class Score:
    name: str
    validation: Validation
    p_value: float
    auc: float | None = None
    """Of single flashes."""

    @property
    def interval(self) -> tuple[float, float]:
        return share_interval(self.validation.hits, len(self.validation.outcomes))

    def findings(self) -> Findings:
        return {
            "decoder": self.name,
            "accuracy": self.validation.accuracy,
            "balanced_accuracy": self.validation.balanced_accuracy,
            **({} if self.auc is None else {"auc": self.auc}),
            "interval": list(self.interval),
            "p_value": self.p_value,
            "channels": list(self.validation.channels),
        }


@dataclass(frozen=True)
class Assessment:
    classes: tuple[str, ...]
    synthetic: bool
    folds: tuple[str, ...]
    scores: tuple[Score, ...]
    """The first is the decoder that was asked for."""
    eyes: Score | None
    """None where no electrode is known to be frontal."""
    calibrated: bool = True
    """If not, each fold is a file, and no decoder had a trial of this person."""
    paradigm: str | None = None
    one_class_files: tuple[str, ...] = ()

    @property
    def evoked(self) -> bool:
        """The user is meant to use their eyes, so those are no fault."""
        return self.paradigm in EVOKED

    @property
    def unit(self) -> str:
        """What was counted."""
        if self.paradigm != "p300":
            return "trials"
        return "flashes" if TARGET in self.classes else "selections"

    @property
    def chance(self) -> float:
        if self.unit == "selections":
            # The decoder has no favourite item, whatever the person happened to spell.
            return 1 / len(self.classes)
        return chance_level(self.scores[0].validation.outcomes)

    @property
    def n_trials(self) -> int:
        return len(self.scores[0].validation.outcomes)

    @property
    def against_chance(self) -> AgainstChance:
        """Of the decoder that was asked for."""
        first = self.scores[0]
        return AgainstChance(first.validation.accuracy, self.n_trials, self.chance, first.p_value)

    @property
    def eyes_tell(self) -> bool:
        """The eyes alone give the class away."""
        eyes = self.eyes
        return bool(eyes and eyes.p_value < SIGNIFICANT and eyes.validation.accuracy > self.chance)

    @property
    def reached_by_eyes(self) -> list[str]:
        """The decoders that use an electrode near the eyes."""
        near = set(self.eyes.validation.channels if self.eyes else ())
        return [score.name for score in self.scores if near & set(score.validation.channels)]

    def warnings(self) -> list[str]:
        heard = dict.fromkeys(each for score in self.scores for each in score.validation.warnings)
        return [*heard, *self._file_warnings(), *self.eye_warnings()]

    def _file_warnings(self) -> list[str]:
        if not self.one_class_files:
            return []
        return [
            f"Only one class has trials in {', '.join(self.one_class_files)}. A decoder can score "
            "there by telling the files apart, and not the classes. Record them in mixed order."
        ]

    def eye_warnings(self) -> list[str]:
        if self.evoked:
            return []
        if self.eyes is None:
            return [
                "No working electrode is known to be frontal, so eye movements were not checked."
            ]
        if not self.eyes_tell:
            if sees_sideways(self.eyes.validation.channels):
                return []
            return [
                "No two frontal electrodes lie side by side, so sideways glances were not "
                "checked. F7 and F8 would show them."
            ]
        exposed = self.reached_by_eyes
        return [
            f"Eye movements could explain this result: slow frontal activity alone scores "
            f"{self.eyes.validation.accuracy:.0%}. "
            + (
                f"Those electrodes reach {', '.join(exposed)}; decoder.channels can leave them out."
                if exposed
                else "No decoder here uses those electrodes; a steady gaze would settle it."
            )
        ]

    def findings(self) -> Findings:
        return {
            "format_version": FORMAT_VERSION,
            **self.scores[0].findings(),
            "chance": self.chance,
            "n_trials": self.n_trials,
            **({"paradigm": self.paradigm, "unit": self.unit} if self.evoked else {}),
            "classes": list(self.classes),
            "synthetic": self.synthetic,
            "controls": {"eyes_only": self.eyes.validation.accuracy if self.eyes else None},
            "compared": [score.findings() for score in self.scores[1:]],
            "warnings": self.warnings(),
        }


def assess(
    recordings: Sequence[Recording],
    decoders: Sequence[DecoderSettings],
    decision: DecisionSettings,
    seed: int = 0,
    permutations: int = 0,
    progress: Callable[[str], None] = lambda _: None,
    calibrated: bool = True,
    paradigm: str | None = None,
) -> Assessment:
    """Every decoder on the same folds. `permutations` refits give exact p-values."""
    classes = enough_classes(recordings)
    folds = make_folds(recordings, classes)

    def validate(played: Sequence[Recording], decoder: DecoderSettings) -> Validation:
        if calibrated:
            return cross_validate(make_folds(played, classes), classes, decoder, decision)
        return validate_uncalibrated(played, classes, decoder, decision)

    scores = []
    for decoder in decoders:
        progress(decoder.name)
        validation = validate(recordings, decoder)
        p_value = permutation_p(validation.outcomes, seed)
        if permutations:
            generator, reached = np.random.default_rng(seed), 0
            for count in range(permutations):
                progress(f"{decoder.name}, permutation {count + 1} of {permutations}")
                shuffled = [shuffle_labels(each, classes, generator) for each in recordings]
                reached += validate(shuffled, decoder).hits >= validation.hits
            p_value = (1 + reached) / (1 + permutations)
        scores.append(Score(decoder.name, validation, p_value))
    eyes = None
    if paradigm not in EVOKED and _has_frontal_signal(recordings):
        validation = cross_validate(folds, classes, EyesOnly, DecisionSettings())
        eyes = Score("eyes only", validation, permutation_p(validation.outcomes, seed))
    synthetic = any(recording.synthetic for recording in recordings)
    names = tuple(each.name for each in (folds if calibrated else recordings))
    one_class = tuple(
        each.name or f"file {number}"
        for number, each in enumerate(recordings, 1)
        if len(set(labels_of([each], classes))) == 1
    )
    return Assessment(
        classes, synthetic, names, tuple(scores), eyes, calibrated, paradigm, one_class
    )


def enough_classes(recordings: Sequence[Recording]) -> tuple[str, ...]:
    classes = tuple(classes_of(recordings))
    labels = labels_of(recordings, classes)
    if len(classes) < 2 or min(map(labels.count, classes)) < _LEAST_TRIALS:
        counts = ", ".join(f"{labels.count(name)} of {name!r}" for name in classes) or "none"
        raise TwinError(
            f"Evaluating needs at least two classes of {_LEAST_TRIALS} trials each, and there are "
            f"{counts}. Give more files, or name the classes, as in eeg.labels=T1:left,T2:right."
        )
    return classes


def _has_frontal_signal(recordings: Sequence[Recording]) -> bool:
    frontal = gaze_channels(common_channels(recordings))
    try:
        return bool(frontal) and all(varying_channels([each], frontal) for each in recordings)
    except TwinError:
        return False
