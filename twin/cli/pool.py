"""twin pool: a pooled model for `decoder.pool`, from several people's recordings."""

import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from twin.arrays import one_thread
from twin.cli.arguments import Arguments
from twin.cli.text import printable
from twin.errors import TwinError
from twin.saving import drafting, unused_path
from twin.settings.loading import load_settings
from twin.settings.model import Settings

if TYPE_CHECKING:
    from twin.eeg.recording import Recording

PHYSIONET_CREDIT = (
    "Made from the EEG Motor Movement/Imagery Dataset (Schalk, McFarland, Hinterberger, Birbaumer "
    "and Wolpaw, 2004) on PhysioNet (Goldberger and colleagues, 2000), doi:10.13026/C28G6P, which "
    "is available under the Open Data Commons Attribution License 1.0."
)
_PHYSIONET_FILE = re.compile(r"(S\d{3})R(\d\d)\.edf", re.IGNORECASE)
# Executed and imagined runs alike: together they predict imagery better than imagery alone.
_SIDES, _LIMBS = (3, 4, 7, 8, 11, 12), (5, 6, 9, 10, 13, 14)
_RUN_LABELS = {
    **{run: {"T0": "rest", "T1": "left", "T2": "right"} for run in _SIDES},
    **{run: {"T0": "rest", "T1": "hands", "T2": "feet"} for run in _LIMBS},
}


def main(arguments: Arguments) -> int:
    settings = load_settings(arguments.settings)
    entries = arguments.words
    if not entries or settings.eeg.files:
        raise TwinError(
            "Give one folder, pattern or file for each person: twin pool anna/ ben/ out=lab.npz"
        )
    path = unused_path(settings.out, ".npz")
    if "physionet:" in entries:
        everyone = [f"physionet:{number}" for number in range(1, 110)]
        entries = [*(entry for entry in entries if entry != "physionet:"), *everyone]

    from dataclasses import replace

    from twin.decoding.models.pooled.building import build_pool

    credits = dict.fromkeys(filter(None, [arguments.flags.get("--credit")]))
    with one_thread():
        pool = build_pool(_people(list(dict.fromkeys(entries)), settings, credits))
    with drafting(path) as draft:
        replace(pool, credit=" ".join(credits)).save(draft)
    facts = f"{len(pool.people)} people; {', '.join(pool.classes)}; {len(pool.channels)} channels"
    print(printable(f"{facts}. Use it with decoder.pool={path}"))
    return 0


def _people(
    entries: list[str], settings: Settings, credits: dict[str, None]
) -> Iterator[tuple[str, list["Recording"]]]:
    from twin.eeg.files import load_recordings
    from twin.eeg.finding import find_files

    names: list[str] = []
    for entry in entries:
        files, labels = find_files(entry, _RUN_LABELS), settings.eeg.labels
        name = Path(os.path.commonpath([file.absolute() for file in files])).name
        runs = {file: found for file in files if (found := _PHYSIONET_FILE.fullmatch(file.name))}
        if len(runs) == len(files):
            if len(people := {found[1] for found in runs.values()}) > 1:
                raise TwinError(f"{entry} holds {len(people)} people. Give each a word of its own.")
            name, credits[PHYSIONET_CREDIT] = people.pop(), None
            files = [file for file in files if int(runs[file][2]) in _RUN_LABELS] or files
            labels = labels or {
                file.name: _RUN_LABELS.get(int(runs[file][2]), {}) for file in files
            }
        names.append(f"{name} ({len(names) + 1})" if name in names else name)
        print(printable(f"{names[-1]}: {len(files)} file(s)"), file=sys.stderr)
        chosen = {"files": tuple(map(str, files)), "labels": labels}
        recordings = load_recordings(settings.eeg.model_copy(update=chosen))
        if any(each.synthetic for each in recordings):
            raise TwinError(f"{entry} is synthetic EEG, and a pooled model speaks for people.")
        yield names[-1], recordings
