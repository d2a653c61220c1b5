"""Trials that are fixed beforehand to the sample, for recordings that nobody watches."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from twin.eeg.recording import Event
from twin.eeg.source import Activity
from twin.paradigms.paradigm import BLANK
from twin.spaces import RobotState, TaskObservation

TRIAL_SECONDS = 4.0
# Beta's rebound is over 2.5 s after a trial, which leaves a clean baseline before the next.
PAUSE_SECONDS = (4.0, 4.5)


class Stretch(NamedTuple):
    samples: int
    activity: Activity = BLANK
    event: Event | None = None
    """With its onset counted from the start of the stretch."""


def imagery(name: str, samples: int) -> Stretch:
    return Stretch(samples, Activity(name, name), Event(name, 0, samples))


class Timetable:
    """A paradigm whose every step is a whole stretch."""

    def __init__(self, trials: Iterable[Iterable[Stretch]]) -> None:
        self._trials = iter(trials)
        self.events: list[Event] = []
        self.activity, self.sample, self.due, self.running = BLANK, 0, 0, False

    def begin_trial(self, sample: int) -> None:
        self._stretches = deque(next(self._trials))
        self.step(sample, {}, None)

    def step(self, sample: int, robot: RobotState, choice: str | None) -> None:
        self.sample, self.running = sample, bool(self._stretches)
        if self._stretches:
            self.due, self.activity, event = self._stretches.popleft()
            self.events += [replace(event, onset=sample + event.onset)] if event else []

    def observation(self) -> TaskObservation:
        return {}


def imagery_run(
    classes: Sequence[str], trials: int, sfreq: float, rng: np.random.Generator
) -> Timetable:
    """As many cues of each class as can be, shuffled. A pause comes before each, and last."""
    cues = [classes[index % len(classes)] for index in rng.permutation(trials)]
    pauses = np.round(rng.uniform(*PAUSE_SECONDS, trials + 1) * sfreq).astype(int).tolist()
    length = round(TRIAL_SECONDS * sfreq)
    table = [[Stretch(pauses[i]), imagery(cue, length)] for i, cue in enumerate(cues)]
    table[-1].append(Stretch(pauses[-1]))
    return Timetable(table)
