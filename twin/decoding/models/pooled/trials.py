"""A person's labelled trials as tangent matrices, clear of bad channels and of drift."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats, Indices
from twin.decoding.models.pooled.tangents import (
    TangentSpace,
    block_effects,
    lagged_covariance,
)
from twin.decoding.models.windowed import Example
from twin.decoding.quality import ChannelCheck, Mask, enough, plausible

# Drift is taken out of blocks of about so many trials. It is shrunk as if by so many more.
_BLOCK_TRIALS, _BLOCK_RIDGE = 20, 3.0
# A channel that is implausible in this share of every class's windows is not worth keeping.
_MOSTLY_BAD = 0.3


@dataclass(frozen=True)
class Windows:
    """One row for each window of some trials, and of the pauses before them."""

    covariances: Floats
    trials: Indices
    paused: Mask
    targets: Indices
    """The class of the trial; for a pause, one past the last class."""
    blocks: Indices

    @classmethod
    def of(cls, parts: Iterable[Iterable[Example]], classes: int, delay: int) -> "Windows":
        """From the examples of each unbroken part of the recordings."""
        covariances: list[Floats] = []
        rows: list[tuple[int, int, int]] = []
        trial = block = 0
        for part in parts:
            first, found = trial, []
            for example in part:
                windows = [(each, example.target) for each in example.windows]
                windows += [] if example.pause is None else [(example.pause, classes)]
                covariances += [lagged_covariance(each[0], delay) for each, _ in windows]
                found += [(trial, target) for _, target in windows]
                trial += 1
            count = max(1, round((trial - first) / _BLOCK_TRIALS))
            rows += [(t, k, block + (t - first) * count // (trial - first)) for t, k in found]
            block += count
        trials, targets, blocks = np.array(rows).T
        return cls(np.array(covariances), trials, targets == classes, targets, blocks)

    def powers(self, channels: int) -> Floats:
        return np.asarray(self.covariances.diagonal(axis1=1, axis2=2)[:, :channels])

    def hopeless(self, channels: int) -> Mask:
        """The channels that are flat or far too loud for much of the time, whatever the class."""
        bad = ~np.array([plausible(each) for each in self.powers(channels)])
        shares = [bad[self.targets == k].mean(axis=0) for k in set(self.targets[~self.paused])]
        return np.asarray(np.min(shares, axis=0) > _MOSTLY_BAD)


@dataclass(frozen=True)
class Trials:
    space: TangentSpace
    check: ChannelCheck
    windows: list[Floats]
    """Each trial's tangent matrices, less the drift of its block."""
    targets: Indices
    pauses: Floats
    spoilt: Floats
    """For each channel, the share of windows in which it was bad."""

    @classmethod
    def of(cls, seen: Windows, channels: int, steady: bool = True) -> "Trials":
        """`steady` takes drift out. A trial with too few good channels is left out."""
        own = seen.covariances[:, :channels, :channels]
        good = np.array([plausible(each) for each in seen.powers(channels)])
        check = ChannelCheck(TangentSpace.at_mean(own, good).reference)
        for target in np.unique(seen.targets):
            check.allow(own[seen.targets == target])
        good = np.array([check.good(each) for each in own])
        kept = np.array([enough(each) for each in good])
        cued = kept & ~seen.paused
        if not cued.any():
            return cls(TangentSpace(np.eye(1)), check, [], seen.targets[:0], own[:0], good[0] * 1.0)
        space = TangentSpace.at_mean(seen.covariances[cued], good[cued])
        tangents = space.map_all(seen.covariances, good)
        groups = [np.flatnonzero(cued & (seen.trials == t)) for t in np.unique(seen.trials[cued])]
        pauses = np.flatnonzero(kept & seen.paused)
        if steady:
            tangents = tangents - _drift(tangents, seen, [*groups, *pauses[:, None]])
        windows = [tangents[rows] for rows in groups]
        targets = seen.targets[[rows[0] for rows in groups]]
        return cls(space, check, windows, targets, tangents[pauses], 1 - good[kept].mean(axis=0))


def _drift(tangents: Floats, seen: Windows, groups: Sequence[Indices]) -> Floats:
    """For each window, its block's shift. Else a class from files of its own would stand out."""
    means, firsts = np.array([tangents[rows].mean(0) for rows in groups]), [g[0] for g in groups]
    shifts = block_effects(means, seen.targets[firsts], seen.blocks[firsts], _BLOCK_RIDGE)[1]
    return np.asarray(shifts[np.minimum(seen.blocks, len(shifts) - 1)])
