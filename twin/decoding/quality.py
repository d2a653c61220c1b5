"""Finds electrodes that have gone bad, from the covariance of a band-passed window."""

from collections import Counter
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats
from twin.decoding.geometry import shrunk
from twin.eeg.filters import CausalFilter, band_pass

Mask = NDArray[np.bool_]

# All are ratios of power. On eleven people, about one window in a hundred passes the first.
_TOO_LOUD, _TOO_QUIET, _FLAT = 12.0, 1 / 25, 1e-3
_LOUDER_THAN_THE_REST = 25.0
# What a class did to a channel in calibration is no fault, nor is this much more.
_MARGIN = 4.0
# The whole cap may grow louder or quieter by so much, as it does with drowsiness or tension.
_COMMON_CHANGE = 9.0
_LEAST_MICROVOLTS = 1e-3
_SHRINKAGE = 0.01
_DENSE_CAP, _ENOUGH_PEERS = 8, 3
# A fault is named once it has spoilt so many of the latest windows that do not overlap.
_NAMED_AFTER, _MEMORY = 2.5, 0.9
_WATCHED_SECONDS = 3.0
_LEFT_OUT = "and is left out of decoding while that lasts"


class ChannelCheck:
    """Compares each channel with how the others predicted it in `usual`, a covariance.

    Neighbours share most of their signal, so a fault shows far better in what they leave
    unexplained than in a channel's own power.
    """

    def __init__(self, usual: Floats, limits: Floats | None = None) -> None:
        self.usual = usual
        self._shrunk = shrunk(usual, _SHRINKAGE)
        self._powers, self._precision = np.diag(usual), np.linalg.inv(self._shrunk)
        self.limits: Floats = np.outer([_TOO_QUIET, _TOO_LOUD], np.ones(len(usual)))
        """The least power and the most unexplained power of each channel, against the usual."""
        if limits is not None:
            self.limits = limits

    def allow(self, covariances: Floats) -> None:
        """Widen the limits to take in the usual one of these windows, which are of one class."""
        every = np.ones(len(self._shrunk), bool)
        low, high = np.median([self._ratios(each, every) for each in covariances], axis=0)
        quiet, loud = self.limits
        self.limits = np.array([np.minimum(quiet, low / _MARGIN), np.maximum(loud, high * _MARGIN)])

    def good(self, covariance: Floats) -> Mask:
        good = covariance.diagonal() > _LEAST_MICROVOLTS**2
        # One at a time, as a fault also spoils the prediction of its neighbours.
        while np.count_nonzero(good):
            power, unexplained = self._ratios(covariance, good)
            quiet, loud = self.limits if len(power) == len(good) else self.limits[:, good]
            for excess in (quiet / power, unexplained / loud):
                if not excess[worst := excess.argmax()] <= 1:
                    good[np.flatnonzero(good)[worst]] = False
                    break
            else:
                break
        return good

    def _ratios(self, covariance: Floats, good: Mask) -> tuple[Floats, Floats]:
        precision, usual = self._precision, self._powers
        if np.count_nonzero(good) < len(good):
            precision = np.linalg.inv(self._shrunk[np.ix_(good, good)])
            covariance, usual = covariance[np.ix_(good, good)], usual[good]
        power = covariance.diagonal() / usual + 1e-30
        unexplained = np.vecdot(precision @ covariance, precision) / precision.diagonal()
        level = sorted(power.tolist())[(len(power) - 1) // 2]
        if len(power) == 2:  # Neither has a majority behind it, so the less changed one counts.
            level = power[np.abs(np.log(power)).argmin()]
        noise = level
        if len(power) >= _DENSE_CAP:
            noise = max(level, sorted(unexplained.tolist())[len(power) // 4])
        level = min(max(level, 1 / _COMMON_CHANGE), _COMMON_CHANGE)
        noise = min(max(noise, 1 / _COMMON_CHANGE), _COMMON_CHANGE)
        return power / level, unexplained / noise


def plausible(powers: Floats) -> Mask:
    """With nothing to compare to: the channels that are neither flat nor far above the rest."""
    alive = powers > _LEAST_MICROVOLTS**2
    if alive.sum() < _ENOUGH_PEERS:
        return alive
    usual = np.median(powers[alive])
    return np.asarray(alive & (powers > _FLAT * usual) & (powers < _LOUDER_THAN_THE_REST * usual))


def enough(good: Mask) -> bool:
    """Whether a decision may rest on these channels."""
    return bool(2 * np.count_nonzero(good) > len(good))


def fault_of(window: Floats, channel: int, good: Mask) -> str:
    """A word for what is wrong with a bad channel of this window, channels × samples."""
    signal, others = window[channel], window[good]
    power = float(np.mean(signal**2))
    if power <= max(_LEAST_MICROVOLTS**2, 1e-5 * float(np.mean(others**2)) if good.any() else 0):
        return "flat"
    if np.mean(signal**4) > 9 * power**2:  # Three times the kurtosis of Gaussian noise.
        return "popping"
    shared = (others @ signal / len(signal)) ** 2 / (power * np.mean(others**2, axis=1))
    return "rescaled" if shared.max(initial=0) > 0.5 else "noisy"


class FaultLog:
    """Names a channel once, when its fault is more than a passing artifact."""

    def __init__(self, channels: Sequence[str], consequence: str = _LEFT_OUT) -> None:
        self._consequence = consequence
        self._channels, self._spoilt = channels, np.zeros(len(channels))
        self._faults: list[Counter[str]] = [Counter() for _ in channels]
        self._named: set[int] = set()
        self._has_withheld = False

    def add(self, window: Floats, good: Mask, share: float) -> list[str]:
        """The warnings that this window brings. `share` is how much of it is new."""
        self._spoilt *= _MEMORY**share
        if np.count_nonzero(good) == len(good):
            return []
        self._spoilt[~good] += share
        if not enough(good) and self._consequence == _LEFT_OUT:
            if self._has_withheld:
                return []
            self._has_withheld = True
            bad = ", ".join(np.array(self._channels)[~good])
            return [
                f"Too few electrodes work: {bad} went flat or noisy. Nothing is decided while "
                "that lasts. Check the cap, its reference and its ground."
            ]
        warnings = []
        for index in sorted(set(np.flatnonzero(~good).tolist()) - self._named):
            self._faults[index][fault := fault_of(window, index, good)] += 1
            if fault == "flat" or self._spoilt[index] >= _NAMED_AFTER:
                self._named.add(index)
                fault = fault if fault == "flat" else self._faults[index].most_common(1)[0][0]
                name = self._channels[index]
                warnings.append(f"{name} is {fault}, {self._consequence}. Check that electrode.")
        return warnings


class ElectrodeWatch:
    """Names the gross faults in a stream, for a decoder that cannot do without a channel."""

    def __init__(self, channels: Sequence[str], sfreq: float) -> None:
        self._log = FaultLog(
            channels, "and may steer this decoder (for imagery, decoder=pooled leaves it out)"
        )
        self._filter = CausalFilter(band_pass((min(8.0, sfreq / 8), 30.0), sfreq))
        self._size = max(2, round(_WATCHED_SECONDS * sfreq))
        self.reset()

    def reset(self) -> None:
        self._filter.reset()
        self._waiting: list[Floats] = []
        self._count = 0

    def add(self, samples: Floats) -> list[str]:
        self._waiting.append(samples)
        self._count += samples.shape[1]
        warnings: list[str] = []
        while self._count >= self._size:
            block, rest = np.split(np.concatenate(self._waiting, axis=1), [self._size], axis=1)
            self._waiting, self._count = [rest], rest.shape[1]
            window = self._filter.process(block)
            warnings += self._log.add(window, plausible(np.mean(window**2, axis=1)), 1.0)
        return warnings
