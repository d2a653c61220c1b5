"""Scales a fitted subject's left-right contrast until it is decoded as well as the person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from twin.arrays import Floats
from twin.decoding.channels import motor_channels
from twin.eeg.filters import CausalFilter, band_pass
from twin.eeg.recording import Recording
from twin.subjects.fitted import FittedSubject
from twin.subjects.head import Cap
from twin.subjects.measures import HANDS, epochs
from twin.subjects.session import record_run, shuffled_cues
from twin.subjects.source import Stream
from twin.subjects.subject import fitted_subject

_WINDOW = (0.5, 4.0)
_BLOCKS = 3
_SIMULATED_TRIALS = 700
_MOST_TRIALS = 240
_LARGEST_SCALE = 5.0
# Accuracy's probit grows about as this power of the contrast. It sets only the search's pace.
_GROWTH = 1.3


@dataclass(frozen=True)
class Match:
    subject: FittedSubject
    accuracy: float
    """The person's."""
    trials: int


def accuracy_of(runs: Sequence[Recording]) -> tuple[float, int]:
    """Left against right by tangent space and logistic regression, and the number of trials.

    It is the mean over two sets of channels, all and sensorimotor, in 8–30 Hz. Each run is held
    out in turn; a single run is cut into three blocks.
    """
    from pyriemann.estimation import Covariances
    from pyriemann.tangentspace import TangentSpace
    from sklearn.linear_model import LogisticRegression
    from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict
    from sklearn.pipeline import make_pipeline

    windows, labels, groups = _trials(runs)
    channels = runs[0].channels
    motor = [channels.index(name) for name in motor_channels(channels)]
    model = make_pipeline(TangentSpace(), LogisticRegression(max_iter=500))
    hits = [
        cross_val_predict(
            model, Covariances("oas").transform(part), labels, groups=groups, cv=LeaveOneGroupOut()
        )
        == labels
        for part in (windows, windows[:, motor])
    ]
    return float(np.mean(hits)), len(labels)


def _trials(runs: Sequence[Recording]) -> tuple[Floats, np.ndarray, np.ndarray]:
    windows, labels, origins, places = [], [], [], []
    for index, run in enumerate(runs):
        data = CausalFilter(band_pass((8, 30), run.sfreq)).process(run.data)
        for hand in HANDS:
            windows.append(epochs(data, run, hand, _WINDOW))
            count = len(windows[-1])
            labels += [hand] * count
            origins += [index] * count
            places += [_BLOCKS * trial // count for trial in range(count)]
    hands, groups = np.array(labels), np.array(origins)
    if any(len(set(groups[hands == hand])) < 2 for hand in HANDS):
        groups = np.array(places)
    return np.concatenate(windows), hands, groups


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
        cues = shuffled_cues(HANDS[:: (-1) ** index], max(round(share * count), 2), rng)
        data, events = record_run(Stream(built, sfreq, noise).read, sfreq, cues, rng)
        runs.append(Recording(data, sfreq, subject.channels, events, synthetic=True))
    return runs


def match_accuracy(subject: FittedSubject, runs: Sequence[Recording]) -> Match:
    """A stochastic search: each round simulates the person's runs anew, and refines the scale."""
    accuracy, trials = accuracy_of(runs)

    def scaled(scale: float) -> FittedSubject:
        return replace(subject, traits=replace(subject.traits, laterality=scale))

    if accuracy <= 0.5:
        return Match(scaled(0.0), accuracy, trials)
    scale, tried = 1.0, []
    for seed in range(max(6, _SIMULATED_TRIALS // trials)):
        tried.append((scale**_GROWTH, accuracy_of(simulate(scaled(scale), runs, seed))[0]))
        # The first rounds were furthest from the answer.
        contrast, reached = np.mean(tried[len(tried) // 4 :], axis=0)
        shortfall = _probit(accuracy) / _probit(reached)
        wanted = (contrast * np.clip(shortfall, 0.4, 2.5)) ** (1 / _GROWTH)
        scale = min(float(wanted), _LARGEST_SCALE)
    return Match(scaled(scale), accuracy, trials)


def _probit(accuracy: float) -> float:
    """Lapses keep any subject from being perfect."""
    return float(special.ndtri(np.clip(accuracy, 0.505, 0.96)))
