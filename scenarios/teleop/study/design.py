"""The study's sizes, and what it needs to know of its people."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

from scenarios.teleop.study.settings import StudySettings
from twin.eeg.recording import Recording
from twin.errors import TwinError


@dataclass(frozen=True)
class Design:
    people: tuple[str, ...]
    days: int
    pretraining_runs: int
    test_runs: int
    minutes: tuple[float, ...]
    epochs: int
    """The most for pre-training, and for training from scratch."""


SIZES = {
    "small": Design(("good", "typical"), 2, 9, 6, (2.1, 6.3), 20),
    "paper": Design(("good", "typical", "1", "2"), 3, 60, 12, (12.6, 25.2, 37.8), 500),
}


def design_of(settings: StudySettings, epochs: int | None) -> Design:
    given = settings.model_dump(exclude={"size"})
    given["epochs"] = epochs
    design = replace(SIZES[settings.size], **{key: each for key, each in given.items() if each})
    if len(set(design.people)) < len(design.people):
        raise TwinError("analysis.people names someone twice. Give each person once.")
    return replace(design, minutes=tuple(sorted(set(design.minutes))))


@dataclass(frozen=True)
class NewDay:
    name: str
    calibration: Sequence[Recording]
    test: Sequence[Recording]
    fatigue: Sequence[float] = ()
    """After each test run, where it is known."""


@dataclass(frozen=True)
class Person:
    """Virtual EEG is made when it is asked for, so that few days are in memory at once."""

    name: str
    first_day: Callable[[], Sequence[Recording]]
    new_days: Callable[[], Iterable[NewDay]]


def pairs(people: Sequence[Person]) -> list[list[Person]]:
    """Who shares a pre-trained network. An odd one joins the last pair."""
    groups = [list(people[at : at + 2]) for at in range(0, len(people), 2)]
    if len(groups) > 1 and len(groups[-1]) == 1:
        groups[-2:] = [groups[-2] + groups[-1]]
    return groups
