"""Speed and separation: the arm is slow near a tracked hand, and never moves into one."""

import math
from dataclasses import replace
from enum import Enum, auto
from functools import partial

import numpy as np

from twin.arrays import Floats
from twin.control.clearances import ROUNDING, Clearances, Pair, Stretch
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
_DIP, _STRIDE, _TREMBLE = 0.003, 0.04, 0.015
_RETREAT = 0.2


class Verdict(Enum):
    FREE = auto()
    SLOW = auto()
    BARRED = auto()


class Separation:
    def __init__(self, guard: Guard, around: Surroundings, distance: float) -> None:
        self._guard, self._read, self._distance = guard, around.hands, distance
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
        moves, spreads, self._lost = list[float](), list[float](), False
        for index, (ball, hand) in enumerate(zip(self._balls, hands.tolist(), strict=True)):
            moved, steps = math.dist(ball.position, hand), step - self._seen_at[index]
            if math.isfinite(moved):
                ball.position, self._seen_at[index] = hand, step
                # Hands are read only while the arm moves, so the last look may give no speed.
                speed = moved / STEP_SECONDS if steps <= 2 else 0
                spread = speed * (stopping_seconds + _REACTION_SECONDS)
            else:
                moved, self._lost = 0, True
                spread = _UNSEEN_SPEED * STEP_SECONDS * steps if steps < math.inf else 0
            moves += [moved] * self._parts
            spreads += [spread] * self._parts
        self._spread = spreads
        self._clearances.bounds -= moves

    def _watch(self, count: int) -> None:
        guard, shapes = self._guard, self._guard.shapes
        if not self._clearances:
            self._balls = [shapes.ball("a hand", HAND_RADIUS) for _ in range(count)]
            self._seen_at = [-math.inf] * count
        self._load = guard.load
        parts = [part for part in (*shapes.parts, guard.load) if part and part.depth]
        self._parts, self._nearest = len(parts), 0
        self._judged_end = np.zeros_like(shapes.tool_levers)
        self._clearances = Clearances(
            [
                Pair(
                    f"the {part.name} would come too near a person's hand",
                    partial(shapes.gap, part, ball),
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
        spread, zone = self._spread, max(self._distance, HAND_MARGIN)
        # The arm may not have taken the path that was judged last, but it is no further from it.
        bounds = clearances.bounds - clearances.travel(old_end, end)
        if old_end is not self._judged_end:
            bounds -= clearances.travel(self._judged_end, old_end)
        # One part within the zone settles that, and the rest need only keep their margin.
        nearest, known = self._nearest, bounds.tolist()
        near = self._lost or (
            known[nearest] < zone + spread[nearest]
            and clearances.pairs[nearest].measure(end)[0] < zone + spread[nearest]
        )
        enough = HAND_MARGIN if near else zone
        if due := [index for index, bound in enumerate(known) if bound < enough + spread[index]]:
            found = self._refine(start, end, due, enough, bounds)
            if found is None:
                return Verdict.BARRED
            if found:
                self._nearest = min(found, key=found.__getitem__)
                near = near or any(bound < zone + spread[index] for index, bound in found.items())
        clearances.bounds, self._judged_end = bounds, end
        return Verdict.SLOW if near else Verdict.FREE

    def _refine(
        self, start: Floats, end: Floats, due: list[int], enough: float, bounds: Floats
    ) -> dict[int, float] | None:
        """Renew these `bounds`, and give those that took the whole line. None if it is barred."""
        clearances, spreads = self._clearances, self._spread
        assert clearances
        travel, unsure = clearances.travel(start, end).tolist(), []
        for index, at_end in zip(due, clearances.at(end, due), strict=True):
            bounds[index] = bound = at_end - travel[index]
            if bound < enough + spreads[index]:
                unsure.append((index, at_end))
        stretches, low = [], []
        for index, at_end in unsure:
            at_start, spread = clearances.pairs[index].measure(start)[0], spreads[index]
            least = min(HAND_MARGIN + spread, at_start - ROUNDING)
            # A hand that is moving in may touch any side of a link, so only a retreat is safe.
            closing_in = at_start < HAND_MARGIN - _DIP and spread > _TREMBLE
            if at_end < least + _RETREAT * closing_in * travel[index]:
                return None
            stretches.append(Stretch(index, at_start, at_end, enough + spread, least - _DIP))
            if at_start < HAND_MARGIN + spread - _DIP:
                low.append(stretches[-1])
        if clearances.sinks(start, end, low):
            return None
        found = clearances.along(start, end, stretches, travel)
        for index, bound in (found or {}).items():
            bounds[index] = bound
        return found
