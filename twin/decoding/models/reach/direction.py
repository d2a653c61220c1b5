"""Gathers evidence for a reach's goal from before its onset to its end, changes of mind included.

Each goal adds its own scalp pattern to the EEG, along one course in time. A hypothesis is a
goal, or one goal that gives way to another in mid-reach; their likelihoods give the probabilities.
"""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from twin.arrays import Floats
from twin.decoding.geometry import softmax
from twin.decoding.models.reach.examples import AFTER, RATE, Reaches

LEAD = RATE
"""Samples before the onset from which evidence counts."""
_OFFSETS = np.arange(-LEAD, AFTER + 1)
_STRONGEST = np.arange(-RATE // 4, RATE)
# The prior for a change of mind: its chance, when it shows in the EEG, and for how long.
_CHANGE_CHANCE = 0.15
_FIRST_CHANGE = LEAD + RATE // 4
_CHANGE_SAMPLES = np.arange(_FIRST_CHANGE, LEAD + RATE)
_CHANGED_FOR = 5 * RATE // 4


def _filters(reaches: Reaches, white: Floats, n_classes: int) -> Floats:
    """Classes × channels: each goal's pattern against the others', matched under the noise."""
    levels = reaches.epochs(_STRONGEST).mean(axis=2) @ white.T
    means = np.zeros((n_classes, len(white)))
    present = np.unique(reaches.targets)
    means[present] = [levels[reaches.targets == k].mean(axis=0) for k in present]
    means[present] -= means[present].mean(axis=0)
    return means @ white


def fit_direction(reaches: Reaches, white: Floats, n_classes: int) -> dict[str, Floats]:
    """Spatial `filters`, and in their output the `common` response, `patterns` and `course`.

    Those are measured on held-out reaches, so that a subject without a signal gives no certainty.
    """
    held_out = np.zeros((n_classes, reaches.values.shape[1]))
    for others, held in reaches.folds():
        held_out[:, held] = _filters(others, white, n_classes) @ reaches.values[:, held]
    # Scaled so that a second of them has the noise of independent samples of variance 1.
    smooth = ndimage.uniform_filter1d(held_out, RATE, axis=1)[:, reaches.outside(-1, 2)]
    variances, axes = np.linalg.eigh(RATE * np.cov(smooth))
    scaling = (axes[:, 1:] / np.sqrt(np.maximum(variances[1:], 1e-12))).T

    epochs = replace(reaches, values=scaling @ held_out).epochs(_OFFSETS)
    means = np.array([epochs[reaches.targets == k].mean(axis=0) for k in range(n_classes)])
    common = means.mean(axis=0)
    filters = _filters(reaches, white, n_classes)
    # The patterns' shape is that of all reaches; held-out ones say only how large it truly is.
    levels = reaches.epochs(_STRONGEST).mean(axis=2) @ (scaling @ filters).T
    patterns = np.array([levels[reaches.targets == k].mean(axis=0) for k in range(n_classes)])
    patterns -= patterns.mean(axis=0)
    course = np.einsum("kc,kct->t", patterns, means - common) / max((patterns**2).sum(), 1e-12)
    course = ndimage.gaussian_filter1d(course, 1.5)
    return {"filters": scaling @ filters, "common": common, "patterns": patterns, "course": course}


def goal_probabilities(signals: Floats, common: Floats, patterns: Floats, course: Floats) -> Floats:
    """`signals` are the filters' output from LEAD samples before the onset until now."""
    count = signals.shape[1]
    matches = patterns @ (signals - common[:, :count])
    energies = np.vecdot(patterns, patterns)[:, None] / 2

    def evidence(size: Floats | float) -> Floats:
        """Goals × samples: the log-likelihood ratio of all samples up to each."""
        return np.asarray((size * (matches - size * energies)).cumsum(axis=1))

    steady = evidence(course[:count])
    last_before = _CHANGE_SAMPLES[: max(0, count - _FIRST_CHANGE)] - 1
    each = _CHANGE_CHANCE / len(_CHANGE_SAMPLES)
    total = steady[:, -1] + math.log(1 - each * len(last_before))
    if len(last_before):
        turned = evidence(sum(course[LEAD + _STRONGEST].tolist()) / len(_STRONGEST))
        since = turned.take(last_before + _CHANGED_FOR, 1, mode="clip") - turned.take(
            last_before, 1
        )
        since += math.log(each / (len(patterns) - 1))
        from_to = steady.take(last_before, 1)[:, None] + since
        from_to.reshape(-1, len(last_before))[:: len(patterns) + 1] = -np.inf
        total = np.logaddexp(total, np.logaddexp.reduce(from_to, axis=(0, 2)))
    return softmax(total)
