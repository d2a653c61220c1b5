import numpy as np
import pytest
from scipy import stats

from twin.analysis.evoked import anova

VALUES = np.random.default_rng(0).normal(size=(3, 5, 3)) + 0.3 * np.arange(5)[:, None]
REPLICATE, RUN, CHANNEL = (index.ravel() for index in np.indices(VALUES.shape))


def residual(values, *columns):
    design = np.column_stack(columns)
    return np.sum((values - design @ np.linalg.lstsq(design, values)[0]) ** 2)


def test_one_way_equals_scipys():
    effect, expected = anova.one_way(VALUES[..., 0]), stats.f_oneway(*VALUES[..., 0].T)
    assert (effect.f, effect.p, *effect.df) == pytest.approx((*expected, 4, 10))


def test_two_way_equals_the_comparison_of_linear_models():
    values, runs, channels = VALUES.ravel(), np.eye(5)[RUN], np.eye(3)[CHANNEL]
    full, additive = (
        residual(values, np.eye(15)[3 * RUN + CHANNEL]),
        residual(values, runs, channels),
    )
    squares = {
        "run": (residual(values, channels) - additive) / 4,
        "channel": (residual(values, runs) - additive) / 2,
        "interaction": (additive - full) / 8,
    }
    found = {name: effect.f for name, effect in anova.two_way(VALUES).items()}
    assert found == pytest.approx({name: each / (full / 30) for name, each in squares.items()})


def test_the_papers_f_gives_the_papers_p():
    # Its subject S1: latency by trial, F = 3.69 and p = 0.0147.
    noise = VALUES - VALUES.mean(axis=0)
    shift = np.arange(5.0)[:, None]
    effect = anova.two_way(noise + shift * np.sqrt(3.69 / anova.two_way(noise + shift)["run"].f))
    assert (effect["run"].f, effect["run"].p) == pytest.approx((3.69, 0.0147), abs=1e-4)


def test_the_trend_allows_each_session_its_own_level():
    values, levels = VALUES[..., 0] + [[0], [50], [-20]], np.eye(3)[REPLICATE[::3]]
    flat, sloped = residual(values.ravel(), levels), residual(values.ravel(), levels, RUN[::3])
    trend = anova.trend(values)
    assert trend.per_run == pytest.approx(stats.linregress(RUN[::3], values.ravel()).slope)
    assert trend.p == pytest.approx(stats.f.sf((flat - sloped) / (sloped / 11), 1, 11))


def test_values_that_do_not_vary_cannot_be_tested():
    assert anova.one_way(np.ones((3, 5))).p is anova.trend(np.ones((3, 5))).p is None
