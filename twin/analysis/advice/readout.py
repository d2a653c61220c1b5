"""How far apart a decoder sets a person's classes, in trials that it was not fitted on."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import special

from twin.analysis.advice.candidates import Repertoire
from twin.analysis.evaluation import Outcome, Validation, make_folds
from twin.analysis.playback import PlayedTrial, play
from twin.analysis.significance import permutation_p
from twin.arrays import Floats
from twin.decoding.factory import build_decoder, build_rule
from twin.decoding.interface import Decoder
from twin.decoding.profile import Profile
from twin.settings.decoding import DecisionSettings, DecoderSettings

DISTANCES = np.linspace(0, 6, 241)
"""Values of d': the distance between two classes, in the spread of single trials."""
# d' grows about as this power of the number of calibration trials.
_LEARNING = 0.2
# Folds train on each other, and a recording's trials share its drift.
_DEPENDENCE = 1.4


@dataclass(frozen=True)
class Readout:
    repertoire: Repertoire
    decoder: DecoderSettings
    validation: Validation
    p_value: float
    distance: float
    """d', as measured. By chance it can be negative."""
    error: float
    """Its standard error."""
    scores: Floats
    """Trials × classes."""

    @property
    def targets(self) -> np.ndarray:
        classes = self.repertoire.classes
        return np.array([classes.index(each.intended) for each in self.validation.outcomes])

    def profile(self) -> tuple[Profile | None, Profile]:
        """What a rule learns from a calibration on all the trials, and how the scores then lie."""
        classes = self.repertoire.classes
        decoder = build_decoder(self.decoder)
        decoder.fit(self.repertoire.recordings, classes)
        if decoder.profile and decoder.profile.separation:
            return decoder.profile, decoder.profile
        return decoder.profile, Profile.of_scores(self.scores, self.targets)


def read_out(
    repertoire: Repertoire, decoder: DecoderSettings, vote: DecisionSettings, seed: int
) -> Readout:
    """On the folds of `twin evaluate`, and so with its accuracy."""
    classes = repertoire.classes
    folds = make_folds(repertoire.recordings, classes)
    outcomes, scores, channels = [], [], dict[str, None]()
    for number, fold in enumerate(folds):
        fitted = build_decoder(decoder)
        fitted.fit(fold.training, classes)
        channels |= dict.fromkeys(fitted.channels)
        for recording in fold.held_out:
            for trial in play(fitted, build_rule(vote, fitted), recording).trials:
                outcomes.append(Outcome(number, trial.event.label, trial.decoded))
                scores.append(_scores(fitted, trial))
    validation, table = Validation(tuple(outcomes), tuple(channels)), np.array(scores)
    # Decisions show a bias that ranks are blind to, and ranks tell more of the distance.
    count = len(outcomes)
    accuracy = (validation.balanced_accuracy * count + 0.5) / (count + 1)
    by_decisions = _distance_for(accuracy, len(classes))
    distance = (by_decisions + _distance_by_ranks(table, outcomes, classes)) / 2
    even = len(classes) ** 2 / sum(1 / sum(o.intended == k for o in outcomes) for k in classes)
    error = np.sqrt(_DEPENDENCE * (4 + distance**2 / 2) / even)
    gain = (len(folds) / (len(folds) - 1)) ** _LEARNING
    p_value = permutation_p(outcomes, seed)
    return Readout(
        repertoire, decoder, validation, p_value, gain * distance, float(gain * error), table
    )


def _scores(decoder: Decoder, trial: PlayedTrial) -> Floats:
    within = [each for each in trial.predictions if each.start >= trial.cue_start]
    windows = [decoder.scores(each) for each in within or trial.predictions[-1:]]
    scores = np.nan_to_num(np.mean(windows or [np.zeros(len(decoder.classes))], axis=0))
    return np.asarray(scores - scores.mean())


def _distance_for(accuracy: float, classes: int) -> float:
    """Of classes that lie equally far apart."""
    distances, draws = np.linspace(-3, 6, 181), special.ndtri((np.arange(200) + 0.5) / 200)
    right = special.ndtr(draws + distances[:, None] / np.sqrt(2)) ** (classes - 1)
    return float(np.interp(accuracy, right.mean(axis=1), distances))


def _distance_by_ranks(scores: Floats, outcomes: list[Outcome], classes: tuple[str, ...]) -> float:
    """From the area under the ROC curve, as the mean over the pairs of classes."""
    folds = np.array([each.fold for each in outcomes])
    targets = np.array([classes.index(each.intended) for each in outcomes])
    # Each fold's decoder has a scale of its own.
    sizes = np.array([scores[folds == fold].std() for fold in folds])
    scaled, distances = scores / (sizes[:, None] + 1e-12), []
    for one, other in combinations(range(len(classes)), 2):
        odds = scaled[:, one] - scaled[:, other]
        leads = np.sign(odds[targets == one, None] - odds[targets == other])
        area = (leads.sum() / (leads.size + 1) + 1) / 2
        distances.append(np.sqrt(2) * special.ndtri(area))
    return float(np.mean(distances))
