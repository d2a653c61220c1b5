"""The paper's analyses, on any labelled recording. No test window overlaps a training one."""

import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pyriemann.tangentspace import TangentSpace
from sklearn.base import BaseEstimator
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier

from scenarios.handover.report import TIMES
from twin.analysis import Findings
from twin.analysis.evaluation import make_folds
from twin.analysis.playback import play
from twin.arrays import Floats, Indices
from twin.decoding.channels import varying_channels
from twin.decoding.geometry import covariance
from twin.decoding.models.settings import TangentSvmSettings
from twin.decoding.models.tangent_svm import (
    EPSILON,
    TangentSvm,
    at_paper_rate,
    paper_channels,
    sections_for,
)
from twin.decoding.training.svm import searched_svm
from twin.decoding.trials import conform, labels_of, trials_of
from twin.eeg.filters import HIGHEST_EDGE, CausalFilter
from twin.eeg.montage import channel_key, match_channels
from twin.eeg.recording import Recording

WINDOWS = (0.03, 0.06, 0.12, 0.25, 0.5, 1.0, 2.0)
BANDS = ((0, 5), *((low, low + 10) for low in range(0, 40, 5)))
FEATURES = ("raw", "covariance", "tangent")
CLASSIFIERS = ("logistic regression", "SVM", "MLP", "random forest")
# The paper's electrodes under the paper's names, and the rows that stand in on other caps.
GROUPS = {
    "frontal": ("FCz FC3 FC4 FT7 FT8", r"F[CT]?(Z|\d+)"),
    "central": ("Cz C3 C4 T7 T8", r"C(Z|\d+)|T[78]"),
    "parietal": ("CPz CP3 CP4 TP7 TP8", r"(CP|TP)(Z|\d+)"),
    "occipital": ("Pz P3 P4 P7 P8", r"(P|PO|O)(Z|\d+)"),
}
_WINDOWS_A_TRIAL = 4
_MOST_TRAINING_WINDOWS = 400

Grid = dict[str, dict[str, float | None]]
"""Accuracy by row and column; None where the recording cannot give it."""


@dataclass(frozen=True)
class Method:
    """The paper's choice, from which each analysis varies a part or two."""

    window: float = 2.0
    band: tuple[float, float] = (5, 15)
    difference: bool = True
    features: str = "tangent"
    channels: tuple[str, ...] = ()


@dataclass(frozen=True)
class _Samples:
    values: Floats
    targets: Indices
    trials: Indices


class Study:
    def __init__(
        self,
        recordings: Sequence[Recording],
        classes: Sequence[str],
        seed: int = 0,
        progress: Callable[[str], None] = lambda _: None,
    ) -> None:
        parts = at_paper_rate(recordings)
        self.classes, self.sfreq = classes, parts[0].sfreq
        self.channels = varying_channels(parts, paper_channels(parts[0].channels))
        self._seed, self._progress = seed, progress
        self.folds = make_folds(recordings, classes)
        self._splits = [
            [conform(side, self.channels, self.sfreq) for side in (fold.training, fold.held_out)]
            for fold in self.folds
        ]

    def windows_by_band(self) -> Grid:
        return {
            f"{window:g} s": {
                f"{band[0]}–{band[1]} Hz": self.accuracies(Method(window, band))["SVM"]
                for band in BANDS
            }
            for window in WINDOWS
        }

    def features_by_classifier(self) -> Grid:
        return {
            f"{features}, {'with' if difference else 'no'} difference": self.accuracies(
                Method(difference=difference, features=features), CLASSIFIERS
            )
            for features in FEATURES
            for difference in (False, True)
        }

    def group_channels(self, group: str) -> tuple[str, ...]:
        names, rows = GROUPS[group]
        keys = {name: channel_key(name).upper() for name in self.channels}
        own = tuple(name for name in self.channels if keys[name] in names.upper().split())
        if len(own) == len(names.split()):
            return own
        return tuple(name for name in self.channels if re.fullmatch(rows, keys[name]))

    def channel_groups(self) -> Findings:
        found: Findings = {}
        for group in GROUPS:
            channels = self.group_channels(group)
            accuracy = self.accuracies(Method(channels=channels))["SVM"] if channels else None
            found[group] = {"accuracy": accuracy, "channels": list(channels)}
        return found

    def confidence(self) -> Floats:
        """Held-out trials × TIMES: the live decoder's probability of the true class."""
        curves = []
        for number, (training, held_out) in enumerate(self._splits, 1):
            self._progress(f"confidence, fold {number}")
            decoder = TangentSvm(TangentSvmSettings(hop=TIMES[1] - TIMES[0], channels=("all",)))
            decoder.fit(training, self.classes)
            for part in held_out:
                # With no cue's edge to time them from, the windows are evenly spaced.
                played = play(decoder, None, replace(part, events=()))
                for trial in trials_of(part, self.classes) if played.times else ():
                    truth = np.array(played.probabilities)[:, self.classes.index(trial.label)]
                    at = trial.onset / self.sfreq + TIMES
                    curves.append(np.interp(at, played.times, truth, left=np.nan, right=np.nan))
        return np.reshape(curves, (-1, len(TIMES)))

    def accuracies(
        self, method: Method, classifiers: Sequence[str] = ("SVM",)
    ) -> dict[str, float | None]:
        """The share of held-out windows that each classifier gets right."""
        self._progress(f"{method.features}, {method.window:g} s, {method.band[1]:g} Hz")
        if method.band[1] > HIGHEST_EDGE * self.sfreq:
            return dict.fromkeys(classifiers)
        hits: dict[str, list[bool]] = {name: [] for name in classifiers}
        for training, held_out in self._splits:
            train, test = self._samples(training, method), self._samples(held_out, method)
            targets = train.targets[np.unique(train.trials, return_index=True)[1]]
            if np.bincount(targets, minlength=len(self.classes)).min() < 2:
                return dict.fromkeys(classifiers)
            if len(test.targets):
                train, test = _vectors(train, test, method.features)
                for name in classifiers:
                    hits[name] += list(self._answers(name, train, test.values) == test.targets)
        return {name: float(np.mean(each)) if each else None for name, each in hits.items()}

    def _samples(self, parts: list[Recording], method: Method) -> _Samples:
        """Windows spread over each trial. One that is longer than its trial ends with the trial."""
        count = len(labels_of(parts, self.classes))
        per_trial = min(_WINDOWS_A_TRIAL, max(1, _MOST_TRAINING_WINDOWS // max(1, count)))
        length = max(2, round(method.window * self.sfreq))
        sections = sections_for(method.band, self.sfreq, method.difference)
        rows = match_channels(method.channels or self.channels, self.channels)
        values: list[Floats] = []
        targets, trials = [], []
        for part in parts:
            signals = CausalFilter(sections).process(part.data[rows])
            for trial in trials_of(part, self.classes):
                if (last := trial.onset + trial.duration - length) >= 0:
                    targets += [self.classes.index(trial.label)] * per_trial
                    trials += [len(values)] * per_trial
                    starts = np.linspace(last, min(last, trial.onset), per_trial).astype(int)
                    windows = (signals[:, start : start + length] for start in starts)
                    raw = method.features == "raw"
                    values += [each if raw else covariance(each, EPSILON) for each in windows]
        return _Samples(np.array(values), np.array(targets, int), np.array(trials, int))

    def _answers(self, classifier: str, train: _Samples, test: Floats) -> Indices:
        values = train.values
        model: BaseEstimator
        if classifier == "SVM":
            model = searched_svm(values, train.targets, train.trials)
        elif classifier == "random forest":
            model = RandomForestClassifier(random_state=self._seed % 2**32)
        else:
            # A rotation that keeps all the training windows' variance, and spares 9600 inputs.
            rotation = PCA(svd_solver="full").fit(values)
            scale = np.sqrt(rotation.explained_variance_.mean()) or 1.0
            values, test = rotation.transform(values) / scale, rotation.transform(test) / scale
            model = LogisticRegression(max_iter=1000)
            if classifier == "MLP":
                model = MLPClassifier((100, 3), random_state=self._seed % 2**32)
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            return np.asarray(model.fit(values, train.targets).predict(test))


def _vectors(train: _Samples, test: _Samples, features: str) -> list[_Samples]:
    if features == "raw":
        return [replace(s, values=s.values.reshape(len(s.values), -1)) for s in (train, test)]
    if features == "covariance":
        upper = np.triu_indices(train.values.shape[1])
        return [replace(each, values=each.values[:, *upper]) for each in (train, test)]
    # Short windows have nearly singular covariances, whose exact mean is slow to converge.
    space = TangentSpace(metric={"mean": "logeuclid", "map": "riemann"}).fit(train.values)
    return [replace(each, values=space.transform(each.values)) for each in (train, test)]


def best_three(grid: Grid) -> dict[str, float | None]:
    """Each classifier's mean over its three best kinds of feature, as in the paper."""
    means: dict[str, float | None] = {}
    for name in CLASSIFIERS:
        known = sorted(value for row in grid.values() if (value := row[name]) is not None)
        means[name] = float(np.mean(known[-3:])) if known else None
    return means
