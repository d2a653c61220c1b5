"""How early and how reliably a decoder foresees movement (after Vieira, Moreno and Vourvopoulos).

Times are seconds. A prediction stands at the end of its window, and offsets count from movement
onset, negative before it. So nothing is ever credited with samples that it could not have had.
"""

import time
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import interpolate, stats

from twin.analysis.playback import play
from twin.arrays import Floats
from twin.decoding.interface import IDLE_CLASSES, Decoder
from twin.decoding.trials import conform
from twin.eeg.recording import Recording
from twin.errors import TwinError

Flags = NDArray[np.bool_]
Span = tuple[float, float]

OFFSETS = np.arange(-15, 1) / 10
"""Where the sliding window ends: from 1.5 s before onset, in steps of 0.1 s."""
_RESOLUTION = 0.001
_RESAMPLES = 400


@dataclass(frozen=True)
class Trace:
    """When a decoder took a movement to be coming. Each value holds until the next."""

    times: Floats
    positive: Flags

    def around(self, onsets: ArrayLike, offsets: ArrayLike = OFFSETS) -> Flags:
        """Onsets × offsets: the newest output at each time, and False before the first."""
        asked = np.add.outer(np.asarray(onsets, float), np.asarray(offsets, float))
        newest = np.searchsorted(self.times, asked + 1e-9, side="right")
        return np.asarray(np.append(False, self.positive)[newest], bool)

    def alarms(self, merge: float = 1.0) -> Floats:
        """When it turned positive. Doing so again within `merge` seconds is the same alarm."""
        rises = self.times[self.positive & ~np.append(False, self.positive)[:-1]]
        kept: list[float] = []
        for rise in rises:
            if not kept or rise - kept[-1] >= merge:
                kept.append(rise)
        return np.array(kept)


@dataclass(frozen=True)
class Advantage:
    """Seconds before onset, with a 95% interval. 0 means none."""

    seconds: float
    low: float
    high: float


@dataclass(frozen=True)
class Scores:
    accuracy: float
    """Balanced: the mean of the two classes' hit rates."""
    precision: float
    recall: float
    f1: float


def trace_of(decoder: Decoder, recording: Recording, threshold: float = 0.5) -> Trace:
    """Stream a recording through a fitted decoder, which is shown no event."""
    moving = np.array([name not in IDLE_CLASSES for name in decoder.classes])
    if moving.all():
        raise TwinError("This decoder cannot say that nothing moves. Fit it with a `rest` class.")
    played = play(decoder, None, replace(recording, events=()))
    positive = np.array([row[moving].sum() >= threshold for row in played.probabilities], bool)
    # Nothing is announced at the start, or after a gap.
    breaks = np.unique([0, *recording.gaps]) / recording.sfreq
    at = np.searchsorted(played.times, breaks + 1e-9)
    return Trace(np.insert(played.times, at, breaks), np.insert(positive, at, False))


def time_advantage(offsets: ArrayLike, rates: ArrayLike, k: float = 75) -> float:
    """DTA_k of one curve: for how long before onset its PCHIP interpolant stays at k% or above.

    It is 0 if the curve is below k% at onset, and at most the span of the offsets.
    """
    grid, curve = _interpolated(offsets, rates)
    return float(_last_stretch(grid, curve, k))


def decision_time_advantage(
    detected: ArrayLike,
    k: float = 75,
    control: ArrayLike | None = None,
    offsets: ArrayLike = OFFSETS,
) -> Advantage:
    """DTA_k from trials × offsets, as `Trace.around` gives. The interval resamples the trials.

    `control` is the same for trials with the cue and no movement. Time then counts only while k%
    of those are also left alone, so a decoder that answers to the cue, or always, gains nothing.
    """
    groups = [np.asarray(detected, bool)]
    if control is not None:
        groups.append(~np.asarray(control, bool))
    if not all(group.ndim == 2 and len(group) for group in groups):
        raise TwinError("A time advantage needs at least one trial, as a row of trials × offsets.")
    rng, advantages = np.random.default_rng(0), []
    for right in groups:
        count = len(right)
        draws = rng.multinomial(count, np.full(count, 1 / count), _RESAMPLES)
        grid, curves = _interpolated(offsets, np.vstack([np.ones(count), draws]) @ right / count)
        advantages.append(_last_stretch(grid, curves, k))
    value, *resampled = np.min(advantages, axis=0)
    low, high = np.percentile(resampled, [2.5, 97.5])
    return Advantage(float(value), float(min(low, value)), float(max(high, value)))


def gaussian_process_interval(offsets: ArrayLike, rates: ArrayLike, k: float = 75) -> Span:
    """The published interval: the DTA_k of the edges of a Gaussian process's 95% band.

    It takes the curve's points for independent, though they come from the same trials, so it is
    narrower than that of `decision_time_advantage`.
    """
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    grid, _ = _interpolated(offsets, rates)
    kernel = kernels.ConstantKernel() * kernels.RBF(0.5, (0.1, 10)) + kernels.WhiteKernel(0.05)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)  # A smooth curve has no noise to fit.
        process = GaussianProcessRegressor(kernel, normalize_y=True)
        process.fit(np.reshape(offsets, (-1, 1)), rates)
    mean, spread = process.predict(grid[:, None], return_std=True)
    low, high = _last_stretch(grid, np.array([mean - 1.96 * spread, mean + 1.96 * spread]), k)
    return float(low), float(high)


def _interpolated(offsets: ArrayLike, rates: ArrayLike) -> tuple[Floats, Floats]:
    times, values = np.asarray(offsets, float), np.asarray(rates, float)
    if len(times) < 2 or (np.diff(times) <= 0).any() or not times[0] < 0 <= times[-1] + 1e-9:
        raise TwinError("Offsets must rise from before the onset to at least 0, in seconds.")
    if values.shape[-1:] != times.shape or not ((values >= 0) & (values <= 1)).all():
        raise TwinError("Give one true-positive rate from 0 to 1 for each offset.")
    grid = np.linspace(times[0], 0, round(-times[0] / _RESOLUTION) + 1)
    return grid, interpolate.PchipInterpolator(times, values, axis=-1)(grid)


def _last_stretch(grid: Floats, curves: Floats, k: float) -> Floats:
    if not 1 < k <= 100:
        raise TwinError(f"k is a percentage, such as 75, and not {k:g}.")
    held = np.logical_and.accumulate(curves[..., ::-1] >= k / 100 - 1e-9, axis=-1).sum(axis=-1)
    return np.asarray(np.abs(grid[::-1][np.maximum(held - 1, 0)]).round(6))


def computational_delay(decoder: Decoder, recording: Recording, predictions: int = 100) -> float:
    """CTD: the median seconds of preprocessing and inference for a prediction, as used live."""
    part = max(conform([recording], decoder.channels, decoder.sfreq), key=lambda p: p.data.size)
    decoder.reset()
    delays: list[float] = []
    spent = 0.0
    for start, end in pairwise(range(0, part.data.shape[1], max(1, int(decoder.sfreq / 40)))):
        began = time.perf_counter()
        made = decoder.update(part.data[:, start:end])
        spent += time.perf_counter() - began
        if made:
            delays.append(spent / len(made))
            spent = 0.0
        if len(delays) >= predictions:
            break
    if not delays:
        raise TwinError("The recording is shorter than the decoder's window. Give a longer one.")
    return float(np.median(delays))


def total_time_advantage(decision_advantage: float, delay: float) -> float:
    """TTA = DTA − CTD."""
    return decision_advantage - delay


def classification_scores(moved: ArrayLike, detected: ArrayLike) -> Scores:
    """From one truth and one answer for each window. Precision is 0 if nothing was detected."""
    from sklearn import metrics

    truth, answers = np.asarray(moved, bool), np.asarray(detected, bool)
    if truth.all() or not truth.any():
        raise TwinError("Scores need windows with a movement and windows without one.")
    precision, recall, f1, _ = metrics.precision_recall_fscore_support(
        truth, answers, average="binary", zero_division=0
    )
    accuracy = metrics.balanced_accuracy_score(truth, answers)
    return Scores(float(accuracy), float(precision), float(recall), float(f1))


def mann_whitney(one: ArrayLike, other: ArrayLike) -> tuple[float, float]:
    """U of the first sample and the two-sided p, such as for two models' accuracies."""
    result = stats.mannwhitneyu(one, other, alternative="two-sided")
    return float(result.statistic), float(np.nan_to_num(result.pvalue, nan=1.0))


def idle_spans(whole: Span, onsets: ArrayLike, before: float = 2, after: float = 4) -> list[Span]:
    """What is left of a stretch of time without each movement's preparation and aftermath."""
    (start, end), spans = whole, []
    for onset in np.sort(np.asarray(onsets, float)):
        spans.append((start, min(onset - before, end)))
        start = max(start, onset + after)
    return [(first, last) for first, last in [*spans, (start, end)] if first < last]


def count_false_alarms(trace: Trace, idle: Sequence[Span]) -> int:
    """The alarms that begin within these spans, and one for each span that begins in an alarm."""
    count = 0
    for start, end in idle:
        within = (trace.times > start) & (trace.times < end)
        times = np.append(start, trace.times[within])
        count += len(Trace(times, trace.around(times, [0])[:, 0]).alarms())
    return count


def false_alarms_per_minute(trace: Trace, idle: Sequence[Span]) -> float:
    """Over the spans in which nothing was meant, such as those of `idle_spans`."""
    if not (seconds := sum(end - start for start, end in idle)):
        raise TwinError("False alarms need some time without a movement, and there is none.")
    return 60 * count_false_alarms(trace, idle) / seconds
