"""The default decoder: it starts from other people's patterns, and adapts to this person."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from twin.arrays import Floats
from twin.decoding.channels import motor_relevance, wants_motor
from twin.decoding.geometry import shrunk, softmax
from twin.decoding.interface import Prediction, State
from twin.decoding.models.pooled.drift import BiasEstimator
from twin.decoding.models.pooled.pool import Pool, load_pool
from twin.decoding.models.pooled.priors import InformedScatter, Mirror
from twin.decoding.models.pooled.tangents import TangentSpace, lagged_covariance
from twin.decoding.models.pooled.trials import Trials, Windows
from twin.decoding.models.riemann import SHRINKAGE, band_sections, quarter_period
from twin.decoding.models.windowed import WindowedDecoder
from twin.decoding.profile import Profile, Separation
from twin.decoding.quality import ChannelCheck, FaultLog, Mask, enough, plausible
from twin.decoding.training.discriminant import fit_discriminant
from twin.decoding.trials import conform, require_trials
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.settings.decoding import PooledSettings

# A trial's spread along a pooled pattern, and d' between two classes, for the usual person.
_USUAL_SPREAD, _USUAL_DISTANCE = 0.3, 0.9
# The reference is the mean of the latest EEG, in which calibration first counts for a while.
_CALIBRATION_SECONDS, _MEMORY_SECONDS = 30, 120
# A window pulls the reference as if it were at most so many usual distances away.
_FARTHEST = 3.0
# Without calibration: the EEG that channels are then checked against, and how far off the first
# window may be, in spreads.
_SETTLING_SECONDS, _UNKNOWN_START = 15, 3.0
_OBSERVATION_SECONDS, _UNCUED_SECONDS = 4.5, 15
_LEAST_PAUSES, _NAMED_SHARE = 6, 0.1


class PooledDecoder(WindowedDecoder):
    """`riemann`'s features. A class's mean is drawn towards where it lay in other people.

    The tangent space follows all the EEG, and so takes in the classes that were asked for lately.
    The scores of its path are therefore added back, and a BiasEstimator says how much was drift.
    """

    settings: PooledSettings
    takes_short_windows = True
    checks_channels = True

    def __init__(self, settings: PooledSettings) -> None:
        super().__init__(settings)
        self._pool: Pool | None = None

    def fit(self, recordings: Sequence[Recording], classes: Sequence[str]) -> None:
        self._open_pool(recordings)
        super().fit(recordings, classes)

    def _open_pool(self, recordings: Sequence[Recording]) -> None:
        pool = load_pool(self.settings.pool)
        if known := pool.recognise(recordings):
            self.warn(
                f"The pooled model has seen this person: the EEG looks like {', '.join(known)}'s. "
                "That part of the model is left out, so that no figure is flattered."
            )
        self._pool = pool.without(known)

    def _prepare(self) -> None:
        delay = quarter_period(self.settings.band, self.sfreq, len(self.channels))
        delay = min(delay, self.model["pause"] // 4)
        size = len(self.channels) * (2 if delay else 1)
        relevance = np.ones(size)
        if wants_motor(self.settings.channels):
            relevance = np.resize(motor_relevance(self.channels), size)
        self.model |= {
            "sections": band_sections(self.settings.band, self.sfreq),
            "delay": delay,
            "emphasis": np.sqrt(np.outer(relevance, relevance)),
        }

    def _features(self, tangents: Floats) -> Floats:
        emphasis = self.model["emphasis"]
        upper = np.triu_indices(len(emphasis))
        # An entry off the diagonal stands for its mirror image too.
        return np.asarray((tangents * emphasis * np.sqrt(2 - np.eye(len(emphasis))))[..., *upper])

    def _as_matrices(self, weights: Floats) -> Floats:
        """Weights of features as weights of a flattened tangent matrix."""
        size = len(self.model["emphasis"])
        matrices = np.zeros((len(weights), size, size))
        matrices[:, *np.triu_indices(size)] = weights * self._features(np.ones((size, size)))
        return matrices.reshape(len(weights), -1)

    def _patterns(self, calibrating: bool) -> tuple[dict[str, Floats], Floats]:
        """The pool's features by name and by class, about the mean of the classes it knows."""
        assert self._pool
        found = self._pool.patterns_for(self.channels, bool(self.model["delay"]))
        if calibrating:  # A few people's pattern is better than none, but no help beside one's own.
            found = {name: found[name] for name in self._pool.common_classes if name in found}
        nothing = self._features(0 * self.model["emphasis"])
        features = {name: self._features(pattern) for name, pattern in found.items()}
        centre = np.mean([features[k] for k in self.classes if k in features] or [nothing], axis=0)
        named = {name: each - centre for name, each in features.items()}
        return named, np.array([named.get(name, nothing) for name in self.classes])

    def _learn(self, parts: list[Recording]) -> None:
        trials = self._trials(parts)
        require_trials([self.classes[target] for target in trials.targets], self.classes)
        windows = [self._features(each) for each in trials.windows]
        means = np.array([each.mean(axis=0) for each in windows])
        mirror = Mirror.of(self.channels, len(self.model["emphasis"]), self.classes)
        patterns = self._patterns(calibrating=True)[1]
        informed = partial(InformedScatter, patterns=patterns, mirror=mirror)
        classifier = fit_discriminant(windows, trials.targets, informed)
        assert classifier.held_out is not None
        profile = Profile.of_scores(classifier.held_out, trials.targets)
        scatter = float(np.sqrt(means.var(axis=0).sum())) or 1.0
        lengths = np.linalg.norm(np.vstack(windows), axis=1)
        self.model |= profile.state() | {
            "reference": trials.space.reference,
            "weights": self._as_matrices(classifier.weights),
            "bias": classifier.bias,
            "scatter": scatter,
            "usual_length": float(np.quantile(lengths, 0.75)) / scatter or 1.0,
            "usual": trials.check.usual,
            "limits": trials.check.limits,
        }
        if len(trials.pauses) >= _LEAST_PAUSES:
            pauses = classifier.scores(self._features(trials.pauses))
            self.model |= {"pause_scores": pauses.mean(axis=0), "pauses": pauses}

    def _trials(self, parts: list[Recording]) -> Trials:
        self._prepare()
        examples = (self._examples([part], per_trial=8) for part in parts)
        seen = Windows.of(examples, len(self.classes), self.model["delay"])
        names, bad = np.array(self.channels), seen.hopeless(len(self.channels))
        if bad.any() and not bad.all():
            self.warn(
                f"Flat or very noisy in much of calibration, so left out: {', '.join(names[bad])}."
            )
            self.channels = tuple(names[~bad].tolist())
            return self._trials(conform(parts, self.channels, self.sfreq))
        trials = Trials.of(seen, len(names), self.settings.recentre)
        if spoilt := ", ".join(names[trials.spoilt > _NAMED_SHARE]):
            self.warn(f"Bad for part of calibration, and left out of those trials: {spoilt}.")
        if lost := seen.trials.max() + 1 - len(trials.targets):
            self.warn(f"Too few electrodes worked in {lost} calibration trial(s), now left out.")
        return trials

    def start(
        self,
        classes: Sequence[str],
        channels: Sequence[str],
        sfreq: float,
        upcoming: Sequence[Recording] = (),
    ) -> None:
        self._open_pool(upcoming)
        self.classes, self.sfreq = tuple(classes), sfreq
        self.channels = self._choose_channels(tuple(channels))
        self.model = self._timing(max(2, round(self.settings.window * sfreq)))
        self._prepare()
        named, patterns = self._patterns(calibrating=False)
        if problem := self._why_not_without_trials(named, patterns):
            raise TwinError(f"calibration.trials=0 cannot work here: {problem}")
        weights = patterns / _USUAL_SPREAD**2
        bias = -(weights * patterns).sum(axis=1) / 2
        means = patterns @ weights.T + bias
        means -= means.mean(axis=1, keepdims=True)
        means -= means.mean(axis=0)
        regular = Profile.regular(len(classes))
        size = float(np.linalg.norm(means) / np.linalg.norm(regular.layout))
        separation = Separation(math.sqrt(size * math.sqrt(2)), _USUAL_DISTANCE, 0)
        pause = weights @ named["rest"] + bias if "rest" in named else None
        self.model |= Profile(regular.whitener, means / size, pause, separation).state()
        self.restore(self.model | {"weights": self._as_matrices(weights), "bias": bias})

    def _why_not_without_trials(self, named: dict[str, Floats], patterns: Floats) -> str | None:
        assert self._pool
        if not self._pool.people:
            return "the pooled model holds nobody but this person. Give another decoder.pool."
        if not named:
            return (
                f"none of {', '.join(self.channels)} is near an electrode of the pooled model "
                f"({', '.join(self._pool.channels)}). Name them with eeg.channels, or calibrate."
            )
        if unknown := [name for name in self.classes if name not in named]:
            return (
                f"the pooled model knows {', '.join(named)}, and not {', '.join(unknown)}. "
                "Calibrate, or give a decoder.pool that knows it."
            )
        apart = np.linalg.norm(patterns[:, None] - patterns, axis=2) + np.eye(len(patterns))
        if len(patterns) < 2 or apart.min() < 1e-3:
            return f"{', '.join(self.channels)} cannot tell {', '.join(self.classes)} apart."
        return None

    def restore(self, state: State) -> None:
        super().restore(state)
        model = self.model
        self.profile = Profile.restored(model)
        self._space = TangentSpace(model["reference"]) if "reference" in model else None
        self._check = ChannelCheck(model["usual"], model["limits"]) if "usual" in model else None
        self._faults = FaultLog(self.channels)
        self._bias: BiasEstimator | None = None
        if self.profile.separation:
            self._bias = BiasEstimator(self.profile, model.get("pauses"))
        self._path = np.zeros_like(model["emphasis"])
        self._origin_scores = model["bias"]
        self._scatter: float = model.get("scatter", 0.0)
        self._sizes: list[float] = []
        self._followed = _CALIBRATION_SECONDS if self._space else 0.0
        self._cued: bool | None = None

    def reset(self) -> None:
        super().reset()
        self._followed_until = self._checked_until = self._heard_until = 0
        self._heard: list[Prediction] = []

    def set_cue(self, showing: bool) -> None:
        super().set_cue(showing)
        self._observe_cue()
        self._cued = showing or (None if self._cued is None else False)

    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        covariance, good = self._inspect(window)
        new, self._checked_until = end - max(start, self._checked_until), end
        for warning in self._faults.add(window[0], good, new / self._window):
            self.warn(warning)
        if not enough(good):
            even = np.full(len(self.classes), 1 / len(self.classes))
            return Prediction(start, end, even, np.log(even), withheld=True)
        tangent = self._tangent(covariance, good)
        scores = self._tempered(tangent, window.shape[-1])
        corrected = scores - self._bias.bias if self._bias else scores
        prediction = Prediction(start, end, softmax(corrected), scores)
        self._adapt(prediction, tangent)
        return prediction

    def scores(self, prediction: Prediction) -> Floats:
        assert prediction.margins is not None
        return prediction.margins

    def _inspect(self, window: Floats) -> tuple[Floats, Mask]:
        covariance, count = lagged_covariance(window[0], self.model["delay"]), len(self.channels)
        own = covariance[:count, :count]
        return covariance, self._check.good(own) if self._check else plausible(own.diagonal())

    def _tangent(self, covariance: Floats, good: Mask) -> Floats:
        if self._space is None:
            rows = np.resize(good, len(covariance))
            stand_in = np.diag(~rows * np.median(covariance.diagonal()[rows]))
            first = covariance * np.outer(rows, rows) + stand_in
            self._space = TangentSpace(shrunk(first, SHRINKAGE))
        return self._space.map(covariance, good)

    def _scores(self, tangent: Floats) -> Floats:
        return np.asarray(self.model["weights"] @ tangent.ravel() + self._origin_scores)

    def _tempered(self, tangent: Floats, samples: int) -> Floats:
        """A window unlike any of calibration, as in a burst of muscle, counts for less.

        So it would under Student's t. A shorter window lies further out by noise alone.
        """
        scores, bias = self._scores(tangent), self._bias.bias if self._bias else 0.0
        if not self._scatter:
            return scores
        usual = self.model.get("usual_length", 1.2) ** 2 * self._window / samples
        return np.asarray(bias + (scores - bias) / max(1.0, self._length(tangent) ** 2 / usual))

    def _adapt(self, prediction: Prediction, tangent: Floats) -> None:
        """Without calibration there is nothing else to go by, so `recentre=false` settles first."""
        if not self.settings.recentre and self._followed >= _CALIBRATION_SECONDS:
            return
        start, end = prediction.start, prediction.end
        if start >= self._followed_until:
            self._followed_until = end
            self._follow(tangent, (end - start) / self.sfreq)
        uncued = self._cued is None and start > _UNCUED_SECONDS * self.sfreq
        if start >= self._heard_until and (uncued or (self._cued and start >= self._origin)):
            self._heard.append(prediction)
            if end - self._heard[0].start >= _OBSERVATION_SECONDS * self.sfreq:
                self._observe_cue()

    def _follow(self, tangent: Floats, seconds: float) -> None:
        assert self._space
        self._followed = min(self._followed + seconds, _MEMORY_SECONDS)
        step = tangent * (seconds / self._followed)
        if self._scatter:
            step /= max(1.0, self._length(tangent) / _FARTHEST)
        self._space, self._path = self._space.moved(step), self._path + step
        self._origin_scores = self._scores(step)
        if "usual" not in self.model and self._followed >= _SETTLING_SECONDS:
            count = len(self.channels)
            self._check = ChannelCheck(self._space.reference[:count, :count])
        if not self._scatter:
            self._sizes.append(float(np.linalg.norm(tangent * self.model["emphasis"])))
            if self._followed >= _MEMORY_SECONDS and self._bias:
                # What has been heard so far stands in for a calibration.
                self._scatter, self._path = float(np.median(self._sizes)), 0 * self._path
                self._bias.anchor()

    def _length(self, tangent: Floats) -> float:
        """In the usual distances of a calibration trial from the mean."""
        weighted = (tangent * self.model["emphasis"]).ravel()
        return math.sqrt(weighted @ weighted) / self._scatter

    def _observe_cue(self) -> None:
        heard, self._heard = self._heard, []
        if heard:
            self._heard_until = heard[-1].end
            self._observe(np.mean([self.scores(each) for each in heard], axis=0), pause=False)

    def _observe_pause(self, window: Floats) -> None:
        covariance, good = self._inspect(window)
        if enough(good) and (self.settings.recentre or self._followed < _CALIBRATION_SECONDS):
            tangent = self._tangent(covariance, good)
            self._observe(self._tempered(tangent, window.shape[-1]), pause=True)

    def _observe(self, scores: Floats, pause: bool) -> None:
        if self._bias:
            moved = self._length(self._path) if self._scatter else _UNKNOWN_START
            self._bias.add(scores, moved, pause)
