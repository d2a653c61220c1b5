"""The study's scores as rows and means."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from scenarios.teleop.study.methods import METHODS, Score
from scenarios.teleop.study.scoring import balanced_accuracy
from twin.analysis import Findings
from twin.analysis.statistics import mean_of_known


def run_rows(scores: Sequence[Score]) -> list[Findings]:
    """One for each person, day, method, amount of calibration and test run."""
    return [
        {
            "person": score.person,
            "day": score.day,
            "method": score.method,
            "minutes": score.minutes,
            "run": index + 1,
            "n_windows": int(counts.sum()),
            "balanced_accuracy": balanced_accuracy(counts),
            "fatigue": score.fatigue[index] if score.fatigue else None,
        }
        for score in scores
        for index, counts in enumerate(score.runs)
    ]


def method_rows(scores: Sequence[Score]) -> list[Findings]:
    """One for each method and amount of calibration. Every person counts the same."""
    groups: dict[tuple[str, float], dict[str, dict[str, float | None]]] = defaultdict(dict)
    for score in sorted(scores, key=lambda each: list(METHODS).index(each.method)):
        days = groups[score.method, score.minutes].setdefault(score.person, {})
        days[score.day] = balanced_accuracy(np.sum(score.runs, axis=0))
    return [
        {
            "method": method,
            "minutes": minutes,
            "balanced_accuracy": mean_of_known(
                [mean_of_known(list(days.values())) for days in people.values()]
            ),
            "people": people,
        }
        for (method, minutes), people in groups.items()
    ]
