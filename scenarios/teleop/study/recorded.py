"""People whose days were recorded: FOLDER/PERSON/DAY/FILE, which BIDS also is."""

import os
import re
from pathlib import Path

from scenarios.teleop.study.design import NewDay, Person
from twin.decoding.trials import classes_of, excerpt, trials_of
from twin.eeg.files import load_recordings
from twin.eeg.finding import find_files
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.settings.eeg import EEGSettings

_LAYOUT = "Lay the recordings out as FOLDER/PERSON/DAY/FILE, with two days or more a person."


def recorded_people(folder: Path, eeg: EEGSettings) -> list[Person]:
    """Each person's first day is for pre-training. The last third of a later day is its test."""
    files = {
        person.name: {day.name: find_files(str(day)) for day in _day_folders(person)}
        for person in _person_folders(folder)
    }
    paths = [str(path) for days in files.values() for day in days.values() for path in day]
    # Read together, so that they share channels and rate, and a copied file is caught.
    loaded = iter(load_recordings(eeg.model_copy(update={"files": tuple(paths)})))
    return [
        _person(name, {day: [next(loaded) for _ in each] for day, each in days.items()})
        for name, days in files.items()
    ]


def _person(name: str, days: dict[str, list[Recording]]) -> Person:
    first, *later = days
    new_days = [NewDay(day, *_split(days[day])) for day in later]
    return Person(name, lambda: days[first], lambda: new_days)


def _split(runs: list[Recording]) -> tuple[list[Recording], list[Recording]]:
    if len(runs) > 1:
        tested = max(1, len(runs) // 3)
        return runs[:-tested], runs[-tested:]
    trials = trials_of(runs[0], classes_of(runs))
    last = trials[max(0, 2 * len(trials) // 3 - 1)]
    cut = last.onset + last.duration
    return [excerpt(runs[0], 0, cut)], [excerpt(runs[0], cut, runs[0].data.shape[1])]


def _person_folders(folder: Path) -> list[Path]:
    if not os.path.isdir(folder):  # noqa: PTH112
        raise TwinError(f"{folder} is no folder. {_LAYOUT}")
    if not (people := _subfolders(folder, "sub-")):
        raise TwinError(f"{folder} holds no person's folder. {_LAYOUT}")
    return people


def _day_folders(person: Path) -> list[Path]:
    if len(days := _subfolders(person, "ses-")) < 2:
        raise TwinError(f"{person} holds {len(days)} day folder(s). {_LAYOUT}")
    return days


def _subfolders(folder: Path, bids_prefix: str) -> list[Path]:
    """With day2 before day10. In BIDS, folders such as derivatives are left alone."""
    try:
        found = [path for path in folder.iterdir() if path.is_dir()]
    except OSError as error:
        raise TwinError(f"Cannot read {folder}: {error.strerror}. Check its access.") from error
    found = [path for path in found if not path.name.startswith((".", "__MACOSX"))]
    found = [path for path in found if path.name.startswith(bids_prefix)] or found
    return sorted(found, key=lambda path: re.sub(r"\d+", lambda n: n[0].zfill(20), path.name))
