"""The simulated user who drives the course."""

import math
from collections import deque

from scenarios.teleop import course
from twin.control.base import Pose, Velocity, wrapped
from twin.timing import STEP_SECONDS, to_steps

_GLANCE_SECONDS = 0.25
_FIRST_LAG, _LONGEST_LAG, _LEARNING_RATE = 1.0, 6.0, 0.3
_SHORTEST_HOLD = 0.5
# Radians off course at which a turn begins, when the robot answers at once.
_TOLERANCE = 0.2


class User:
    """Steers by the pose that the delayed picture shows, whatever brought the robot there.

    Like a person, it learns how late the robot answers, and allows for what it has already asked.
    """

    def __init__(self, velocities: dict[str, Velocity], video_delay: float) -> None:
        self._velocities = velocities
        self._leftwards = "left" if velocities["left"][2] > 0 else "right"
        self._rightwards = "right" if self._leftwards == "left" else "left"
        self._seen: deque[Pose] = deque(
            [(0.0, 0.0, 0.0)], maxlen=1 + to_steps(video_delay + _GLANCE_SECONDS)
        )
        self._unseen_seconds = video_delay + _GLANCE_SECONDS
        self._asked: deque[str] = deque(maxlen=to_steps(_LONGEST_LAG + self._unseen_seconds))
        self._lag, self._held_steps = _FIRST_LAG, math.inf
        self.intent, self._followed = "rest", False
        self._blocked_steps = 0

    def watch(self, pose: Pose, motion: str, asking: str) -> None:
        """Once a step. `asking` is what the user expects the robot to be told."""
        self._seen.append(pose)
        self._asked.append(asking)
        self._held_steps += 1
        self._followed |= motion == self.intent
        self._blocked_steps = self._blocked_steps + 1 if asking == "feet" != motion else 0
        if self._blocked_steps == to_steps(_LONGEST_LAG):
            # Something is in the way, so the steps that were asked for will not come.
            self._asked.clear()
            self._held_steps, self._blocked_steps = math.inf, 0

    def learn(self, delay: float) -> None:
        self._lag += _LEARNING_RATE * (min(delay, _LONGEST_LAG) - self._lag)

    def decide(self) -> str:
        # Imagery that is shorter than the lag would never get through; nor is one given up soon.
        hold = max(_SHORTEST_HOLD, self._lag)
        if self._held_steps * STEP_SECONDS < (hold if self._followed else 2 * hold):
            return self.intent
        x, y, heading = self._expected_pose()
        aim_x, aim_y = course.aim(x, y)
        error = wrapped(math.atan2(aim_y - y, aim_x - x) - heading)
        turn = self._leftwards if error > 0 else self._rightwards
        # A turn is worth starting only if the shortest one leaves the robot nearer its course.
        least = _TOLERANCE + hold * abs(self._velocities[turn][2]) / 3
        wanted = turn if abs(error) > (0.05 if turn == self.intent else least) else "feet"
        if wanted != self.intent:
            self.intent, self._held_steps, self._followed = wanted, 0, False
        return wanted

    def _expected_pose(self) -> Pose:
        x, y, heading = self._seen[0]
        for asked in list(self._asked)[-to_steps(self._lag + self._unseen_seconds) :]:
            forward, _, yaw = self._velocities[asked]
            x += forward * STEP_SECONDS * math.cos(heading)
            y += forward * STEP_SECONDS * math.sin(heading)
            heading += yaw * STEP_SECONDS
        return x, y, heading
