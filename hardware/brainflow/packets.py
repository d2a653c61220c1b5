"""Finds lost packets from a board's own counter."""

import numpy as np

from twin.arrays import Floats


class PacketCounter:
    """Counters differ: a Cyton's goes up by one and wraps at 256, a Daisy's goes up by two, and a
    Muse's and a Ganglion's stand for all the samples of a packet. So the range is learnt.
    """

    def __init__(self, headset: str) -> None:
        self._step = 2 if "daisy" in headset else 1
        # A Ganglion adds 100 to say how a packet is compressed.
        self._folds = headset in ("ganglion", "ganglion_native")
        self._lowest, self._highest = np.inf, -np.inf
        if headset.startswith(("cyton", "synthetic")):
            self._highest = 256 - self._step
        self._last = np.nan
        self.lost = 0

    def restart(self) -> None:
        """Samples were passed over on purpose."""
        self._last = np.nan

    def lost_before(self, numbers: Floats) -> Floats:
        """How many packets are missing before each of these samples."""
        if not len(numbers):
            return np.zeros(0)
        if self._folds:
            numbers = np.where(numbers > 100, numbers - 100, numbers)
        self._lowest = np.fmin(self._lowest, np.fmin.reduce(numbers))
        self._highest = np.fmax(self._highest, np.fmax.reduce(numbers))
        steps = np.diff(numbers, prepend=self._last)
        self._last = numbers[-1]
        # A 0 comes only in some of a Ganglion's rounds.
        lowest = np.minimum(numbers, 1) if self._folds else self._lowest
        steps = np.where(steps < 0, steps + self._highest - lowest + self._step, steps)
        missing = np.maximum(np.ceil(np.nan_to_num(steps / self._step, posinf=0)) - 1, 0)
        self.lost += int(missing.sum())
        return missing
