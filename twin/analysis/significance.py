"""Chance levels and p-values of cross-validated accuracies."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from twin.analysis.evaluation import Outcome

SIGNIFICANT = 0.05
_SHUFFLES = 9999


def chance_level(outcomes: Sequence[Outcome]) -> float:
    """What always answering the commonest class would score."""
    return max(Counter(outcome.intended for outcome in outcomes).values()) / len(outcomes)


def permutation_p(outcomes: Sequence[Outcome], seed: int = 0) -> float:
    """Shuffles the labels within each fold against the decisions, with no refitting.

    That is exact for one fold. But folds train on each other: a chance likeness of two trials
    scores once when each is held out, which up to doubles the variance of the hits. So with
    several folds the shuffled scores are spread √2 times as wide.
    """
    generator = np.random.default_rng(seed)
    folds = sorted({outcome.fold for outcome in outcomes})
    names = sorted({outcome.intended for outcome in outcomes})
    code: dict[str | None, int] = {name: index for index, name in enumerate(names)}
    shuffled, observed, expected = np.zeros(_SHUFFLES), 0, 0.0
    for fold in folds:
        pairs = [(code[o.intended], code.get(o.decoded, -1)) for o in outcomes if o.fold == fold]
        intended, decoded = np.array(pairs, np.int16).T
        dealt = generator.permuted(np.tile(intended, (_SHUFFLES, 1)), axis=1)
        shuffled += (dealt == decoded).sum(axis=1)
        observed += int((intended == decoded).sum())
        expected += float((intended[:, None] == decoded).mean(axis=0).sum())
    widening = math.sqrt(2) if len(folds) > 1 else 1.0
    reached = widening * (shuffled - expected) >= observed - expected - 1e-9
    return (1 + int(reached.sum())) / (1 + _SHUFFLES)
