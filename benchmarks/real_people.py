"""The default decoder on PhysioNet people, each left out of the pooled model in turn.

    python -m benchmarks.real_people FOLDER [accuracy] [evidence]

FOLDER holds S001/S001R04.edf and so on. It prints the table in docs/pooled.md.
"""

import logging
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from twin.analysis.evaluation import cross_validate, make_folds, validate_uncalibrated
from twin.decoding.factory import build_decoder, build_rule
from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.decoding.models.pooled.pool import load_pool
from twin.decoding.online import Interpreter
from twin.eeg.files import load_recordings
from twin.eeg.trial_draws import TrialDraws
from twin.settings.loading import load_settings
from twin.timing import Phase

SIDES, LIMBS = "T1:left,T2:right", "T1:hands,T2:feet"
IMAGINED, EXECUTED, FISTS_OR_FEET = (4, 8, 12), (3, 7, 11), (6, 10, 14)


@dataclass(frozen=True)
class Person:
    folder: Path
    pool: Path
    """The shipped model without this person."""

    def files(self, runs: Sequence[int]) -> list[str]:
        return [str(self.folder / f"{self.folder.name}R{run:02}.edf") for run in runs]

    def accuracy(self, runs: Sequence[int], decoder: str) -> float | None:
        """As `twin evaluate` gives it. The decoder `uncalibrated` is calibration.trials=0."""
        if not all(Path(file).is_file() for file in self.files(runs)):
            return None
        chosen = {"decoder": decoder} if decoder == "riemann" else {"decoder.pool": self.pool}
        labels = LIMBS if runs == FISTS_OR_FEET else SIDES
        settings = load_settings({"eeg.files": self.files(runs), "eeg.labels": labels, **chosen})
        recordings = load_recordings(settings.eeg)
        classes = sorted({event.label for event in recordings[0].events})
        if decoder == "uncalibrated":
            found = validate_uncalibrated(recordings, classes, settings.decoder, settings.decision)
        else:
            folds = make_folds(recordings, classes)
            found = cross_validate(folds, classes, settings.decoder, settings.decision)
        return found.accuracy

    def tasks(self, rule: dict[str, object]) -> tuple[float, float]:
        """The shares of right and wrong decisions in 20 tasks drawn from run 12.

        This is `eeg.mode=resample` with `pick_place`'s timing, less the robot.
        """
        given = {"eeg.files": self.files(IMAGINED), "eeg.labels": SIDES, "decoder.pool": self.pool}
        settings, classes = load_settings(given | rule), ("left", "right")
        *training, test = load_recordings(settings.eeg)
        decoder, draws = build_decoder(settings.decoder), TrialDraws(test, classes)
        decoder.fit(training, classes)
        loop = Interpreter(
            decoder, build_rule(settings.decision, decoder), test.channels, test.sfreq
        )

        def play(seconds: float, imagery: str | None, then: Phase) -> str | None:
            return loop.step(draws.read(round(seconds * test.sfreq), imagery), True, then)[1]

        right = wrong = 0
        for index in np.random.default_rng(0).permutation(20) % 2:
            choice, pause = TRY_AGAIN, 3.5
            while choice == TRY_AGAIN:
                play(0, None, Phase.PAUSE)
                play(pause, None, Phase.CUE)
                choice, pause = play(4, classes[index], Phase.ACT) or GIVE_UP, 7.5
            play(8 * (choice in classes), None, Phase.ACT)
            right, wrong = (
                right + (choice == classes[index]),
                wrong + (choice == classes[1 - index]),
            )
        return right / 20, wrong / 20


def row(name: str, shares: Sequence[float | None]) -> str:
    cells = ["" if share is None else f"{100 * share:.0f}" for share in shares]
    mean = np.mean([share for share in shares if share is not None] or [np.nan])
    return f"| {name} | {100 * mean:.1f} | {' | '.join(cells)} |"


def accuracy(people: Sequence[Person]) -> Iterator[str]:
    for name, runs in (("Imagined", IMAGINED), ("Executed", EXECUTED), ("Fists", FISTS_OR_FEET)):
        for decoder in ("pooled", "riemann", "uncalibrated"):
            yield row(f"{name}, {decoder}", [each.accuracy(runs, decoder) for each in people])


def evidence(people: Sequence[Person]) -> Iterator[str]:
    rule = {"decision": "evidence", "decision.max_tries": 7}
    right, wrong = zip(*(each.tasks(rule) for each in people), strict=True)
    yield row("Evidence, right", right)
    yield row("Evidence, wrong", wrong)


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, evidence)}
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
