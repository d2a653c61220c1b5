"""A trot: turns a velocity into joint angles, with diagonal pairs of feet stepping in turn."""

import math

from robots.go1.model import LEGS, foot_position, leg_angles
from twin.control.base import STILL, Velocity

RATE = 120
"""Updates a second."""
STANDING = (0.0, 0.9, -1.8)

# In updates. All four feet are down for a moment between the swings.
_CYCLE, _SWING = 44, 20
_LIFT = 0.04
_ACCELERATIONS = (1.0, 0.8, 2.5)
# Feet roll and slip, so the stride is trimmed by the integral of the speed's error.
_TRIM_RATE, _MOST_TRIM = 1.5, (0.06, 0.06, 0.15)


class _Leg:
    def __init__(self, name: str) -> None:
        self.name = name
        self.home = foot_position(name, STANDING)
        self.delay = 0 if math.prod(LEGS[name]) < 0 else _CYCLE // 2
        self.x, self.y, self.z = self.home

    def update(self, tick: int, velocity: list[float]) -> None:
        forward, sideways, yaw = velocity
        home_x, home_y, ground = self.home
        # On the ground a foot moves against the trunk. It lifts and lands doing the same.
        self.x, self.y = (
            self.x - (forward - yaw * self.y) / RATE,
            self.y - (sideways + yaw * self.x) / RATE,
        )
        swung = (tick - self.delay) % _CYCLE + 1
        if swung > _SWING:
            return
        # It lands half a stance ahead of home, so that the stance is centred under the hip.
        lead = ((_CYCLE - _SWING) / 2 + _SWING - swung) / RATE
        before, now = _eased((swung - 1) / _SWING), _eased(swung / _SWING)
        share = (now - before) / (1 - before)
        self.x += share * (home_x + lead * (forward - yaw * home_y) - self.x)
        self.y += share * (home_y + lead * (sideways + yaw * home_x) - self.y)
        self.z = ground + _LIFT * math.sin(math.pi * swung / _SWING) ** 2


def _eased(share: float) -> float:
    return share * share * (3 - 2 * share)


class Trot:
    def __init__(self) -> None:
        self.target = STILL
        self.stepping = False
        self._legs = [_Leg(name) for name in LEGS]
        self._velocity, self._trim = [0.0] * 3, [0.0] * 3
        self._tick = self._still_ticks = 0

    def update(self, measured: Velocity) -> list[float]:
        """The twelve joint angles for the next 1/RATE s."""
        walking = self.target != STILL
        for axis, wanted in enumerate(self.target):
            most, change = _MOST_TRIM[axis], _ACCELERATIONS[axis] / RATE
            missing = wanted + walking * self._trim[axis] - self._velocity[axis]
            self._velocity[axis] += min(max(missing, -change), change)
            if not walking:
                self._trim[axis] = 0.0
            elif abs(missing) <= change:
                trim = self._trim[axis] + _TRIM_RATE * (wanted - measured[axis]) / RATE
                self._trim[axis] = min(max(trim, -most), most)
        self._still_ticks = 0 if walking or any(self._velocity) else self._still_ticks + 1
        # It stands once each foot has stepped home, at a moment when all four are down.
        self.stepping = self._still_ticks < _CYCLE or self._tick % (_CYCLE // 2) != 0
        if self.stepping:
            for leg in self._legs:
                leg.update(self._tick, self._velocity)
            self._tick += 1
        return [x for leg in self._legs for x in leg_angles(leg.name, (leg.x, leg.y, leg.z))]
