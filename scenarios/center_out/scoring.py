"""Holds the robot's starts against the hand's onset."""

from collections.abc import Sequence
from statistics import median
from typing import TypedDict

from twin.analysis.statistics import mean_of_known
from twin.paradigms.trial import Metrics, TimedTrial

REACH_SPAN = (-1.5, 2.5)
"""Seconds from the hand's onset within which the user prepares or moves. All else is rest."""
_SAME_START_SECONDS = 2.0


class Starts(TypedDict):
    start_latency_ms: int | None
    false_starts: int
    rest_seconds: float


class CenterOutTrial(TimedTrial, Starts):
    changed_from: str | None
    goal_error_cm: float | None


def score_starts(choices: Sequence[float], onset: float | None, end: float) -> Starts:
    """From the times, in seconds into the trial, of each chosen goal, the onset and the end."""
    first, last = (end, end) if onset is None else (onset + edge for edge in REACH_SPAN)
    false_starts: list[float] = []
    for time in choices:
        # Further estimates of one supposed reach are no further starts.
        fresh = not false_starts or time - false_starts[-1] > _SAME_START_SECONDS
        if fresh and not first <= time < last:
            false_starts.append(time)
    timely = [time - onset for time in choices if onset is not None and first <= time < last]
    return {
        "start_latency_ms": round(1000 * timely[0]) if timely else None,
        "false_starts": len(false_starts),
        "rest_seconds": round(max(first, 0) + max(end - last, 0), 2),
    }


def reach_metrics(trials: Sequence[CenterOutTrial]) -> Metrics:
    latencies = [t["start_latency_ms"] for t in trials if t["start_latency_ms"] is not None]
    minutes = sum(trial["rest_seconds"] for trial in trials) / 60
    false_starts = sum(trial["false_starts"] for trial in trials)
    return {
        "steady_success": mean_of_known([t["success"] for t in trials if not t["changed_from"]]),
        "changed_goal_success": mean_of_known([t["success"] for t in trials if t["changed_from"]]),
        "detection_rate": len(latencies) / len(trials) if trials else None,
        "start_latency_ms": float(median(latencies)) if latencies else None,
        "false_starts_per_minute": false_starts / minutes if minutes else None,
        "goal_error_cm": mean_of_known([t["goal_error_cm"] for t in trials if t["executed"]]),
    }
