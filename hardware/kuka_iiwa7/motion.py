"""From goals at the loop's 40 Hz to what the controller needs every cycle."""

import numpy as np

from twin.arrays import Floats
from twin.timing import STEP_SECONDS

RAMP_SECONDS = 0.2
"""From rest to full speed. This sets the limit on acceleration."""
_SMOOTHING_SECONDS = 0.04
# Braking is planned at this share of the limit, which leaves room for the cycle's granularity.
_BRAKING = 0.7
# How far the gripper's command must turn back before a two-state gripper switches.
_REVERSAL = 0.08


class Follower:
    """Positions that approach a goal within limits on speed and acceleration.

    Each is limited against the one before it, never against the measured pose, which lags.
    """

    def __init__(self, position: Floats, top_speeds: Floats) -> None:
        self.position, self.velocity = position, np.zeros_like(position)
        self._top_speeds, self._accelerations = top_speeds, top_speeds / RAMP_SECONDS
        self._goal: Floats | None = None

    def aim(self, goal: Floats) -> None:
        if self._goal is None:
            self._waypoint = self.position
        self._goal, self._seconds_left = goal, STEP_SECONDS

    def halt(self) -> None:
        self._goal = None

    def step(self, seconds: float) -> Floats:
        wanted = np.zeros_like(self.position)
        if self._goal is not None:
            # A waypoint glides from goal to goal, or the speed would ripple at 40 Hz.
            share = seconds / max(self._seconds_left, seconds)
            self._waypoint = self._waypoint + share * (self._goal - self._waypoint)
            self._seconds_left -= seconds
            gap = self._waypoint - self.position
            stoppable = np.sqrt(2 * _BRAKING * self._accelerations * np.abs(gap))
            limit = np.minimum(stoppable, self._top_speeds)
            wanted = np.clip(gap / _SMOOTHING_SECONDS, -limit, limit)
        change = self._accelerations * seconds
        self.velocity = np.clip(wanted, self.velocity - change, self.velocity + change)
        self.position = self.position + self.velocity * seconds
        return self.position


class GripperSwitch:
    """A gripper that is open or closed follows the way in which its command is moving."""

    def __init__(self, closed: bool) -> None:
        self.closed, self._furthest = closed, float(closed)

    def follow(self, command: float) -> None:
        if abs(command - self.closed) < abs(self._furthest - self.closed):
            self._furthest = command
        elif command == (not self.closed) or abs(command - self._furthest) > _REVERSAL:
            self.closed, self._furthest = not self.closed, command
