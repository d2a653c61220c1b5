"""Predicting from plain arrays gives what the libraries give."""

from itertools import permutations, product

import numpy as np
import pytest
from pyriemann.classification import MDM
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from sklearn.covariance import shrunk_covariance
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from tests.support.decoding import TWO, fitted, imagery
from twin.decoding.geometry import covariance, softmax
from twin.decoding.models.baselines import SHRINKAGE
from twin.decoding.models.reach import direction
from twin.decoding.models.reach.examples import AFTER, SlowPotentials
from twin.decoding.models.readiness.features import FeatureStream
from twin.decoding.training.discriminant import RIDGE, Scatter
from twin.decoding.trials import conform
from twin.eeg.filters import CausalFilter, band_pass

STOCK = {
    "csp_lda": lambda: make_pipeline(CSP(6), LinearDiscriminantAnalysis("lsqr", "auto")),
    "mdm": MDM,
    "tangent_lr": lambda: make_pipeline(TangentSpace(), LogisticRegression(max_iter=1000)),
}


def test_covariance_is_scikit_learns():
    window = np.random.default_rng(0).normal(size=(5, 80))
    assert covariance(window, 0.1) == pytest.approx(shrunk_covariance(window @ window.T / 79, 0.1))


@pytest.mark.parametrize("classes", [TWO, (*TWO, "rest")], ids=len)
@pytest.mark.parametrize("name", STOCK)
def test_baselines_are_the_stock_pipelines(name, classes):
    training = imagery(0, classes, 12, strength=0.8)
    decoder = fitted(name, training, classes)
    examples = list(decoder._examples(conform([training], decoder.channels, 128.0), per_trial=3))
    stock = STOCK[name]().fit(
        np.array([covariance(w[0], SHRINKAGE) for each in examples for w in each.windows]),
        np.array([each.target for each in examples for _ in each.windows]),
    )
    samples = imagery(1, classes, 2).data[:4]
    filtered = CausalFilter(band_pass((8, 30), 128)).process(samples)
    predictions = decoder.update(samples)[::10]
    windows = np.array([covariance(filtered[:, p.start : p.end], SHRINKAGE) for p in predictions])
    found = np.array([each.probabilities for each in predictions])
    assert found == pytest.approx(stock.predict_proba(windows), abs=1e-6)


@pytest.mark.parametrize("size", [4, 60])
def test_the_discriminant_is_scikit_learns_shrinkage_lda(size):
    rng = np.random.default_rng(0)
    features, targets, unseen = (
        rng.normal(size=(30, size)),
        np.arange(30) % 3,
        rng.normal(size=size),
    )
    ratio = RIDGE * size
    stock = LinearDiscriminantAnalysis("lsqr", ratio / (1 + ratio)).fit(features, targets)
    model = Scatter(features, targets).discriminant()
    scores = (1 + ratio) * (model.weights @ unseen + model.bias)
    assert np.diff(scores) == pytest.approx(np.diff(stock.decision_function([unseen])[0]))


def test_stepping_gives_the_slow_potentials_and_features_of_the_whole_recording():
    rng = np.random.default_rng(0)
    data, filters = (
        rng.normal(0, 10, (5, 2000)),
        (rng.normal(size=5), rng.normal(size=(2, 3, 2, 5))),
    )
    whole, stream = (FeatureStream(*filters, 250, 50) for _ in range(2))
    edges = np.ceil(12.5 * np.arange(1, 160)).astype(int)
    stepped = [np.hstack(stream.step(part)) for part in np.split(data, edges, axis=1)]
    np.testing.assert_allclose(stepped, np.hstack(whole.process(data)), atol=1e-10)

    whole, slow = (SlowPotentials((0.1, 2), 160) for _ in range(2))
    stepped = [slow.step(part) for part in np.split(data, 200, axis=1)]
    assert np.array_equal(np.transpose(stepped), whole.process(data)[0])


def test_a_reachs_goal_is_the_sum_over_every_hypothesis():
    rng, length = np.random.default_rng(0), direction.LEAD + AFTER + 1
    signals, common = rng.normal(size=(2, 3, length))
    patterns, course = rng.normal(0, 0.4, (4, 3)), rng.uniform(size=length)
    level, each = course[12:32].mean(), 0.15 / 12
    for count in range(direction.LEAD + 1, length + 1):
        heard, changes = (signals - common)[:, :count], range(20, min(count, 32))

        def likelihood(expected, heard=heard):
            return np.exp(-((heard - expected[:, : heard.shape[1]]) ** 2).sum() / 2)

        odds = np.array([likelihood(np.outer(pattern, course)) for pattern in patterns])
        odds *= 1 - each * len(changes)
        for (first, last), change in product(permutations(range(4), 2), changes):
            expected = np.outer(patterns[first], course * (np.arange(length) < change))
            expected[:, change : change + 20] = level * patterns[last][:, None]
            odds[last] += each / 3 * likelihood(expected)
        found = direction.goal_probabilities(signals[:, :count], common, patterns, course)
        np.testing.assert_allclose(found, odds / odds.sum(), rtol=1e-9)


def test_softmax_of_one_row_is_that_of_many():
    scores = np.random.default_rng(0).normal(0, 300, (20, 4))
    np.testing.assert_allclose([softmax(row) for row in scores], softmax(scores), rtol=1e-14)
