"""Takes joints to their goal in a straight line, within limits on speed and acceleration."""

import math
from operator import truediv

import numpy as np

from twin.arrays import Floats
from twin.timing import STEP_SECONDS

# Shares of the acceleration limits. The rest is left to the driver, for correcting errors, and
# braking is planned more gently still, so that the arm can turn while it brakes.
_ACCELERATION, _BRAKING = 0.85, 0.72
_TINY = 1e-12


class Follower:
    """The arm can always stop at `goal`, so it is safe wherever the line to there is clear.

    Its speed is a `rate`: the share of the way to the goal that it would cover in a second.
    """

    def __init__(self, joints: Floats, speeds: Floats, accelerations: Floats) -> None:
        self.joints = self.goal = joints
        self.velocity = np.zeros_like(joints)
        self._speeds = speeds.tolist()
        self._changes = (_ACCELERATION * STEP_SECONDS * accelerations).tolist()
        self._braking = (_BRAKING * accelerations).tolist()
        self._known: tuple[Floats, Floats, float, tuple[float, float]] | None = None
        self._moving = False

    @property
    def resting(self) -> bool:
        return not self._moving and self.goal is self.joints

    @property
    def stopping_seconds(self) -> float:
        return max(map(truediv, map(abs, self.velocity.tolist()), self._braking))

    def can_stop_at(self, goal: Floats) -> bool:
        least, most = self._rates(goal, 1)
        return least <= most

    def _rates(self, goal: Floats, share: float) -> tuple[float, float]:
        """The least and the most. A goal is asked about when it is tried, and again when taken."""
        known = self._known
        if not (known and known[0] is goal and known[1] is self.velocity and known[2] == share):
            known = self._known = goal, self.velocity, share, self._find_rates(goal, share)
        return known[3]

    def _find_rates(self, goal: Floats, share: float) -> tuple[float, float]:
        least, most, fastest, tightest = 0.0, 1 / STEP_SECONDS, math.inf, math.inf
        for way, velocity, speed, change in zip(
            (goal - self.joints).tolist(),
            self.velocity.tolist(),
            self._speeds,
            self._changes,
            strict=True,
        ):
            if (length := abs(way)) < _TINY:
                least = least if abs(velocity) <= change else math.inf
                continue
            onward, leeway, top = velocity / way, change / length, share * speed / length
            least = onward - leeway if onward - leeway > least else least
            most = onward + leeway if onward + leeway < most else most
            fastest = top if top < fastest else fastest
            tightest = leeway if leeway < tightest else tightest
        if tightest < math.inf:
            # The fastest from which whole steps of braking end at the goal.
            slowing = _BRAKING / _ACCELERATION * tightest
            most = min(most, math.sqrt(slowing**2 / 4 + 2 * slowing / STEP_SECONDS) - slowing / 2)
        return least, min(most, fastest)

    def brake(self) -> None:
        """Draw the goal back to the nearest point of the line at which the arm can stop."""
        stop = self.velocity * (self.stopping_seconds + STEP_SECONDS) / 2
        if np.abs(stop).max() < np.abs(self.goal - self.joints).max():
            self.goal = self.joints + stop if self._moving else self.joints

    def preview(self, share: float = 1) -> Floats:
        """Where the next step would end, at this share of the speed limits."""
        least, most = self._rates(self.goal, share)
        self._least = min(least, 1 / STEP_SECONDS)
        self._rate = max(most, self._least)
        self._previewed = self._after(self._rate)
        return self._previewed

    def step(self, slower: float = 1) -> None:
        """Take the previewed step, so many times `slower` as far as braking allows."""
        joints = (
            self._after(max(self._least, self._rate / slower)) if slower > 1 else self._previewed
        )
        self.velocity, self.joints = (joints - self.joints) / STEP_SECONDS, joints
        self._moving = any(self.velocity.tolist())
        if not self._moving and joints.tolist() == self.goal.tolist():
            self.goal = joints

    def _after(self, rate: float) -> Floats:
        share = rate * STEP_SECONDS
        return self.goal if share > 1 - _TINY else self.joints + share * (self.goal - self.joints)
