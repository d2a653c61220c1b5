"""Speed and separation: the arm is slow near a tracked hand, and never moves into one."""

from dataclasses import replace
from enum import Enum, auto
from functools import partial

import numpy as np

from twin.arrays import Floats
from twin.control.clearances import Clearances, Pair
from twin.control.guard import Guard
from twin.control.surroundings import HAND_RADIUS, Surroundings
from twin.timing import STEP_SECONDS

HAND_MARGIN = 0.05
"""No part of the arm moves to less than this from a hand, in metres."""
SLOW_SPEED = 0.1
"""In m/s, for every link, within `safety.person_distance` of a hand."""
_UNSEEN_SPEED = 1.0
# Tracking, the step and the robot's own lag.
_REACTION_SECONDS = 0.2
_DIP, _STRIDE, _ROUNDING = 0.003, 0.04, 1e-6


class Verdict(Enum):
    FREE = auto()
    SLOW = auto()
    BARRED = auto()


class Separation:
    def __init__(self, guard: Guard, around: Surroundings, distance: float) -> None:
        self._guard, self._read, self._distance = guard, around.hands, distance
        self._hands = np.zeros((0, 3))
        self._clearances: Clearances | None = None
        self._load = guard.load

    def look(self, step: int, stopping_seconds: float) -> None:
        """Find the hands, and how far each may get before the arm can stand still."""
        hands = self._read()
        if hands is None:
            return
        if not self._clearances or self._load is not self._guard.load:
            self._watch(len(hands))
        assert self._clearances
        seen = np.isfinite(hands).all(axis=1)
        hands = np.where(seen[:, None], hands, self._hands)
        moved = np.linalg.norm(hands - self._hands, axis=1)
        # Hands are looked at only while the arm moves, so the last look may be too old for a speed.
        speeds = np.where(seen & (step - self._seen_at <= 2), moved / STEP_SECONDS, 0)
        self._hands, self._seen_at = hands, np.where(seen, step, self._seen_at)
        unseen = _UNSEEN_SPEED * STEP_SECONDS * (step - self._seen_at)
        spread = speeds * (stopping_seconds + _REACTION_SECONDS) + unseen
        self._spread = np.repeat(np.nan_to_num(spread, posinf=0), self._parts)
        self._lost = not seen.all()
        self._clearances.bounds -= np.repeat(moved, self._parts)
        for ball, hand in zip(self._balls, hands.tolist(), strict=True):
            ball.position = hand

    def _watch(self, count: int) -> None:
        guard, shapes = self._guard, self._guard.shapes
        if not self._clearances:
            self._balls = [shapes.ball("a hand", HAND_RADIUS) for _ in range(count)]
            # Until it is first seen, a hand is nowhere near.
            self._hands, self._seen_at = np.full((count, 3), 100.0), np.full(count, -np.inf)
        self._load = guard.load
        parts = [part for part in (*shapes.parts, guard.load) if part and part.depth]
        self._parts, self._nearest = len(parts), 0
        self._judged_end = np.zeros_like(shapes.tool_levers)
        self._clearances = Clearances(
            [
                Pair(
                    f"the {part.name} would come too near a person's hand",
                    partial(guard.measure, part, ball),
                    part.levers,
                    *(HAND_MARGIN, _DIP, _STRIDE),
                )
                for ball in self._balls
                for part in parts
            ]
        )

    def forget(self) -> None:
        if self._clearances:
            self._clearances.forget()

    def pairs(self) -> list[Pair]:
        """For planning, with room for a hand to tremble."""
        pairs = self._clearances.pairs if self._clearances else ()
        return [replace(pair, margin=1.4 * pair.margin) for pair in pairs]

    def judge(self, start: Floats, old_end: Floats, end: Floats) -> Verdict:
        """How the arm, on its way to `old_end`, may head for `end`."""
        clearances = self._clearances
        if not clearances:
            return Verdict.FREE
        margins = HAND_MARGIN + self._spread
        zone = max(self._distance, HAND_MARGIN) + self._spread
        # The arm may not have taken the path that was judged last, but it is no further from it.
        bounds = clearances.shifted(self._judged_end, old_end) - clearances.levers.dot(
            abs(end - old_end)
        )
        # One part within the zone settles that, and the rest need only keep their margin.
        nearest = self._nearest
        near = self._lost or bool(
            bounds[nearest] < zone[nearest]
            and clearances.pairs[nearest].measure(end)[0] < zone[nearest]
        )
        enough = margins if near else zone
        due = (bounds < enough).nonzero()[0]
        if due.size:
            at_end = clearances.at(end, due)
            bounds[due] = at_end - clearances.levers[due].dot(np.abs(end - start))
            unsure = bounds[due] < enough[due]
            due, at_end = due[unsure], at_end[unsure]
        if due.size:
            gaps = clearances.at(start, due), at_end
            least = np.minimum(margins[due], gaps[0] - _ROUNDING)
            if (at_end < least).any():
                return Verdict.BARRED
            found = clearances.along((start, end), gaps, due, enough[due], least - _DIP)
            if found is None:
                return Verdict.BARRED
            bounds[due], self._nearest = found, int(due[found.argmin()])
            near |= bool((found < zone[due]).any())
        clearances.bounds, self._judged_end = bounds, end
        return Verdict.SLOW if near else Verdict.FREE
