"""Small statistics that runs and evaluations share."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from statistics import NormalDist, fmean


def mean_of_known(values: Iterable[float | None]) -> float | None:
    """None stands for what was not measured, here and in the result."""
    known = [value for value in values if value is not None]
    return fmean(known) if known else None


def balanced_accuracy(pairs: Iterable[tuple[str, str | None]]) -> float | None:
    """From (intended, decoded): the mean share of right answers over the intended classes."""
    hits = defaultdict(list)
    for intended, decoded in pairs:
        hits[intended].append(intended == decoded)
    return mean_of_known(map(fmean, hits.values()))


def share_interval(hits: int, total: int) -> tuple[float, float]:
    """Wilson's 95% interval for a share."""
    share, doubt = hits / total, NormalDist().inv_cdf(0.975) ** 2 / total
    centre, reach = share + doubt / 2, math.sqrt(doubt * (share * (1 - share) + doubt / 4))
    low, high = (centre - reach) / (1 + doubt), (centre + reach) / (1 + doubt)
    return low if hits else 0.0, high if hits < total else 1.0


def metric_interval(metrics: Mapping[str, float | None], name: str) -> tuple[float, float]:
    """Of a run's share. Where a trial holds many decisions, accuracy is a share of those."""
    count = (name == "accuracy" and metrics.get("n_decisions")) or metrics["n_trials"] or 0
    return share_interval(round((metrics[name] or 0) * count), int(count))


def format_metric(value: float | None) -> str:
    if value is None:
        return "not measured"
    return f"{value:.0f}" if isinstance(value, int) or abs(value) >= 100 else f"{value:.2f}"
