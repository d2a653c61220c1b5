"""The ways of starting a new day, each tested on that day's same test runs."""

import copy
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from scenarios.teleop.study.design import Design, NewDay, Person, pairs
from scenarios.teleop.study.scoring import confusion
from twin.decoding.geometry import inverse_root
from twin.decoding.interface import Decoder
from twin.decoding.models.atcnet.decoder import ATCNetDecoder
from twin.decoding.models.riemann import RiemannDecoder
from twin.decoding.models.settings import ATCNetSettings
from twin.decoding.storage import save_decoder
from twin.decoding.trials import classes_of, conform, excerpt, labels_of, require_trials, trials_of
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.settings.decoding import RiemannSettings

METHODS = {
    "no_adaptation": "ATCNet, no adaptation",
    "fine_tuning": "ATCNet, fine-tuned",
    "from_scratch": "ATCNet, from scratch",
    "riemann_no_adaptation": "Riemann, no adaptation",
    "recentring": "Riemann, recentred",
    "riemann_from_scratch": "Riemann, from scratch",
}
_RIEMANN_SECONDS = 2.0


class RecentredRiemann(RiemannDecoder):
    def recentre(self, recordings: Sequence[Recording]) -> None:
        """Move the tangent space to these trials' Riemannian mean, and keep the classifier.

        It uses when the trials were, but not which class each was.
        """
        from pyriemann.tangentspace import TangentSpace

        parts = conform(recordings, self.channels, self.sfreq)
        trials = [
            np.mean([self._covariance(window) for window in example.windows], axis=0)
            for example in self._examples(parts, per_trial=8)
        ]
        reference = TangentSpace().fit(np.array(trials)).reference_
        self.restore(self.model | {"whitener": inverse_root(reference)})


@dataclass(frozen=True)
class Score:
    person: str
    day: str
    method: str
    minutes: float
    runs: list[np.ndarray]
    """Each test run's counts of intended × decoded."""
    fatigue: Sequence[float]


class Study:
    """Every network has a checkpoint in `workspace`, from which a repeated study goes on."""

    def __init__(
        self,
        people: Sequence[Person],
        design: Design,
        network: ATCNetSettings,
        workspace: Path,
        tell: Callable[[str], None],
    ) -> None:
        self._people, self._design, self._network = people, design, network
        self._workspace, self._tell = workspace, tell
        self._trainings = itertools.count()
        self._first_days = {person.name: person.first_day() for person in people}
        every = [run for runs in self._first_days.values() for run in runs]
        self.classes = classes_of(every)
        self.synthetic = any(run.synthetic for run in every)

    def check_days(self) -> None:
        """Refuse now the recordings that would fail after hours of training."""
        for person in self._people:
            self._require(self._first_days[person.name], f"{person.name}'s first day")
            for day in person.new_days():
                self._require(day.test, f"The test of {person.name}, {day.name},", least=1)
                for minutes in self._design.minutes:
                    self._calibration(person, day, minutes)

    def scores(self) -> Iterator[Score]:
        for group in pairs(self._people):
            self._tell(f"Pre-training on {' and '.join(person.name for person in group)}")
            runs = [run for person in group for run in self._first_days[person.name]]
            pretrained = self._trained(runs, epochs=self._design.epochs)
            save_decoder(pretrained, self._workspace / "pretrained", self.synthetic)
            for person in group:
                riemann = self._riemann(self._first_days[person.name], pretrained)
                for day in person.new_days():
                    for method, minutes, decoder in self._ways(person, day, pretrained, riemann):
                        history = pretrained.model["window"]
                        counts = [confusion(decoder, run, history) for run in day.test]
                        yield Score(person.name, day.name, method, minutes, counts, day.fatigue)

    def _ways(
        self, person: Person, day: NewDay, pretrained: ATCNetDecoder, riemann: RecentredRiemann
    ) -> Iterator[tuple[str, float, Decoder]]:
        yield "no_adaptation", 0.0, pretrained
        yield "riemann_no_adaptation", 0.0, riemann
        stored, window = str(self._workspace / "pretrained"), _seconds(pretrained)
        for minutes in self._design.minutes:
            self._tell(f"{person.name}, {day.name}: {minutes:g} minutes of calibration")
            runs = self._calibration(person, day, minutes)
            yield "fine_tuning", minutes, self._trained(runs, pretrained=stored, epochs=None)
            scratch = self._trained(runs, epochs=self._design.epochs, window=window)
            yield "from_scratch", minutes, scratch
            recentred = copy.deepcopy(riemann)
            recentred.recentre(runs)
            yield "recentring", minutes, recentred
            yield "riemann_from_scratch", minutes, self._riemann(runs, pretrained)

    def _trained(self, runs: Sequence[Recording], **changes: object) -> ATCNetDecoder:
        checkpoint = str(self._workspace / f"training-{next(self._trainings)}.npz")
        settings = self._network.model_copy(update={"checkpoint": checkpoint, **changes})
        decoder = ATCNetDecoder(settings)
        decoder.fit(runs, self.classes)
        return decoder

    def _riemann(self, runs: Sequence[Recording], network: ATCNetDecoder) -> RecentredRiemann:
        # Its own drift correction stays off: it needs pauses, and the protocol has none.
        window = min(_RIEMANN_SECONDS, _seconds(network))
        decoder = RecentredRiemann(RiemannSettings(window=window, hop=0.5, recentre=False))
        decoder.fit(runs, self.classes)
        return decoder

    def _calibration(self, person: Person, day: NewDay, minutes: float) -> list[Recording]:
        runs, held = first_minutes(day.calibration, self.classes, minutes)
        where = f"{person.name}, {day.name},"
        if held < 0.9 * minutes:
            raise TwinError(
                f"{where} has {held:.1f} minutes of cues before its test, and not {minutes:g}. "
                f"Choose what to compare, such as analysis.minutes={held / 2:.1f},{held:.1f}"
            )
        self._require(runs, f"In {minutes:g} minutes of calibration, {where}")
        return runs

    def _require(self, runs: Sequence[Recording], what: str, least: int = 2) -> None:
        require_trials([], self.classes, least=0)
        labels = labels_of(runs, self.classes)
        for name in self.classes:
            if labels.count(name) < least:
                raise TwinError(
                    f"{what} has {labels.count(name)} trial(s) of {name!r}, and needs {least}. "
                    "Give more recordings, raise analysis.minutes, or check eeg.labels."
                )


def first_minutes(
    runs: Sequence[Recording], classes: Sequence[str], minutes: float
) -> tuple[list[Recording], float]:
    """The runs as far as the cue that best fills so many minutes, and the minutes of their cues."""
    taken: list[Recording] = []
    held = 0.0
    for run in runs:
        trials = trials_of(run, classes)
        for index, trial in enumerate(trials):
            length = trial.duration / run.sfreq / 60
            if held + length / 2 > minutes:
                begun = excerpt(replace(run, events=tuple(trials)), 0, trial.onset)
                return [*taken, begun] if index else taken, held
            held += length
        taken.append(run)
    return taken, held


def minutes_held(people: Sequence[Person]) -> tuple[float, ...]:
    """Half and all of the calibration that every new day has."""
    days = [day.calibration for person in people for day in person.new_days()]
    held = min(first_minutes(runs, classes_of(runs), math.inf)[1] for runs in days)
    return tuple(float(f"{share * held:.3g}") for share in (0.5, 1))


def _seconds(decoder: ATCNetDecoder) -> float:
    return float(decoder.model["window"] / decoder.sfreq)
