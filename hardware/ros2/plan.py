"""The short trajectory that is sent in each step, in place of the one before.

It ends at the newest goal, slowing down, and never goes beyond it. So when no other follows, the
arm stands within 0.1 s, at a pose that the supervisor has passed.
"""

import numpy as np

from twin.arrays import Floats
from twin.timing import STEP_SECONDS

TIMES = STEP_SECONDS * np.arange(5)
# Of the way to the goal. The speed holds for two steps, so that a late message makes no dent.
_SHARES = np.array([0, 0.4, 0.8, 0.95, 1])


class Plan:
    def __init__(self, pose: Floats, speeds: Floats) -> None:
        self._longest = speeds * STEP_SECONDS / _SHARES[1]
        self._start, self.end, self._began = pose, pose, 0.0

    @property
    def points(self) -> Floats:
        """A row for each of TIMES."""
        return self._start + np.outer(_SHARES, self.end - self._start)

    def at(self, now: float) -> Floats:
        share = np.interp(now - self._began, TIMES, _SHARES)
        return np.asarray(self._start + share * (self.end - self._start))

    def aim(self, goal: Floats, now: float) -> None:
        """Go on from where the last trajectory is now: in a line, and within the speed limits."""
        start = self.at(now)
        way = goal - start
        self._start, self._began = start, now
        self.end = start + way / max(1.0, float((np.abs(way) / self._longest).max()))

    def draw_back(self, measured: Floats, leeway: Floats, now: float) -> bool:
        """End within `leeway` of an arm that has not kept up. Says whether anything changed."""
        low, high = measured - leeway, measured + leeway
        if ((low <= self.end) & (self.end <= high)).all():
            return False
        self._start, self.end = self.at(now).clip(low, high), self.end.clip(low, high)
        self._began = now
        return True
