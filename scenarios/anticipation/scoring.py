"""From the agent's choices to a trial's row, and from the rows to a run's metrics."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypedDict

import numpy as np

from scenarios.anticipation.protocol import MOVE, NOMOVE, REST, SIDES, WATCH
from twin import measures
from twin.analysis.statistics import mean_of_known
from twin.paradigms.trial import Metrics, Trial

if TYPE_CHECKING:
    from twin.runs.stored import StoredRun

CURVE_OFFSETS = np.append(measures.OFFSETS, np.arange(1, 6) / 10)
"""A row's `detected` holds one value for each. Only those up to the onset are ever scored."""
Choice = tuple[float, str | None]
"""The time of the newest sample that the agent had seen, and what it chose. None gives up."""


class Detection(TypedDict):
    false_alarms: int
    idle_seconds: float
    detected: list[int]


class AnticipationTrial(Trial, Detection):
    condition: str
    cycle_seconds: float | None
    hand_clearance_mm: float | None


def score_choices(
    choices: Sequence[Choice], onset: float, idle: Sequence[measures.Span]
) -> tuple[str | None, Detection]:
    """With the choice that stood at the onset; for a rule that waits, its first after."""
    earlier = [name for time, name in choices if time <= onset]
    decoded = earlier[-1] if earlier else next((name for _, name in choices), None)
    trace = measures.Trace(
        np.array([time for time, _ in choices]),
        np.array([name in SIDES for _, name in choices], bool),
    )
    return decoded, {
        "false_alarms": measures.count_false_alarms(trace, idle),
        "idle_seconds": round(float(sum(end - start for start, end in idle)), 3),
        "detected": trace.around([onset], CURVE_OFFSETS)[0].astype(int).tolist(),
    }


def curves(trials: Sequence[AnticipationTrial]) -> dict[str, np.ndarray]:
    """Trials × CURVE_OFFSETS by condition. A recording's trials without movement are `rest`."""
    timed = [trial for trial in trials if trial["detected"]]
    rows = {
        condition: [trial["detected"] for trial in timed if trial["condition"] == condition]
        for condition in (MOVE, NOMOVE, WATCH, REST)
    }
    return {condition: np.array(each, bool) for condition, each in rows.items() if each}


def run_metrics(trials: Sequence[AnticipationTrial]) -> Metrics:
    moved = np.array([trial["intended"] in SIDES for trial in trials], bool)
    found: Metrics = {"n_trials": len(trials), "accuracy": None, "chance": 0.5}
    found["task_success"] = mean_of_known(t["success"] for t in trials)
    foreseen = [t for t in trials if t["intended"] in SIDES and t["decoded"] in SIDES]
    found["side_accuracy"] = mean_of_known(t["decoded"] == t["intended"] for t in foreseen)
    found |= dict.fromkeys(["precision", "recall", "f1"])
    if moved.any() and not moved.all():
        # No answer is a wrong answer.
        said = [t["decoded"] in SIDES if t["decoded"] else t["intended"] == REST for t in trials]
        found |= vars(measures.classification_scores(moved, said))
    found |= _advantages(curves(trials))
    idle = sum(trial["idle_seconds"] for trial in trials)
    alarms = sum(trial["false_alarms"] for trial in trials)
    found["false_alarms_per_minute"] = 60 * alarms / idle if idle else None
    found["cycle_seconds"] = mean_of_known(t["cycle_seconds"] for t in trials)
    return found | {"ctd_ms": None, "tta75_ms": None}


def _advantages(by_condition: dict[str, np.ndarray]) -> Metrics:
    names = ("dta75_ms", "dta75_low_ms", "dta75_high_ms", "dta75_uncontrolled_ms")
    found: Metrics = dict.fromkeys(names)
    if MOVE in by_condition:
        detected = by_condition[MOVE]
        plain = measures.time_advantage(CURVE_OFFSETS, detected.mean(axis=0))
        found["dta75_uncontrolled_ms"] = round(1000 * plain, 1)
        if (control := by_condition.get(WATCH, by_condition.get(REST))) is not None:
            advantage = measures.decision_time_advantage(detected, 75, control, CURVE_OFFSETS)
            values = (round(1000 * seconds, 1) for seconds in vars(advantage).values())
            found |= dict(zip(names, values, strict=False))
    return found


def delays(run: "StoredRun") -> Metrics:
    """CTD is the time that the run's own predictions took, preprocessing included."""
    delay, advantage = run.summary["timing"]["decode_ms_p50"], run.summary["metrics"]["dta75_ms"]
    known = delay is not None and advantage is not None
    total = measures.total_time_advantage(advantage, delay) if known else None
    return {"ctd_ms": delay, "tta75_ms": total}
