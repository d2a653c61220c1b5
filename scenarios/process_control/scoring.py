"""A run's metrics. Accuracy is a share of the commands, and success a share of the reaches."""

from collections.abc import Sequence

from twin.analysis.statistics import balanced_accuracy, mean_of_known
from twin.paradigms.trial import Metrics, TimedTrial, Trial
from twin.tasks.costs import cost_metrics

_COSTS = ("bits_per_minute", "gave_up", "wrong_moves", "unwanted_actions_per_minute")


class Command(TimedTrial):
    scored: bool
    axis: str
    tool_mm: list[float]


class ReachTrial(Trial):
    commands: int
    fewest_commands: int | None
    stimuli: int
    seconds: float
    paper_score: float | None
    distance_mm: float | None
    home_mm: list[float]
    target_mm: list[float] | None
    decisions: list[Command]


def metrics(trials: Sequence[ReachTrial], classes: Sequence[str]) -> Metrics:
    decisions = [each for trial in trials for each in trial["decisions"]]
    finished = [trial for trial in trials if trial["success"] and trial["target_mm"]]
    costs = cost_metrics(decisions, classes)
    return {
        "accuracy": mean_of_known(each["decoded"] == each["intended"] for each in decisions),
        "n_decisions": len(decisions),
        "balanced_accuracy": balanced_accuracy((d["intended"], d["decoded"]) for d in decisions),
        "paper_score": mean_of_known(trial["paper_score"] for trial in trials),
        "fewest_commands": mean_of_known(trial["fewest_commands"] for trial in trials),
        "commands_to_finish": mean_of_known(trial["commands"] for trial in finished),
        "stimuli_to_finish": mean_of_known(trial["stimuli"] for trial in finished),
        "seconds_to_finish": mean_of_known(trial["seconds"] for trial in finished),
        "final_distance_mm": mean_of_known(trial["distance_mm"] for trial in trials),
        **{name: costs[name] for name in _COSTS},
    }
