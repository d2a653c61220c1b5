"""What every benchmark module returns, and how it takes the time."""

import importlib
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    what: str
    twin: float
    against: str
    baseline: float
    unit: str
    at_most: float | None = None
    """The target for twin ÷ baseline, where there is one."""

    @property
    def value(self) -> float:
        return self.twin / self.baseline


def best_seconds(work: Callable[[], object], calls: int = 1, rounds: int = 5) -> float:
    """CPU seconds a call in the quickest round, which other programs disturbed least."""
    times = []
    for _ in range(rounds):
        start = time.process_time()
        for _ in range(calls):
            work()
        times.append((time.process_time() - start) / calls)
    return min(times)


def measure_named(name: str) -> list[Ratio]:
    return list(importlib.import_module(f"benchmarks.{name}").measure())
