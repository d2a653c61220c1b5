"""A sweep's throughput on two workers against one. It needs two idle cores."""

import time

from benchmarks.measuring import Ratio
from twin.sweeps import cluster
from twin.sweeps.plan import parse_axes, plan

_COMMON = {"scenario": "pick_place", "trials": "3", "calibration.trials": "18"}


def _seconds(workers: int) -> float:
    jobs = plan(_COMMON, parse_axes(["seed=0..23"]))
    with cluster.connect(None, workers) as client:
        list(cluster.outcomes(client, jobs[:workers]))  # Each worker imports its libraries once.
        began = time.perf_counter()
        assert all(
            outcome["status"] == "completed" for _, outcome in cluster.outcomes(client, jobs)
        )
        return time.perf_counter() - began


def measure() -> list[Ratio]:
    return [Ratio("24 runs on 2 workers", _seconds(2), "1 worker", _seconds(1), "s", 1 / 1.7)]
