"""For what share of people does a condition work, and is one better than another?

People are the unit where `subject` or `eeg.files` is swept: each one's seeds are averaged first,
since they are not independent. Otherwise the seeds are.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy import stats

from twin.sweeps.plan import Job
from twin.sweeps.work import Outcome

_PEOPLE = ("subject", "eeg.files")
Condition = tuple[tuple[str, str], ...]
Scores = dict[Condition, dict[tuple[str, ...], float]]
"""By condition, then by person or seed."""


@dataclass(frozen=True)
class Comparison:
    first: Condition
    second: Condition
    pairs: int
    difference: tuple[float, float, float]
    """Second less first, with its 95% interval."""
    p_value: float
    """Of the paired t-test, after Holm's correction over all the comparisons."""


def unit_keys(job: Job) -> list[str]:
    return [key for key in _PEOPLE if key in job.point] or [
        key for key in job.point if key == "seed"
    ]


def label(condition: Condition) -> str:
    return ", ".join(f"{key}={value}" for key, value in condition) or "all runs"


def scores(ended: Sequence[tuple[Job, Outcome]], metric: str) -> Scores:
    """From the completed runs."""
    values: dict[Condition, dict[tuple[str, ...], list[float]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for job, outcome in ended:
        if outcome["status"] == "completed" and outcome["metrics"].get(metric) is not None:
            units = unit_keys(job)
            condition = tuple(item for item in job.point.items() if item[0] not in (*units, "seed"))
            values[condition][tuple(job.point[key] for key in units)].append(
                outcome["metrics"][metric]
            )
    return {
        c: {unit: float(np.mean(v)) for unit, v in units.items()} for c, units in values.items()
    }


def mean_interval(values: Sequence[float]) -> tuple[float, float, float]:
    """The mean, and Student's 95% interval, which one value does not have."""
    mean = float(np.mean(values))
    if len(values) < 2:
        return mean, -np.inf, np.inf
    half = float(stats.t.ppf(0.975, len(values) - 1) * np.std(values, ddof=1) / len(values) ** 0.5)
    return mean, mean - half, mean + half


def comparisons(by_condition: Scores) -> list[Comparison]:
    """Each two conditions of one scenario that differ in one key, on the units that both have."""
    found = []
    for first, second in combinations(by_condition, 2):
        differing = [a[0] for a, b in zip(first, second, strict=True) if a != b]
        before, after = by_condition[first], by_condition[second]
        gains = [after[unit] - before[unit] for unit in before if unit in after]
        if len(differing) == 1 and differing != ["scenario"] and len(gains) > 1:
            # Equal gains have no spread to test against; a sign test still holds.
            unanimous = 0.5 ** (len(gains) - 1) if gains[0] else 1.0
            p_value = stats.ttest_1samp(gains, 0).pvalue if np.ptp(gains) > 1e-12 else unanimous
            found.append(
                Comparison(first, second, len(gains), mean_interval(gains), float(p_value))
            )
    running = 0.0
    for rank, index in enumerate(np.argsort([each.p_value for each in found])):
        running = min(1.0, max(running, (len(found) - rank) * found[index].p_value))
        found[index] = replace(found[index], p_value=running)
    return found
