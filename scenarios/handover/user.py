"""The simulated person: they reach for an object on the cue, and hold out a hand to receive it."""

import math
from collections.abc import Iterator

import numpy as np

from scenarios.handover.table import Table
from twin.arrays import Floats
from twin.eeg.source import Movement
from twin.paradigms.hands import HANDS, SimulatedHands
from twin.timing import STEP_SECONDS, to_steps

_REACTION_SECONDS, _STROKE_SECONDS, _LIFT = 0.35, 0.9, 0.05
_AWAY, _BACK = math.pi / 2, -math.pi / 2


class User:
    def __init__(self, table: Table, rng: np.random.Generator) -> None:
        self._table, self._rng = table, rng
        self._hands = SimulatedHands(table.resting_hands, rng)
        self._plan: Iterator[Movement] = iter(())
        self._held_out: str | None = None
        self.rest = table.resting_hands
        self.offered: str | None = None
        """The side whose object the robot is bringing."""
        self.movement: Movement | None = None
        """What the hand does in the next step, for the brain to prepare."""

    def answer_cue(self, hand: str, seconds: float) -> None:
        """Towards the object, which is too far, grasping at it, and back as the time runs out."""
        places = (self._table.waiting_hands, self._table.resting_hands)
        grasping = max(0.0, seconds - _REACTION_SECONDS - 2 * _STROKE_SECONDS)
        self._plan = self._move(hand, places, None, grasping)

    def await_robot(self, hand: str) -> None:
        """Hold this hand out while its object is coming, and draw it back otherwise."""
        if (hand if hand == self.offered else None) != self._held_out and not self.movement:
            if self._held_out:
                self._plan = self._move(self._held_out, (self._table.resting_hands,), _BACK)
                self._held_out = None
            else:
                self._plan = self._move(hand, (self._table.waiting_hands,), _AWAY)
                self._held_out = hand

    def step(self) -> Floats:
        self.movement = next(self._plan, None)
        return self._hands.step()

    def _move(
        self, hand: str, places: tuple[Floats, ...], direction: float | None, grasping: float = 0
    ) -> Iterator[Movement]:
        duration = len(places) * _STROKE_SECONDS + grasping
        for left in range(to_steps(_REACTION_SECONDS * self._rng.lognormal(0, 0.2)), 0, -1):
            yield Movement(hand, left * STEP_SECONDS, duration, direction)
        elapsed = 0
        for place in places:
            seconds = self._hands.reach(hand, place[HANDS.index(hand)], _STROKE_SECONDS, _LIFT)
            duration += seconds - _STROKE_SECONDS
            for _ in range(to_steps(seconds + (0 if elapsed else grasping))):
                yield Movement(hand, -elapsed * STEP_SECONDS, duration, direction)
                elapsed += 1
