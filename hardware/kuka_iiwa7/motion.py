"""From goals at the loop's 40 Hz to what the controller needs every cycle."""

from collections import deque

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.robot import JointLimits
from twin.timing import STEP_SECONDS

_SMOOTHING_SECONDS = 0.02
# Goals come a little early or late, so about this many wait their turn, and at most so many.
_USUAL_BACKLOG, _LONGEST_BACKLOG = 2, 6
# The share by which each further goal that waits hurries the others.
_HURRY = 0.02
# How far the gripper's command must turn back before a two-state gripper switches.
_REVERSAL = 0.08


class Follower:
    """Positions that trace the goals' path, a little later, within the limits.

    Each is limited against the one before it, never against the measured pose, which lags.
    """

    def __init__(self, position: Floats, model: ArmModel, limits: JointLimits) -> None:
        self.position, self.velocity = position, np.zeros_like(position)
        self._model, self._limits = model, limits
        self._goals: deque[Floats] = deque()
        """The one last passed, and those that wait."""
        self._progress = 0.0
        """From the first of them to the second."""
        self._goal_velocity = np.zeros_like(position)
        self._lowest = self._highest = position
        """Each joint stays slow enough to stop between these."""

    def aim(self, goal: Floats) -> None:
        if not self._goals:
            self._goals.append(self.position)
            self._progress, self._goal_velocity = 0.0, self.velocity
        self._note_room(goal)
        self._goals.append(goal)
        if len(self._goals) > _LONGEST_BACKLOG + 1:
            self._goals.popleft()

    def _note_room(self, goal: Floats) -> None:
        """Goals within the limits cannot stop at once, so the way is clear beyond this one."""
        accelerations, before = self._limits.accelerations, self._goal_velocity
        asked = (goal - self._goals[-1]) / STEP_SECONDS
        change = accelerations * STEP_SECONDS
        self._goal_velocity = np.clip(asked, before - change, before + change)
        sure = np.clip(self._goal_velocity, np.minimum(asked, 0), np.maximum(asked, 0))
        end = goal + sure * np.maximum(np.abs(sure) - change, 0) / (2 * accelerations)
        passed = [*self._goals, goal, np.clip(end, self._model.lower, self._model.upper)]
        self._lowest, self._highest = np.min(passed, axis=0), np.max(passed, axis=0)

    def halt(self) -> None:
        """Brake straight ahead, which is the way that the supervisor has kept clear."""
        self._goals.clear()
        self._lowest, self._highest = self._model.lower, self._model.upper

    def step(self, seconds: float) -> Floats:
        wanted = np.zeros_like(self.position)
        if self._goals:
            wanted = (self._waypoint(seconds) - self.position) / max(_SMOOTHING_SECONDS, seconds)
            wanted = _shortened(wanted, self._limits.speeds)
        most = self._limits.accelerations * seconds
        velocity = self.velocity + _shortened(wanted - self.velocity, most)
        down = _stoppable(self.position - self._lowest, most, seconds)
        up = _stoppable(self._highest - self.position, most, seconds)
        velocity = np.clip(velocity, -down, up)
        self.velocity = np.clip(velocity, self.velocity - most, self.velocity + most)
        self.position = self.position + self.velocity * seconds
        return self.position

    def _waypoint(self, seconds: float) -> Floats:
        """It glides from goal to goal at an even pace, however unevenly they came."""
        goals = self._goals
        backlog = len(goals) - 1 - self._progress
        self._progress += seconds / STEP_SECONDS * (1 + _HURRY * max(0, backlog - _USUAL_BACKLOG))
        while self._progress >= 1 and len(goals) > 1:
            self._progress -= 1
            goals.popleft()
        if len(goals) == 1:
            self._progress = 0.0
            return goals[0]
        return goals[0] + self._progress * (goals[1] - goals[0])


def _shortened(vector: Floats, most: Floats) -> Floats:
    """All joints by the same share, or the tool would leave its path."""
    return vector / max(1.0, float((np.abs(vector) / most).max()))


def _stoppable(room: Floats, change: Floats, seconds: float) -> Floats:
    """The speed from which losing `change` in each cycle ends within `room`."""
    room = np.maximum(room, 0)
    cycles = np.floor(np.sqrt(0.25 + 2 * room / (change * seconds)) - 0.5)
    return room / (seconds * (cycles + 1)) + change * cycles / 2


class GripperSwitch:
    """A gripper that is open or closed follows the way in which its command is moving."""

    def __init__(self, closed: bool, command: float) -> None:
        """The first command is where the fingers were reckoned to be, and so asks for no change."""
        self.closed, self._furthest = closed, command

    def follow(self, command: float) -> None:
        if abs(command - self.closed) < abs(self._furthest - self.closed):
            self._furthest = command
        elif command == (not self.closed) or abs(command - self._furthest) > _REVERSAL:
            self.closed, self._furthest = not self.closed, command
