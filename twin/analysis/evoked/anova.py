"""Analyses of variance on balanced tables."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from twin.arrays import Floats

# Less variance than this is rounding, in µV² and in ms² alike.
_NO_VARIANCE = 1e-12


@dataclass(frozen=True)
class Effect:
    f: float | None
    p: float | None
    """Both are None where the replicates do not vary, so that nothing can be tested."""
    df: tuple[int, int]


@dataclass(frozen=True)
class Trend:
    per_run: float
    p: float | None
    """Two-sided."""


def _effect(squares: float, df: int, error: float, error_df: int) -> Effect:
    if error / error_df < _NO_VARIANCE:
        return Effect(None, None, (df, error_df))
    f = float((squares / df) / (error / error_df))
    return Effect(f, float(stats.f.sf(f, df, error_df)), (df, error_df))


def one_way(values: Floats) -> Effect:
    """The effect of the run, in replicates × runs."""
    replicates, runs = values.shape
    means = values.mean(axis=0)
    between = replicates * np.sum((means - means.mean()) ** 2)
    return _effect(between, runs - 1, np.sum((values - means) ** 2), runs * (replicates - 1))


def two_way(values: Floats) -> dict[str, Effect]:
    """Run, channel and their interaction, in replicates × runs × channels."""
    replicates, runs, channels = values.shape
    cells = values.mean(axis=0)
    error = np.sum((values - cells) ** 2), runs * channels * (replicates - 1)
    cells = cells - cells.mean()
    by_run, by_channel = cells.mean(axis=1, keepdims=True), cells.mean(axis=0, keepdims=True)
    mixed = replicates * np.sum((cells - by_run - by_channel) ** 2)
    return {
        "run": _effect(replicates * channels * np.sum(by_run**2), runs - 1, *error),
        "channel": _effect(replicates * runs * np.sum(by_channel**2), channels - 1, *error),
        "interaction": _effect(mixed, (runs - 1) * (channels - 1), *error),
    }


def trend(values: Floats) -> Trend:
    """The straight line through replicates × runs, each replicate at a level of its own."""
    replicates, runs = values.shape
    order, levelled = np.arange(runs) - (runs - 1) / 2, values - values.mean(axis=1, keepdims=True)
    slope = float(levelled.mean(axis=0) @ order / (order @ order))
    error = np.sum((levelled - slope * order) ** 2), replicates * (runs - 1) - 1
    return Trend(slope, _effect(replicates * slope**2 * (order @ order), 1, *error).p)
