"""The joint speeds that follow a trajectory, on an arm that responds late and brakes slowly."""

import math
import statistics
from collections import deque
from itertools import pairwise

import numpy as np

from hardware.kinova_gen3.protocol import TICK_SECONDS
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.robot import JointLimits
from twin.timing import STEP_SECONDS

# A joint at speed v is taken to need v × this, plus its braking distance, to stop. That covers the
# loop's delay, and makes the correction's gain at most the inverse.
_REACTION_SECONDS = 0.15
_BRAKING_SHARE = 0.85
# A speed that is rounded to 32 bits must still be within its limit.
_SPEED_SHARE = 0.999
# Goals that speed up by more than this multiple of the limits are jumps, and no trajectory.
_JUMP = 1.5
# An arm that has fallen behind goes only this much faster than the trajectory, which keeps to
# the supervisor's speed limits. When that slows down, a joint may still keep up to an amble of its
# earlier speed, and can always creep (rad/s).
_CATCHING_UP, _AMBLE, _CREEP = 1.05, 0.08, 0.02
_CAUGHT_UP = 4e-3
# In radians. The gap between the two keeps a standing arm from hunting.
_ARRIVED, _STRAYED = 3e-4, 1e-3
_UNCHANGED = 1e-7
_HISTORY = 16


class Tracker:
    """Feeds the goals' own speed forward, and corrects no faster than the arm can stop again."""

    def __init__(self, model: ArmModel, limits: JointLimits, latency: float) -> None:
        self._model, self._latency = model, latency
        self._top = _SPEED_SHARE * np.minimum(limits.speeds, model.joint_speeds)
        self._accelerations = np.minimum(limits.accelerations, model.joint_accelerations)
        self._braking = _BRAKING_SHARE * self._accelerations
        self._wait, self._jumped_at = TICK_SECONDS, -math.inf
        self.reset()

    def reset(self) -> None:
        """Forget the trajectory, after a stop."""
        self._goals: deque[tuple[float, Floats]] = deque(maxlen=_HISTORY)
        self._pace = np.zeros(len(self._top))
        self._peak: Floats | None = None
        """The trajectory's top speeds since the arm last kept up with it. None after a jump."""
        self._arrived = True
        self.resting_since: float | None = None
        """Since when the goal has stayed the same."""

    def taken_up(self, wait: float) -> None:
        """Tell how long a speed waited for the arm's tick."""
        self._wait += 0.2 * (min(wait, 3 * TICK_SECONDS) - self._wait)

    def aim(self, goal: Floats, now: float) -> None:
        """Add the pose for the end of the step that begins now."""
        change = goal - self._goals[-1][1] if self._goals else np.zeros_like(goal)
        self._goals.append((now + STEP_SECONDS, goal))
        # A late step is left to the correction, but a slow loop slows the whole trajectory.
        periods = [later[0] - earlier[0] for earlier, later in pairwise(self._goals)][-5:]
        period = max(statistics.median_low([STEP_SECONDS, *periods]), STEP_SECONDS)
        most = _JUMP * self._accelerations * STEP_SECONDS
        self._pace = np.clip(
            change / period, np.minimum(self._pace, 0) - most, np.maximum(self._pace, 0) + most
        )
        if (np.abs(change) / max([period, *periods[-1:]]) > np.abs(self._pace) + _CREEP).any():
            self._peak, self._jumped_at = None, now + STEP_SECONDS
        if np.abs(change).max() > _UNCHANGED:
            self.resting_since, self._arrived = None, False
        elif self.resting_since is None:
            self.resting_since = now

    def speeds(self, joints: Floats, measured_at: float) -> Floats:
        """All zero once the arm has arrived at a goal that rests."""
        if self.resting_since is not None:
            gap = np.abs(self._goals[-1][1] - joints).max()
            self._arrived = gap < (_STRAYED if self._arrived else _ARRIVED)
            if self._arrived:
                return np.zeros_like(joints)
        # The arm cannot help trailing: by the wait for its tick, and half the ramp to a new speed.
        delay = self._wait + STEP_SECONDS / 2 + self._latency
        error = self._goal_at(measured_at - delay) - joints
        # Each joint could go at the speed from which it stops where the trajectory would. One
        # gain, the lowest, serves them all, so that the arm stays on the path.
        corrections = self._speed_within(self._distance_from(self._pace) + error) - self._pace
        off = np.abs(error) > _UNCHANGED
        gain = (corrections[off] / error[off]).min(initial=1 / _REACTION_SECONDS)
        speeds = self._pace * self._share_if_ahead(error) + gain * error
        if np.abs(error).max() < _CAUGHT_UP and measured_at - delay > self._jumped_at:
            self._peak = np.abs(self._pace)
        elif self._peak is not None:
            self._peak = np.maximum(self._peak, np.abs(self._pace))
        if self._peak is not None:
            most = np.maximum(_CATCHING_UP * np.abs(self._pace), self._peak.clip(_CREEP, _AMBLE))
            speeds = np.clip(speeds, -most, most)
        room = np.where(speeds > 0, self._model.upper - joints, joints - self._model.lower)
        allowed = np.minimum(self._top, self._speed_within(np.clip(room, _UNCHANGED, np.pi)))
        return speeds / max(1.0, float((np.abs(speeds) / allowed).max()))

    def _share_if_ahead(self, error: Floats) -> float:
        """A late step leaves the arm ahead of its goals, with that much less room to brake in."""
        joint = (np.abs(self._pace) / self._braking).argmax()
        pace = self._pace[joint]
        if pace * error[joint] >= 0:
            return 1.0
        return math.sqrt(max(1 - 2 * self._braking[joint] * abs(error[joint]) / pace**2, 0))

    def _goal_at(self, moment: float) -> Floats:
        times, goals = zip(*self._goals, strict=True)
        return np.array([np.interp(moment, times, angles) for angles in np.transpose(goals)])

    def _distance_from(self, speeds: Floats) -> Floats:
        return speeds * (_REACTION_SECONDS + np.abs(speeds) / (2 * self._braking))

    def _speed_within(self, distances: Floats) -> Floats:
        """The inverse of `_distance_from`."""
        slack = self._braking * _REACTION_SECONDS
        speeds = np.sqrt(slack**2 + 2 * self._braking * np.abs(distances)) - slack
        return np.copysign(speeds, distances)
