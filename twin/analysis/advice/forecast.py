"""What the next session will bring: the online rule decides on scores like this person's."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from twin.analysis.advice.readout import DISTANCES, Readout
from twin.arrays import Floats
from twin.decoding.factory import build_rule
from twin.decoding.geometry import softmax
from twin.decoding.interface import TRY_AGAIN, DecisionRule, Decoder, Prediction
from twin.decoding.profile import Profile
from twin.eeg.recording import Recording
from twin.settings.decoding import DecisionSettings
from twin.timing import Phase

TASKS = 20
GAVE_UP = -1
# Beforehand: the odds that nothing can be read, and else the scale of a half-normal d'.
_UNREADABLE_ODDS, _USUAL_DISTANCE = 0.2, 1.8
# Decoders hear the same trials, so most of one's lead over the others is luck.
_TRUE_LEAD = 0.4
# In spreads, from one session to the next: each class's shift, and the drift that all share.
_CLASS_SHIFT, _DRIFT = 0.35, 0.4
# In nepers, against calibration: the user's form in a session, and the size of its scores.
_FORM, _RESCALING = 0.25, 0.2
_VOTED_SESSIONS, _RULED_SESSIONS = 2000, 48
# A rehearsed trial, in samples at 1 Hz.
_PAUSE, _CUE = 8, 4


@dataclass(frozen=True)
class Sessions:
    """Each array is sessions × TASKS. Classes are numbers."""

    intended: Floats
    decoded: Floats
    tries: Floats


def likely_distances(readout: Readout, rivals: Sequence[Readout], repertoires: int) -> Floats:
    """The probability of each of DISTANCES, given that this one was picked as the best.

    `rivals` are the decoders that were tried on its classes, itself included. The more
    `repertoires` were tried, the likelier it is that one looks good by chance.
    """
    usual = np.mean([each.distance for each in rivals])
    measured = usual + _TRUE_LEAD * (readout.distance - usual)
    prior = stats.halfnorm.pdf(DISTANCES, scale=_USUAL_DISTANCE)
    prior[0] += _UNREADABLE_ODDS * repertoires * prior.sum()
    return softmax(np.log(prior) + stats.norm.logpdf(measured, DISTANCES, readout.error))


def voted_sessions(distances: Floats, layout: Floats, rng: np.random.Generator) -> Sessions:
    """A vote takes the best score, so thousands of sessions cost nothing."""
    means = _class_means(distances, layout, _VOTED_SESSIONS, rng)
    intended = _intents(_VOTED_SESSIONS, len(layout), rng)
    scores = np.take_along_axis(means, intended[..., None], axis=1)
    scores += rng.standard_normal(scores.shape)
    nearest = np.linalg.norm(scores[:, :, None] - layout * (DISTANCES @ distances + 1e-3), axis=3)
    return Sessions(intended, nearest.argmin(axis=2), np.ones(intended.shape))


def ruled_sessions(
    distances: Floats,
    decision: DecisionSettings,
    classes: tuple[str, ...],
    profiles: tuple[Profile | None, Profile],
    rng: np.random.Generator,
) -> Sessions:
    """For a rule that asks again. `profiles` is from `Readout.profile`."""
    known, actual = profiles
    spread, measured, _ = actual.separation or (1.0, 0.0, 0)
    # The scores keep their overall size, however much of it is taken to be signal.
    spread *= np.hypot(2, measured) / np.hypot(2, DISTANCES @ distances)
    to_scores = np.linalg.inv(actual.whitener) * spread / np.sqrt(2)
    intended = _intents(_RULED_SESSIONS, len(classes), rng)
    decoded, tries = np.empty(intended.shape, int), np.empty(intended.shape, int)
    for session, means in enumerate(_class_means(distances, actual.layout, len(intended), rng)):
        rule = build_rule(decision, StandIn(classes, known))
        size = rng.lognormal(0, _RESCALING) * to_scores
        drift = _DRIFT * rng.standard_normal(len(classes)) @ size
        pause = np.zeros(len(classes)) if actual.pause is None else actual.pause
        if "rest" in classes:
            pause = means[classes.index("rest")] @ size
        rehearsal = _Rehearsal(rule, size, rng)
        for task, intent in enumerate(intended[session]):
            choice, tries[session, task] = rehearsal.decide(
                pause + drift, means[intent] @ size + drift
            )
            decoded[session, task] = classes.index(choice) if choice in classes else GAVE_UP
    return Sessions(intended, decoded, tries)


def _class_means(distances: Floats, layout: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Sessions × classes × axes, in spreads. The sessions cover the likely distances evenly."""
    drawn = DISTANCES[np.searchsorted(np.cumsum(distances), (np.arange(count) + 0.5) / count)]
    shifts = rng.standard_normal((count // 2, *layout.shape))
    # Neighbours shift in opposite ways, so that few sessions give a steady mean.
    shifts = np.stack([shifts, -shifts], axis=1).reshape(count, *layout.shape)
    form = np.exp(_FORM * np.outer(rng.standard_normal(count // 2), [1, -1])).ravel()
    drawn = drawn * form / form.mean()
    return np.asarray(drawn[:, None, None] * layout + _CLASS_SHIFT * shifts)


def _intents(sessions: int, classes: int, rng: np.random.Generator) -> np.ndarray:
    return rng.permuted(np.tile(np.arange(TASKS) % classes, (sessions, 1)), axis=1)


class _Rehearsal:
    def __init__(self, rule: DecisionRule, size: Floats, rng: np.random.Generator) -> None:
        self._rule, self._size, self._rng, self._now = rule, size, rng, 0

    def decide(self, pause: Floats, cue: Floats) -> tuple[str | None, int]:
        """The choice, and the tries that it took."""
        choice: str | None = TRY_AGAIN
        tries = 0
        self._rule.begin_trial()
        while choice == TRY_AGAIN:
            self._rule.update([], Phase.PAUSE, self._now)
            self._hear(pause, _PAUSE, Phase.CUE)
            choice, tries = self._hear(cue, _CUE, Phase.ACT), tries + 1
        return choice, tries

    def _hear(self, mean: Floats, seconds: int, then: Phase) -> str | None:
        self._now += seconds
        scores = mean + self._rng.standard_normal(len(mean)) @ self._size
        window = Prediction(self._now - _CUE, self._now, softmax(scores), scores)
        return self._rule.update([window], then, self._now)


class StandIn(Decoder):
    """All that a rule asks of a decoder."""

    sfreq = 1.0

    def __init__(self, classes: tuple[str, ...], profile: Profile | None) -> None:
        self.classes, self.profile = classes, profile

    def scores(self, prediction: Prediction) -> Floats:
        assert prediction.margins is not None
        return prediction.margins

    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        raise NotImplementedError

    def reset(self) -> None:
        raise NotImplementedError

    def update(self, samples: Floats) -> list[Prediction]:
        raise NotImplementedError
