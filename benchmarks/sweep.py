"""A sweep over rules beside release 0.1, and two workers against one. It needs two idle cores."""

import csv
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks import released
from benchmarks.commands import timed
from benchmarks.measuring import Ratio
from twin.sweeps import cluster
from twin.sweeps.plan import parse_axes, plan

_RULES = ("--over", "decision.threshold=0,0.4,0.5,0.6", "--over", "decision.queue=1,1.5,2,3")
_COMMON = {"scenario": "pick_place", "trials": "2", "calibration.trials": "18"}


def _swept(root: Path, trials: int) -> tuple[float, list[str]]:
    with tempfile.TemporaryDirectory() as out:
        words = ("scenario=pick_place", f"trials={trials}", *_RULES, "--workers=2", f"out={out}")
        seconds = timed("sweep", *words, root=root).seconds
        with Path(out, "results.csv").open(encoding="utf-8") as table:
            return seconds, [row["status"] for row in csv.DictReader(table)]


def _over_rules(trials: int) -> Iterator[Ratio]:
    then, its_rows = _swept(released.tree(), trials)
    now, rows = _swept(released.CURRENT, trials)
    assert {*rows, *its_rows} == {"completed"}, "a run did not complete"
    what = f"A sweep over {len(rows)} rules for one subject and seed, {trials} trials each"
    yield Ratio(what, now, released.NAME, then, "s", 1 / 3)


def measure_shared() -> Iterator[Ratio]:
    return _over_rules(trials=15)


def measure_short() -> Iterator[Ratio]:
    return _over_rules(trials=3)


def _over_seeds(workers: int) -> float:
    jobs = plan(_COMMON, parse_axes(["seed=0..11"]))
    with cluster.connect(None, workers) as client:
        list(cluster.outcomes(client, jobs[:workers]))  # Each worker imports its libraries once.
        began = time.perf_counter()
        assert all(
            outcome["status"] == "completed" for _, outcome in cluster.outcomes(client, jobs)
        )
        return time.perf_counter() - began


def measure_workers() -> Iterator[Ratio]:
    yield Ratio("12 seeds on 2 workers", _over_seeds(2), "1 worker", _over_seeds(1), "s", 1 / 1.7)
