import pytest
from scipy import stats

from twin.analysis.statistics import share_interval


@pytest.mark.parametrize("total", [1, 2, 15, 400])
def test_the_interval_of_a_share_is_scipys_wilson_interval(total):
    for hits in {0, 1, total // 3, total - 1, total}:
        theirs = stats.binomtest(hits, total).proportion_ci(method="wilson")
        assert share_interval(hits, total) == pytest.approx(tuple(theirs), rel=1e-12, abs=0)
