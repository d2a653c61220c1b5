"""Small statistics that runs and evaluations share."""

from scipy import stats


def share_interval(hits: int, total: int) -> tuple[float, float]:
    """Wilson's 95% interval for a share."""
    interval = stats.binomtest(hits, total).proportion_ci(method="wilson")
    return float(interval.low), float(interval.high)


def format_metric(value: float | None) -> str:
    if value is None:
        return "not measured"
    return f"{value:.0f}" if isinstance(value, int) or abs(value) >= 100 else f"{value:.2f}"
