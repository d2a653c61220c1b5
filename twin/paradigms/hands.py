"""A person's two hands: how a simulated user moves them, and how a movement's onset is found.

Positions are left and right × (x, y, z), in metres in the robot's frame. A paradigm moves them
with `scene.steer({"hands": ...})`, and reads them back from `scene.state()` through a HandTracker.
"""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces

from twin.arrays import Floats
from twin.control.dynamics import minimum_jerk
from twin.spaces import TaskObservation
from twin.timing import STEP_SECONDS, to_steps

HANDS = ("left", "right")
_ROOM = 10.0
HAND_SPACE = spaces.Box(-_ROOM, _ROOM, (2, 3), np.float32)
HAND_SPACES: dict[str, spaces.Space[Any]] = {"hand": HAND_SPACE}

ONSET_SPEED = 0.05
"""In m/s. A hand that stays faster than this for 50 ms has started to move."""
_ONSET_STEPS = to_steps(0.05)
_SMOOTHING_STEPS = 2
_SETTLING_STEPS = to_steps(0.2)
_TRACKING_NOISE = 0.0002


class HandScene(Protocol):
    def steer(self, moved: dict[str, Any], /) -> None: ...

    def state(self) -> Mapping[str, Any]: ...


class HandsOnly:
    """A scene of nothing but the hands, for recording without a world."""

    def steer(self, moved: dict[str, Any]) -> None:
        self._moved = moved

    def state(self) -> Mapping[str, Any]:
        return self._moved


@dataclass
class _Stroke:
    hand: int
    shift: Floats
    bow: Floats
    steps: int
    taken: int = 0

    def offset(self) -> Floats:
        share = minimum_jerk(self.taken / self.steps)
        return share * self.shift + 4 * share * (1 - share) * self.bow


class SimulatedHands:
    """Minimum-jerk reaches that bow a little, miss a little, and vary in duration.

    A reach that starts during another is added to it (Flash and Henis, 1991), so that a change
    of mind bends the path smoothly.
    """

    def __init__(self, rest: Floats, rng: np.random.Generator) -> None:
        self._settled, self._rng = np.array(rest, float), rng
        self._strokes: list[_Stroke] = []

    @property
    def moving(self) -> bool:
        return bool(self._strokes)

    def reach(self, hand: str, target: Floats, seconds: float, lift: float = 0.0) -> float:
        """Start a reach that arches `lift` metres high. Returns how long it will really take."""
        index, rng = HANDS.index(hand), self._rng
        pending = sum(stroke.shift for stroke in self._strokes if stroke.hand == index)
        shift = np.asarray(target) - self._settled[index] - pending
        spread = float(np.linalg.norm(shift)) * np.array([1.0, 1.0, 0.0])
        shift += 0.02 * spread * rng.standard_normal(3)
        bow = 0.04 * spread * rng.standard_normal(3) + (0, 0, lift)
        steps = max(1, to_steps(seconds * rng.lognormal(0, 0.1)))
        self._strokes.append(_Stroke(index, shift, bow, steps))
        return steps * STEP_SECONDS

    def step(self) -> Floats:
        """The positions one step later, with the noise of a motion-capture system."""
        hands = self._settled + _TRACKING_NOISE * self._rng.standard_normal((2, 3))
        if not self._strokes:
            return hands
        for stroke in self._strokes:
            stroke.taken += 1
            hands[stroke.hand] += stroke.offset()
            if stroke.taken == stroke.steps:
                self._settled[stroke.hand] += stroke.shift
        self._strokes = [stroke for stroke in self._strokes if stroke.taken < stroke.steps]
        return hands


@dataclass(frozen=True)
class Onset:
    hand: str | None
    """None when a marker did not say which."""
    age: float
    """Seconds since the movement began."""


class OnsetFinder:
    """Causal. Give it the positions of every step, with NaN for a hand that is not seen."""

    def __init__(self) -> None:
        self.moving = [False, False]
        """For each hand: from an onset until it has been slow for 0.2 s."""
        self._recent: deque[list[list[float]]] = deque(maxlen=_SMOOTHING_STEPS + 1)
        self._contrary_steps = [0, 0]

    def update(self, hands: Floats) -> Onset | None:
        self._recent.append(hands.tolist())
        onset = None
        for i, travel in enumerate(map(math.dist, self._recent[0], self._recent[-1])):
            speed = travel / (_SMOOTHING_STEPS * STEP_SECONDS)
            contrary = speed <= ONSET_SPEED if self.moving[i] else speed > ONSET_SPEED
            self._contrary_steps[i] = self._contrary_steps[i] + 1 if contrary else 0
            if self._contrary_steps[i] > (_SETTLING_STEPS if self.moving[i] else _ONSET_STEPS):
                self.moving[i], self._contrary_steps[i] = not self.moving[i], 0
                if self.moving[i]:
                    # The smoothed speed is that of the middle of its span.
                    onset = Onset(HANDS[i], (_ONSET_STEPS + _SMOOTHING_STEPS / 2) * STEP_SECONDS)
        return onset


class HandTracker:
    """What is known of the hands, from the scene's state on any backend.

    Onsets come from markers where the scene has them, and else from the positions.
    """

    def __init__(self, rest: Floats) -> None:
        self.positions = np.array(rest, float)
        """Where each hand was last seen; at `rest` until it is."""
        self.tracked = False
        """Something tells when they move."""
        self._finder = OnsetFinder()
        self._markers: int | None = None

    @property
    def moving(self) -> bool:
        return any(self._finder.moving)

    def update(self, state: Mapping[str, Any]) -> Onset | None:
        """Call once a step."""
        onset = None
        self.tracked |= "hands" in state or "onset_count" in state
        if "hands" in state:
            onset = self._finder.update(state["hands"])
            seen = np.array(state["hands"], float)
            self.positions = (
                seen if _in_room(seen) else np.where(np.isnan(seen), self.positions, seen)
            )
        if "onset_count" not in state:
            return onset
        known, self._markers = self._markers, state["onset_count"]
        fresh = known is not None and self._markers != known
        return Onset(state["onset_hand"], state["onset_age"]) if fresh else None

    def observation(self) -> TaskObservation:
        hands = self.positions if _in_room(self.positions) else self.positions.clip(-_ROOM, _ROOM)
        return {"hand": hands.astype(np.float32)}


def _in_room(hands: Floats) -> bool:
    """A quick test that is true of nearly every step, and false of NaN."""
    return math.hypot(*hands.ravel().tolist()) < _ROOM
