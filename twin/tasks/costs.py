"""What deciding costs, in time and in mistakes. See docs/decisions.md."""

import math
from collections.abc import Sequence

from twin.analysis.statistics import mean_of_known
from twin.paradigms.trial import Metrics, TimedTrial, Trial

_REST = "rest"


def bits_per_choice(accuracy: float, classes: int) -> float:
    """Wolpaw's formula, and 0 at or below chance."""
    if accuracy <= 1 / classes:
        return 0.0
    errors = (1 - accuracy) * math.log2((1 - accuracy) / (classes - 1)) if accuracy < 1 else 0
    return math.log2(classes) + accuracy * math.log2(accuracy) + errors


def is_wrong_move(trial: Trial) -> bool:
    return bool(trial["executed"]) and trial["decoded"] not in (trial["intended"], _REST, None)


def cost_metrics(trials: Sequence[TimedTrial], classes: Sequence[str]) -> Metrics:
    trials = [trial for trial in trials if "tries" in trial]

    def per_minute(count: float, seconds: float) -> float | None:
        return 60 * count / seconds if seconds else None

    right = [trial["decoded"] == trial["intended"] for trial in trials if trial["decoded"]]
    bits = len(right) * bits_per_choice(mean_of_known(right) or 0, len(classes))
    resting = [trial for trial in trials if trial["intended"] == _REST]
    return {
        "tries_per_task": mean_of_known([trial["tries"] for trial in trials]),
        "seconds_per_task": mean_of_known([trial["seconds"] for trial in trials]),
        "bits_per_minute": per_minute(bits, sum(trial["seconds"] for trial in trials)),
        "gave_up": mean_of_known([trial["decoded"] is None for trial in trials]),
        "wrong_moves": mean_of_known([is_wrong_move(trial) for trial in trials]),
        "unwanted_actions_per_minute": per_minute(
            sum(map(is_wrong_move, resting)), sum(trial["decision_seconds"] for trial in resting)
        ),
    }
