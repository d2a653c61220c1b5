"""Predicting from plain arrays gives what the libraries give."""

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
from twin.decoding.geometry import covariance
from twin.decoding.models.baselines import SHRINKAGE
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
