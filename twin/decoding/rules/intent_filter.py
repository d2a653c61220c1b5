"""Learns, without labels, what a decoder's output says about the intent.

A try's scores are its class's mean, plus a bias that all classes share, plus noise. Several
hypotheses compete, each with its own noise and its own distance between the classes; in some that
distance is 0, and nothing can be read. Tries of one trial share an intent, while a bias outlasts
the trial and shows in the pauses too. Under each hypothesis and intent a Kalman filter follows the
biases and means (interacting multiple models: Blom and Bar-Shalom, 1988).
"""

import numpy as np
from scipy import special

from twin.arrays import Floats
from twin.decoding.geometry import softmax
from twin.decoding.profile import Profile, Separation

# The spread of a try's log-odds, and the distance between two classes in such spreads.
_SPREADS = np.geomspace(0.03, 12, 22)
_DISTANCES = np.array([0, 0.3, 0.5, 0.8, 1.1, 1.5, 2, 2.6, 3.3, 4.2])
# Calibrated probabilities make those two equal. This is how far they are trusted, in nepers.
_MISCALIBRATION = 0.5
_UNREADABLE, _LEAST_USEFUL = 0.05, 0.5
# Before calibration: the share of people who are at chance, and the others' mean distance.
_AT_CHANCE, _USUAL_DISTANCE = 0.25, 1.5
# Folds train on each other, which adds to the variance of a held-out distance. From calibration
# to use, the distance changes by this share and the spread by so many nepers.
_HELD_OUT_NOISE, _SESSION_CHANGE, _SPREAD_DOUBT = 1.5, 0.2, 0.25
_SPREAD_CHANGES = np.geomspace(1 / 4, 4, 13)
# Each as (its size in spreads, the tries that it lasts).
_LASTING_BIAS, _PASSING_BIAS, _CLASS_SHIFT = (0.6, 1000), (0.17, 25), (0.12, 1000)
_UNCALIBRATED_BIAS = (2.0, 1000)
_PAUSE_AS_REST, _KNOWN_PAUSE, _UNKNOWN_PAUSE = (0.15, 1000), (0.3, 1000), (3.0, 1000)
# Student's t, so that one lapse or artifact neither decides a trial nor moves the means far.
_TAILS = 20
# The chance that the user changes goal between tries, and that all changes between trials.
_CHANGE_OF_GOAL, _FRESH_START = 0.002, 0.002
_HABIT_MEMORY, _HABIT_PRIOR = 0.97, 0.5
# A trial whose likeliest intent has this probability is learnt from as if that were certain.
_CLEAR = 0.8


def _by_confidence() -> tuple[Floats, Floats, Floats]:
    """Each hypothesis's spread, distance and chance, for a decoder of which nothing is known."""
    spread, distance = (grid.ravel() for grid in np.meshgrid(_SPREADS, _DISTANCES))
    readable = distance > 0
    misfit = np.log(np.where(readable, distance, spread) / spread) / _MISCALIBRATION
    prior = np.exp(-(misfit**2) / 2) * readable
    prior = np.where(readable, prior * (1 - _UNREADABLE) / prior.sum(), _UNREADABLE / len(_SPREADS))
    return spread, distance, prior


def _after_calibration(seen: Separation) -> tuple[Floats, Floats, Floats]:
    """The same from held-out trials, with the doubt that their number and a new session leave."""
    distances = _DISTANCES * max(1.0, seen.distance / _DISTANCES[-2])
    people = np.exp(-distances / _USUAL_DISTANCE) * np.gradient(distances)
    people[0] = people[1:].sum() * _AT_CHANCE / (1 - _AT_CHANCE)
    if seen.trials:
        doubt = _HELD_OUT_NOISE * 2 / seen.trials + (_SESSION_CHANGE * distances) ** 2
        people *= np.exp(-((seen.distance - distances) ** 2) / (2 * doubt)) / np.sqrt(doubt) + 1e-9
    changes = np.log(_SPREAD_CHANGES) / (_SPREAD_DOUBT if seen.trials else 2 * _SPREAD_DOUBT)
    prior = np.outer(people, (1 + changes**2 / 4) ** -2.5).ravel()
    spread, distance = np.meshgrid(seen.spread * _SPREAD_CHANGES, distances)
    return spread.ravel(), distance.ravel(), prior / prior.sum()


class IntentFilter:
    """Arrays run over hypotheses, then intents. The state is two biases, the pause's shift and
    each class's. `rest` is the number of the class that is like a pause, if there is one.
    """

    def __init__(self, profile: Profile, rest: int | None = None) -> None:
        classes, self._whitener = len(profile.layout), profile.whitener
        known = profile.separation
        spread, distance, self._prior = _after_calibration(known) if known else _by_confidence()
        self._noise, self._distance = spread / np.sqrt(2), distance
        self._centres = distance[:, None, None] * profile.layout
        self._cue_sees = np.hstack([np.tile([1, 1, 0], (classes, 1)), np.eye(classes)])
        self._pause_sees = np.hstack([np.ones((classes, 3)), np.zeros((classes, classes))])
        self._pause_centre: Floats = np.zeros(classes)
        pause = _UNKNOWN_PAUSE
        if rest is not None:
            self._pause_sees[:, 3 + rest] = 1
            self._pause_centre, pause = self._centres[:, [rest]], _PAUSE_AS_REST
        elif profile.pause is not None:
            self._pause_centre, pause = self._in_spreads(profile.pause), _KNOWN_PAUSE

        lasting = _UNCALIBRATED_BIAS if known and not known.trials else _LASTING_BIAS
        sizes, lives = np.array([lasting, _PASSING_BIAS, pause, *[_CLASS_SHIFT] * classes]).T
        variances = np.tile(sizes**2, (len(spread), 1))
        variances[:, 3:] *= np.minimum(distance, 2)[:, None] ** 2
        usual = variances[:, None, :, None] * np.eye(len(sizes))
        self._kept = np.exp(-1 / lives)
        self._renewal = usual * (1 - self._kept**2)
        self._state: Floats = np.zeros((len(spread), classes, len(sizes), classes))
        self._doubt = np.repeat(usual, classes, axis=1)

        self._hypotheses = self._prior
        self._intents = np.full((len(spread), classes), 1 / classes)
        self._habit = np.zeros(classes)

    @property
    def probabilities(self) -> Floats:
        """Of each class being this trial's intent. No class is favoured beforehand."""
        return np.asarray(self._weights() @ self._intents)

    @property
    def unreadable(self) -> float:
        """The chance that the classes lie too close to be told apart in any number of tries."""
        return float(self._weights() @ (self._distance < _LEAST_USEFUL))

    def _weights(self) -> Floats:
        # Else a user who keeps asking for one class would come to look like a stuck decoder.
        weights = self._hypotheses * (self._intents @ (self._habit + _HABIT_PRIOR))
        return np.asarray(weights / weights.sum())

    def add(self, scores: Floats, pause: Floats | None = None, pause_share: float = 1) -> None:
        """One more try at the same intent. `scores` are log-probabilities, one a class.

        `pause` holds those of the pause before it, which lasted `pause_share` times as long.
        """
        self._mix(_CHANGE_OF_GOAL)
        self._state = self._state * self._kept[:, None]
        self._doubt = self._doubt * np.outer(self._kept, self._kept) + self._renewal
        if pause is not None:
            seen = self._in_spreads(pause) - self._pause_centre
            self._observe(seen, self._pause_sees, 1 / pause_share)
        likelihood = self._observe(self._in_spreads(scores) - self._centres, self._cue_sees, 1)
        joint = np.log(self._intents) + likelihood
        self._intents = softmax(joint)
        self._hypotheses = softmax(
            np.log(self._hypotheses + 1e-300) + np.logaddexp.reduce(joint, 1)
        )

    def _in_spreads(self, scores: Floats) -> Floats:
        return np.asarray((scores - scores.mean()) @ self._whitener / self._noise[:, None, None])

    def _observe(self, seen: Floats, sees: Floats, noise: float) -> Floats:
        """Update every filter, and give its log-likelihood. `sees` is intents × state."""
        surprise = seen - (sees[:, None] @ self._state)[:, :, 0]
        shared = (self._doubt @ sees[..., None])[..., 0]
        unknown = (shared * sees).sum(axis=2)
        misfit, axes = (surprise**2).sum(axis=2) / (unknown + noise), seen.shape[-1] - 1
        gain = shared / (unknown + noise * (_TAILS + misfit) / (_TAILS + axes))[..., None]
        self._state += gain[..., None] * surprise[:, :, None]
        self._doubt -= gain[..., None] * shared[:, :, None]
        width = self._noise[:, None] * np.sqrt(unknown + noise)
        return np.asarray(-(_TAILS + axes) / 2 * np.log1p(misfit / _TAILS) - axes * np.log(width))

    def could_reach(self, confidence: float, tries: int) -> float:
        """The chance that so many more tries bring some class to this confidence, or above it."""
        lead = np.log(np.sort(self._intents, axis=1)[:, -2:] + 1e-300) @ [-1, 1]
        spread = self._distance * np.sqrt(tries) + 1e-9
        margin = lead + spread**2 / 2 - special.logit(confidence)
        return float(self._weights() @ special.ndtr(margin / spread))

    def end_trial(self) -> None:
        """The next try may have any intent. What was learnt of the decoder stays."""
        weights, found = self._weights(), self.probabilities
        self._hypotheses = (1 - _FRESH_START) * weights + _FRESH_START * self._prior
        # Shares of each trial would pull a seldom wanted class's mean onto the others'.
        if found.max() > _CLEAR:
            self._intents = np.tile(np.eye(len(found))[found.argmax()], (len(weights), 1))
        self._habit = _HABIT_MEMORY * self._habit + found
        self._mix(1.0)

    def _mix(self, change: float) -> None:
        """With this chance the intent is drawn afresh, so each filter inherits from the others."""
        classes = len(self._habit)
        flows = self._intents[:, None] * ((1 - change) * np.eye(classes) + change / classes)
        self._intents = flows.sum(axis=2)
        flows /= self._intents[..., None]
        mixed = _blended(flows, self._state)
        squares = self._doubt + _squared(self._state)
        self._doubt = _blended(flows, squares) - _squared(mixed)
        self._state = mixed


def _blended(flows: Floats, values: Floats) -> Floats:
    return np.asarray(flows @ values.reshape(*values.shape[:2], -1)).reshape(values.shape)


def _squared(state: Floats) -> Floats:
    """Outer products, averaged over the axes on which scores can vary."""
    return np.asarray(state @ state.swapaxes(-1, -2) / (state.shape[-1] - 1))
