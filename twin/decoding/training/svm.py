"""An RBF support vector machine whose C and γ are searched inside the training trials."""

import numpy as np
from sklearn.calibration import CalibratedClassifierCV
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.svm import SVC

from twin.arrays import Floats, Indices
from twin.decoding.trials import class_blocks

Splits = list[tuple[Indices, Indices]]

# The first of equals wins. The paper's own pair, C = 0.1 and γ = 0.5, is among them.
_COSTS = (1.0, 10.0, 0.1)
_GAMMA_SCALES, _PAPER_GAMMA = (1.0, 0.2), 0.5
_FOLDS = 4


def trial_splits(targets: Indices, trials: Indices) -> Splits:
    """Blocks of whole trials of each class, because a trial's windows overlap almost fully."""
    _, firsts, numbers = np.unique(trials, return_index=True, return_inverse=True)
    classes = np.unique(targets[firsts], return_inverse=True)[1]
    count = min(_FOLDS, np.bincount(classes).min())
    folds = class_blocks(classes, count)[numbers]
    return [(np.flatnonzero(folds != k), np.flatnonzero(folds == k)) for k in range(count)]


def searched_svm(features: Floats, targets: Indices, trials: Indices) -> SVC:
    """Not yet fitted."""
    distances, splits = euclidean_distances(features, squared=True), trial_splits(targets, trials)
    unit = 2 / max(float(distances.mean()), 1e-12)
    hits = {}
    for gamma in (*(scale * unit for scale in _GAMMA_SCALES), _PAPER_GAMMA):
        kernel = np.exp(-gamma * distances)
        for cost in _COSTS:
            svm = SVC(C=cost, kernel="precomputed", class_weight="balanced")
            hits[cost, gamma] = 0
            for train, test in splits:
                svm.fit(kernel[np.ix_(train, train)], targets[train])
                hits[cost, gamma] += sum(svm.predict(kernel[np.ix_(test, train)]) == targets[test])
    cost, gamma = max(hits, key=hits.__getitem__)
    return SVC(C=cost, gamma=gamma, class_weight="balanced")


def calibrated_svm(features: Floats, targets: Indices, trials: Indices) -> CalibratedClassifierCV:
    """Fitted, with Platt's sigmoid from trials that were held out."""
    svm, splits = searched_svm(features, targets, trials), trial_splits(targets, trials)
    return CalibratedClassifierCV(svm, cv=splits, ensemble=False).fit(features, targets)


def as_arrays(machines: list[CalibratedClassifierCV], features: Floats) -> dict[str, Floats]:
    """Each machine's log-odds are `weights · exp(−gamma · |x − support|²) + bias`."""
    fitted = [machine.calibrated_classifiers_[0] for machine in machines]
    weights, bias = np.zeros((len(fitted), len(features))), np.zeros(len(fitted))
    for row, each in enumerate(fitted):
        svm, sigmoid = each.estimator, each.calibrators[0]
        weights[row, svm.support_] = -sigmoid.a_ * svm.dual_coef_[0]
        bias[row] = -sigmoid.a_ * svm.intercept_[0] - sigmoid.b_
    used = weights.any(axis=0)
    gammas = np.array([[each.estimator.gamma] for each in fitted])
    return {"support": features[used], "weights": weights[:, used], "bias": bias, "gamma": gammas}
