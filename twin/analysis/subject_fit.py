"""Scales a fitted subject until `twin evaluate` finds in it what it finds in the person."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import special

from twin.analysis.assessment import Assessment, assess
from twin.analysis.evaluation import Fold, Validation, cross_validate
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.paradigms.recording import record
from twin.paradigms.timetable import imagery_run
from twin.settings.decoding import DecisionSettings, DecoderSettings
from twin.subjects.fitted import FittedSubject
from twin.subjects.fitting import measure_person, prepare
from twin.subjects.head import Cap
from twin.subjects.measures import HANDS
from twin.subjects.source import SubjectEEG
from twin.subjects.subject import fitted_subject

_SIMULATED_TRIALS, _FEWEST_ROUNDS = 500, 6
_MOST_TRIALS = 240
# The search never uses these seeds.
_CHECK_SEEDS = range(1000, 1004)
# Windows overlap so much that the search loses nothing by skipping most of them.
_SEARCH_HOP = 1.0


@dataclass(frozen=True)
class Match:
    subject: FittedSubject
    runs: Sequence[Recording]
    """The recordings, as they were measured."""
    person: Assessment
    """Left against right, as `twin evaluate` gives it."""


@dataclass(frozen=True)
class Forecast:
    """The accuracy on a recording, and two guesses at it from the earlier ones alone."""

    name: str
    actual: Validation
    fitted: float
    as_in_calibration: float


@dataclass
class _Search:
    """For the size of an effect that gives an accuracy, from noisy tries."""

    size: float
    largest: float
    growth: float
    """Accuracy's probit grows about as this power of the size. It sets only the search's pace."""
    tried: list[tuple[float, float]] = field(default_factory=list)

    def refine(self, reached: float, wanted: float) -> None:
        self.tried.append((self.size**self.growth, reached))
        # The first rounds were furthest from the answer.
        effect, reached = np.mean(self.tried[len(self.tried) // 4 :], axis=0)
        shortfall = np.clip(_probit(wanted) / _probit(reached), 0.4, 2.5)
        self.size = min(float((effect * shortfall) ** (1 / self.growth)), self.largest)


def fit_subject(recordings: Sequence[Recording], decoder: DecoderSettings, seed: int = 0) -> Match:
    """Each round simulates the person's runs anew, and refines the contrast and the glances."""
    runs = prepare(recordings)
    person = assess([_hands_only(each) for each in recordings], [decoder], DecisionSettings(), seed)
    subject, accuracy = measure_person(runs), person.scores[0].validation.accuracy
    contrast = _Search(size=float(accuracy > 0.5), largest=5.0, growth=1.3)
    gaze = _Search(subject.traits.gaze, largest=min(3 * subject.traits.gaze, 500), growth=1.0)

    def scaled() -> FittedSubject:
        traits = replace(subject.traits, laterality=contrast.size, gaze=gaze.size)
        return replace(subject, traits=traits)

    quick = decoder
    if hop := getattr(decoder, "hop", None):
        quick = decoder.model_copy(update={"hop": max(hop, _SEARCH_HOP)})
    for number in range(max(_FEWEST_ROUNDS, _SIMULATED_TRIALS // person.n_trials)):
        found = assess(simulate(scaled(), runs, number), [quick], DecisionSettings())
        contrast.refine(found.scores[0].validation.accuracy, accuracy)
        if found.eyes and person.eyes:
            gaze.refine(found.eyes.validation.accuracy, person.eyes.validation.accuracy)
    return Match(scaled(), runs, person)


def check_match(match: Match, decoder: DecoderSettings) -> list[Assessment]:
    """Fresh simulations. They show that the search has settled, and no more than that."""
    sessions = (simulate(match.subject, match.runs, seed) for seed in _CHECK_SEEDS)
    return [assess(runs, [decoder], DecisionSettings()) for runs in sessions]


def forecast_last(recordings: Sequence[Recording], decoder: DecoderSettings) -> Forecast | None:
    """Judges the method: fits a subject without the last recording, and has it foretell that one.

    None where the recordings are too few.
    """
    usable = [each for each in map(_hands_only, recordings) if each.events]
    if len(usable) < 2:
        return None
    *earlier, last = usable
    try:
        match = fit_subject(earlier, decoder)
    except TwinError:
        return None

    def tested(runs: Sequence[Recording], first: int) -> Validation:
        fold = Fold("", tuple(runs[:first]), tuple(runs[first:]))
        return cross_validate([fold], HANDS, decoder, DecisionSettings())

    like = [each for each in map(_hands_only, match.runs) if each.events]
    guesses = [
        tested(simulate(match.subject, [*like, last, last], seed), len(like)).accuracy
        for seed in _CHECK_SEEDS
    ]
    calibration = match.person.scores[0].validation.accuracy
    return Forecast(last.name, tested(usable, len(earlier)), float(np.mean(guesses)), calibration)


def simulate(subject: FittedSubject, like: Sequence[Recording], seed: int) -> list[Recording]:
    """Runs of left and right imagery, as many and with as many trials as the person's."""
    sfreq = like[0].sfreq
    built = fitted_subject(subject, subject.traits, Cap(subject.channels), sfreq)
    counts = [sum(event.label in HANDS for event in run.events) for run in like]
    share = min(1, _MOST_TRIALS / sum(counts))
    runs = []
    for index, count in enumerate(filter(None, counts)):
        noise, order = np.random.SeedSequence([seed, index]).spawn(2)
        rng = np.random.default_rng(order)
        trials = max(round(share * count), 2)
        cues = imagery_run(HANDS[:: (-1) ** index], trials, sfreq, rng)
        runs.append(record(cues, SubjectEEG(built, subject.channels, sfreq, noise), trials))
    return runs


def _hands_only(recording: Recording) -> Recording:
    return replace(recording, events=tuple(e for e in recording.events if e.label in HANDS))


def _probit(accuracy: float) -> float:
    """Lapses keep any subject from being perfect."""
    return float(special.ndtri(np.clip(accuracy, 0.505, 0.96)))
