"""What a benchmark gives, and how it takes the time.

A module's `measure()`, and each of its `measure_PART()`, returns or yields rows.
"""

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
    """The target for twin ÷ baseline."""
    why: str = ""
    """Why there is no target. A row needs one or the other."""

    @property
    def value(self) -> float:
        return self.twin / self.baseline


class Skipped(Exception):
    """What a part needs is not here. The rows that it has yielded are kept."""


def best_seconds(work: Callable[[], object], calls: int = 1, rounds: int = 5) -> float:
    """CPU seconds a call in the quickest round, which other programs disturbed least."""
    times = []
    for _ in range(rounds):
        start = time.process_time()
        for _ in range(calls):
            work()
        times.append((time.process_time() - start) / calls)
    return min(times)
