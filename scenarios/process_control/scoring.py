"""A run's metrics. Accuracy is a share of the commands, and success a share of the reaches."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from twin.tasks.costs import cost_metrics
from twin.tasks.task import Trial

_COSTS = ("bits_per_minute", "gave_up", "wrong_moves", "unwanted_actions_per_minute")


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def metrics(trials: Sequence[Trial], classes: Sequence[str]) -> dict[str, float | None]:
    decisions = [each for trial in trials for each in trial["decisions"]]
    finished = [trial for trial in trials if trial["success"] and trial["target_mm"]]
    recalls = (
        mean(each["decoded"] == name for each in decisions if each["intended"] == name)
        for name in classes
    )
    costs = cost_metrics(decisions, classes)
    return {
        "n_trials": len(trials),
        "accuracy": mean(each["decoded"] == each["intended"] for each in decisions),
        "chance": 1 / len(classes),
        "task_success": mean(trial["success"] for trial in trials),
        "n_decisions": len(decisions),
        "balanced_accuracy": mean(recalls),
        "paper_score": mean(trial["paper_score"] for trial in trials),
        "fewest_commands": mean(trial["fewest_commands"] for trial in trials),
        "commands_to_finish": mean(trial["commands"] for trial in finished),
        "stimuli_to_finish": mean(trial["stimuli"] for trial in finished),
        "seconds_to_finish": mean(trial["seconds"] for trial in finished),
        "final_distance_mm": mean(trial["distance_mm"] for trial in trials),
        **{name: costs[name] for name in _COSTS},
    }
