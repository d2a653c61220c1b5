"""The simulated user: waits as long as they like, reaches, and follows a change of goal."""

from collections.abc import Iterator

import numpy as np

from scenarios.center_out import plane
from twin.arrays import Floats
from twin.eeg.source import Movement
from twin.paradigms.hands import SimulatedHands
from twin.timing import STEP_SECONDS, to_steps

_HAND = "right"
_REACTION_STEPS = to_steps(0.2)


class User:
    """One attempt, from the moment that they know the goal. The hand starts at `rest`."""

    def __init__(self, rest: Floats, goal: str, wait: float, rng: np.random.Generator) -> None:
        self._centre, self._goal = rest[1], goal
        self._hands = SimulatedHands(rest, rng)
        self._steps = -to_steps(wait)
        """Since the onset."""
        self._stroke_at = 0
        self._duration = plane.REACH_SECONDS

    @property
    def movement(self) -> Movement:
        until_onset = -self._steps * STEP_SECONDS
        return Movement(_HAND, until_onset, self._duration, plane.ANGLES[self._goal])

    def change_to(self, goal: str) -> None:
        self._goal, self._stroke_at = goal, max(0, self._steps + _REACTION_STEPS)
        self._duration = self._stroke_at * STEP_SECONDS + plane.REACH_SECONDS

    def stroke(self) -> Iterator[Floats]:
        while True:
            if self._steps == self._stroke_at:
                target = self._centre + plane.to_space(plane.GOALS[self._goal])
                seconds = self._hands.reach(_HAND, target, plane.REACH_SECONDS)
                self._duration = self._steps * STEP_SECONDS + seconds
            self._steps += 1
            yield self._hands.step()
