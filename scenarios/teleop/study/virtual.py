"""Virtual subjects who go through the paper's protocol."""

import math
from collections.abc import Iterator

import numpy as np

from scenarios.teleop.commands import CLASSES
from scenarios.teleop.study.design import Design, NewDay, Person
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.paradigms.continuous import PAIRS_IN_A_RUN, SECONDS_BETWEEN_RUNS
from twin.paradigms.paradigm import CROSS
from twin.paradigms.recording import record
from twin.paradigms.timetable import Stretch, Timetable, imagery
from twin.settings.model import Settings
from twin.subjects.source import SyntheticEEG

CUE_SECONDS, RUNS_IN_A_SET = 7, 6
RUN_MINUTES = 2 * PAIRS_IN_A_RUN * CUE_SECONDS / 60
_SECONDS_BETWEEN_SETS = 600
_IMAGINED = tuple(name for name in CLASSES if name != "rest")


class Visit:
    """One person on one day. They tire as they work, and recover in the breaks."""

    def __init__(self, settings: Settings, person: str, day: int) -> None:
        subject = settings.subject.model_copy(update={"name": person, "day": day})
        self._source = SyntheticEEG(settings.model_copy(update={"subject": subject}), CLASSES)
        # The presets share a head and would share their noise, so the name enters the seed.
        noise, cues = np.random.SeedSequence([settings.seed, day, *person.encode()]).spawn(2)
        self._source.reset(noise)
        self._rng = np.random.default_rng(cues)
        self._name = f"{person}, day {day}"
        self.fatigue: list[float] = []
        """From 0 to 1, at the end of each run so far."""

    def record(self, count: int) -> list[Recording]:
        """So many runs, with a long break before each set of six but the day's first."""
        runs = []
        for index in range(count):
            if self.fatigue:
                pause = SECONDS_BETWEEN_RUNS if index % RUNS_IN_A_SET else _SECONDS_BETWEEN_SETS
                self._source.read(round((pause - CUE_SECONDS) * self._source.sfreq), CROSS)
            runs.append(self._run())
            self.fatigue.append(self._source.describe()["fatigue"])
        return runs

    def _run(self) -> Recording:
        source = self._source
        source.begin_stage(calibrating=True)
        order = self._rng.permutation(PAIRS_IN_A_RUN) % len(_IMAGINED)
        cues = [name for index in order for name in ("rest", _IMAGINED[index])]
        length = round(CUE_SECONDS * source.sfreq)
        run = Timetable([[Stretch(length, CROSS), *(imagery(cue, length) for cue in cues)]])
        return record(run, source, 1, f"{self._name}, run {len(self.fatigue) + 1}")


def virtual_person(settings: Settings, design: Design, name: str) -> Person:
    if min(design.minutes) < RUN_MINUTES:
        raise TwinError(
            f"Less than one run may hold too few cues of some class. For virtual subjects, set "
            f"analysis.minutes to at least {RUN_MINUTES:g}."
        )
    first = Visit(settings, name, 0)  # Built now, so that an unknown name is refused at once.

    def new_days() -> Iterator[NewDay]:
        for day in range(1, design.days + 1):
            visit = Visit(settings, name, day)
            calibration = visit.record(math.ceil(round(max(design.minutes) / RUN_MINUTES, 6)))
            test = visit.record(design.test_runs)
            yield NewDay(f"day{day}", calibration, test, visit.fatigue[len(calibration) :])

    return Person(name, lambda: first.record(design.pretraining_runs), new_days)
