"""Chance levels and p-values of cross-validated accuracies."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from twin.analysis.evaluation import Outcome
from twin.analysis.statistics import share_interval

SIGNIFICANT = 0.05
_SHUFFLES = 9999
# Of the way from chance to no errors: 70% with two classes, and 60% with three.
_USEFUL = 0.4
_FEWEST_TO_DISMISS = 10

Verdict = Literal["above", "too_few", "chance"]
_VERDICTS = {
    "above": "better than chance",
    "too_few": "too few trials to tell",
    "chance": "no better than chance",
}


@dataclass(frozen=True)
class AgainstChance:
    """An accuracy, and what can be said of it."""

    accuracy: float
    trials: int
    chance: float
    p_value: float

    def __post_init__(self) -> None:
        if self.trials < 1 or not all(0 <= x <= 1 for x in (self.accuracy, self.chance)):
            raise ValueError("An accuracy and its chance level are shares of some trials.")

    @classmethod
    def of_independent(cls, accuracy: float, trials: int, chance: float) -> Self:
        """Of trials that no decoder was fitted on, for which the binomial test holds."""
        from scipy import stats

        p_value = stats.binom.sf(round(accuracy * trials) - 1, trials, chance)
        return cls(accuracy, trials, chance, float(p_value))

    @property
    def verdict(self) -> Verdict:
        """Short of significance, it is too few while the interval allows a useful accuracy."""
        if self.p_value < SIGNIFICANT:
            return "above"
        high = share_interval(round(self.accuracy * self.trials), self.trials)[1]
        hopeful = self.accuracy > self.chance and high >= self.chance + _USEFUL * (1 - self.chance)
        return "too_few" if hopeful or self.trials < _FEWEST_TO_DISMISS else "chance"

    @property
    def words(self) -> str:
        trials = f"{self.trials} trial{'s' * (self.trials != 1)}"
        verdict = _VERDICTS[self.verdict]
        return (
            f"{self.accuracy:.0%} over {trials}, where guessing gives {self.chance:.0%}: {verdict}"
        )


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
