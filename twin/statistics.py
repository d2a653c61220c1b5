"""Small statistics that runs and evaluations share."""

from collections.abc import Mapping
from typing import Any

from scipy import stats


def share_interval(hits: int, total: int) -> tuple[float, float]:
    """Wilson's 95% interval for a share."""
    interval = stats.binomtest(hits, total).proportion_ci(method="wilson")
    return float(interval.low), float(interval.high)


def metric_interval(metrics: Mapping[str, Any], name: str) -> tuple[float, float]:
    """Of a run's share. Where a trial holds many decisions, accuracy is a share of those."""
    count = (name == "accuracy" and metrics.get("n_decisions")) or metrics["n_trials"]
    return share_interval(round(metrics[name] * count), count)


def format_metric(value: float | None) -> str:
    if value is None:
        return "not measured"
    return f"{value:.0f}" if isinstance(value, int) or abs(value) >= 100 else f"{value:.2f}"
