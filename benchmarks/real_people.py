"""The default decoder on PhysioNet people, each left out of the pooled model in turn.

    python -m benchmarks.real_people FOLDER [accuracy] [caps] [evidence]

FOLDER holds S001/S001R04.edf and so on. It prints the tables in docs/pooled.md.
"""

import logging
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import twin
from twin.analysis.evaluation import cross_validate, make_folds, validate_uncalibrated
from twin.decoding.channels import motor_channels
from twin.decoding.models.pooled.pool import load_pool
from twin.decoding.trials import conform
from twin.eeg.files import load_recordings
from twin.eeg.montage import CAPS
from twin.eeg.recording import Recording
from twin.settings.loading import load_settings

SIDES, LIMBS = "T1:left,T2:right", "T1:hands,T2:feet"
IMAGINED, EXECUTED, FISTS_OR_FEET = (4, 8, 12), (3, 7, 11), (6, 10, 14)
Change = Callable[[Recording], Recording]


@dataclass(frozen=True)
class Person:
    folder: Path
    pool: Path
    """The shipped model without this person."""

    def files(self, runs: Sequence[int]) -> list[str]:
        return [str(self.folder / f"{self.folder.name}R{run:02}.edf") for run in runs]

    def accuracy(
        self, runs: Sequence[int], decoder: str, change: Change | None = None
    ) -> float | None:
        """As `twin evaluate` gives it. The decoder `uncalibrated` is calibration.trials=0."""
        if not all(Path(file).is_file() for file in self.files(runs)):
            return None
        chosen = {"decoder": decoder} if decoder == "riemann" else {"decoder.pool": self.pool}
        labels = LIMBS if runs == FISTS_OR_FEET else SIDES
        settings = load_settings({"eeg.files": self.files(runs), "eeg.labels": labels, **chosen})
        recordings = [change(each) if change else each for each in load_recordings(settings.eeg)]
        classes = sorted({event.label for event in recordings[0].events})
        if decoder == "uncalibrated":
            found = validate_uncalibrated(recordings, classes, settings.decoder, settings.decision)
        else:
            folds = make_folds(recordings, classes)
            found = cross_validate(folds, classes, settings.decoder, settings.decision)
        return found.accuracy

    def tasks(self, **rule: object) -> tuple[float, float]:
        """The shares of successes and wrong moves in 20 tasks drawn from run 12."""
        settings = {"eeg.files": self.files(IMAGINED), "eeg.labels": SIDES, "eeg.mode": "resample"}
        with tempfile.TemporaryDirectory() as out:
            settings |= {"decoder.pool": self.pool, "out": f"{out}/run", "report": False}
            metrics = twin.run_scenario("pick_place", trials=20, **settings, **rule).metrics
        return metrics["task_success"], metrics["wrong_moves"]


def row(name: str, shares: Sequence[float | None]) -> str:
    cells = ["" if share is None else f"{100 * share:.0f}" for share in shares]
    mean = np.mean([share for share in shares if share is not None] or [np.nan])
    return f"| {name} | {100 * mean:.1f} | {' | '.join(cells)} |"


def accuracy(people: Sequence[Person]) -> Iterator[str]:
    for name, runs in (("Imagined", IMAGINED), ("Executed", EXECUTED), ("Fists", FISTS_OR_FEET)):
        for decoder in ("pooled", "riemann", "uncalibrated"):
            yield row(f"{name}, {decoder}", [each.accuracy(runs, decoder) for each in people])


def caps(people: Sequence[Person]) -> Iterator[str]:
    """The same recordings as other amplifiers would have given them."""

    def on(cap: Sequence[str], sfreq: float, reference: str | None = None) -> Change:
        def change(recording: Recording) -> Recording:
            rows = [recording.channels.index(reference)] if reference else slice(None)
            moved = replace(recording, data=recording.data - recording.data[rows].mean(axis=0))
            return replace(conform([moved], motor_channels(cap), sfreq)[0], name=recording.name)

        return change

    changes = {
        "standard32, 250 Hz, common average": on(CAPS["standard32"], 250),
        "C3 Cz C4, 128 Hz, against Fz": on(("C3", "Cz", "C4"), 128, "Fz"),
    }
    for name, change in changes.items():
        for decoder in ("pooled", "riemann", "uncalibrated"):
            shares = [each.accuracy(IMAGINED, decoder, change) for each in people]
            yield row(f"{name}, {decoder}", shares)


def evidence(people: Sequence[Person]) -> Iterator[str]:
    rule = {"decision": "evidence", "decision.max_tries": 7}
    for name, bound in (("Evidence", {}), ("Evidence at 0.97", {"decision.confidence": 0.97})):
        success, wrong = zip(*(each.tasks(**rule, **bound) for each in people), strict=True)
        yield row(f"{name}, success", success)
        yield row(f"{name}, wrong moves", wrong)


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, caps, evidence)}
    folders = sorted(Path(sys.argv[1]).glob("S[0-9][0-9][0-9]")) if sys.argv[1:] else []
    if not folders or not set(sys.argv[2:]) <= set(parts):
        sys.exit(__doc__)
    logging.disable(logging.WARNING)
    with tempfile.TemporaryDirectory() as pools, threadpool_limits(1):
        people = [Person(folder, Path(pools) / f"{folder.name}.npz") for folder in folders]
        for person in people:
            load_pool().without([person.folder.name]).save(person.pool)
        print(f"| Per cent | Mean | {' | '.join(folder.name for folder in folders)} |")
        print("| --- " * (2 + len(people)) + "|")
        for name in sys.argv[2:] or parts:
            for line in parts[name](people):
                print(line, flush=True)


if __name__ == "__main__":
    main()
