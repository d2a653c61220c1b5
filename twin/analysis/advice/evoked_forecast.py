"""Sessions of SSVEP or P300 tasks, made of a person's held-out trials. The online rule decides."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from twin.analysis.advice.forecast import TASKS, StandIn
from twin.analysis.advice.options import Expected, Pace
from twin.analysis.playback import PlayedTrial
from twin.arrays import Floats
from twin.decoding.factory import build_rule
from twin.decoding.interface import TRY_AGAIN, Decoder, Prediction
from twin.eeg.stimuli import REST, items_of, numbered
from twin.settings.decoding import DecisionSettings
from twin.timing import Phase

SECOND_CHOICE = 3
"""Two places, or cancel."""
_SESSIONS, _MOST_LOOKS = 40, 12
# In nepers: how far another session's evidence is from the recorded strength.
_RESCALING = 0.2
_NOT_OFFERED = -1000.0


@dataclass(frozen=True)
class Heard:
    """What a decoder made of one held-out trial, as it went on."""

    target: int | None
    """The attended item, or None at rest."""
    seconds: Floats
    ratios: Floats
    """Looks × items: log-likelihood ratios against rest."""

    @classmethod
    def of(cls, trial: PlayedTrial, decoder: Decoder, classes: Sequence[str]) -> "Heard":
        within = [each for each in trial.predictions if each.start >= trial.cue_start]
        looks = within[:: -max(1, len(within) // _MOST_LOOKS)][::-1]
        items = items_of(classes)
        scores = np.reshape([decoder.scores(each) for each in looks], (-1, len(classes)))
        if not decoder.weighs_against_rest:
            rest = scores[:, classes.index(REST)] if REST in classes else np.sort(scores)[:, -2]
            scores = scores - rest[:, None]
        return cls(
            items.index(trial.event.label) if trial.event.label in items else None,
            np.array([(each.end - trial.cue_start) / decoder.sfreq for each in looks]),
            scores[:, [classes.index(name) for name in items]],
        )


class _Reader(StandIn):
    weighs_against_rest = True


@dataclass(frozen=True)
class Forecast:
    trials: Sequence[Heard]
    interchangeable: bool
    """Any trial can stand for any item, as with flashes. A frequency stands only for itself."""
    objects: int
    decision: DecisionSettings
    pace: Pace
    seed: int

    def expected(self) -> Expected:
        rng, results = np.random.default_rng(self.seed), np.zeros((_SESSIONS, TASKS, 3))
        for session in results:
            # Another session's trials are like these, in other proportions.
            weights, gain = rng.exponential(size=len(self.trials)), rng.lognormal(0, _RESCALING)
            for task in session:
                right, moved, seconds = True, True, 0.0
                for offered in (self.objects, SECOND_CHOICE):
                    target = int(rng.integers(offered))
                    chosen, took = self._choose(target, offered, weights, gain, rng)
                    right, seconds = right and chosen == target, seconds + took
                    if not (moved := chosen is not None):
                        break
                task[:] = right, moved and not right, seconds + moved * self.pace.robot
        success = results[..., 0].mean(axis=1) * self.pace.reliability
        return Expected.from_sessions(success, results[..., 1].mean(), results[..., 2].mean())

    def unwanted_a_minute(self) -> float | None:
        """Choices while the user rests, or None if no trial is of rest."""
        if all(trial.target is not None for trial in self.trials):
            return None
        rng, weights = np.random.default_rng(self.seed), np.ones(len(self.trials))
        waits = [self._choose(None, self.objects, weights, 1, rng) for _ in range(2 * TASKS)]
        return 60 * sum(chosen is not None for chosen, _ in waits) / sum(took for _, took in waits)

    def _choose(
        self,
        target: int | None,
        offered: int,
        weights: Floats,
        gain: float,
        rng: np.random.Generator,
    ) -> tuple[int | None, float]:
        """The chosen item if any, and the seconds that it took."""
        slots = max(self.objects, SECOND_CHOICE)
        reader = _Reader((*numbered(slots), REST), None)
        rule, seconds = build_rule(self.decision, reader), 0.0
        suits = np.array([self.interchangeable or each.target == target for each in self.trials])
        weights, choice = weights * suits, TRY_AGAIN
        # No trial is heard twice in one choice, while there is another.
        order = rng.choice(len(weights), suits.sum(), False, weights / weights.sum()).tolist()
        while choice == TRY_AGAIN:
            trial = self.trials[order[0]]
            order, seconds = [*order[1:], order[0]], seconds + self.pace.pause
            margins = np.full((len(trial.seconds), slots + 1), _NOT_OFFERED)
            margins[:, :offered] = (
                gain * trial.ratios[:, self._columns(trial, target, offered, rng)]
            )
            margins[:, -1], answer, took = 0, None, self.pace.cue
            rule.update([], Phase.PAUSE, 0)
            rule.update([], Phase.CUE, 0)
            for at, row in zip(trial.seconds.tolist(), margins, strict=True):
                if answer := rule.update([Prediction(0, 1, row, row)], Phase.CUE, 1):
                    took = at
                    break
            choice, seconds = answer or rule.update([], Phase.ACT, 1) or "", seconds + took
        return (int(choice) - 1 if choice.isdecimal() else None), seconds

    def _columns(
        self, trial: Heard, target: int | None, offered: int, rng: np.random.Generator
    ) -> list[int]:
        """The recorded item that stands for each one on offer."""
        if not self.interchangeable or target is None or trial.target is None:
            return list(range(offered))
        others = rng.permutation(np.delete(np.arange(trial.ratios.shape[1]), trial.target))
        columns: list[int] = np.resize(others, offered - 1).tolist()
        return [*columns[:target], trial.target, *columns[target:]]
