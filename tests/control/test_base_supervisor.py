import math
from dataclasses import replace

import numpy as np
import pytest

from twin.control.base import STILL, BaseLimits, BaseState
from twin.control.base_supervisor import BaseSupervisor
from twin.control.robot import Robot
from twin.errors import SafetyStop, TwinError
from twin.settings.control import SafetySettings

LIMITS = BaseLimits(("knee",), (0.4, 0.2, 0.8), 3, max_tilt=0.5, min_height=0.17, min_battery=0.15)


class Cart(Robot):
    """Its odometry starts at (10, 20), facing along y."""

    state = BaseState(np.zeros(1), (10, 20, math.pi / 2), STILL, (0, 0), 0.28, 0.9, (2,) * 4)
    told = None

    def read(self):
        return self.state

    def command(self, command):
        self.told = command

    def hold(self):
        self.told = STILL


def armed(**safety):
    supervisor = BaseSupervisor(Cart(), LIMITS, SafetySettings(**safety))
    supervisor.arm()
    return supervisor, supervisor.robot


def test_speeds_are_clamped_and_scaled():
    supervisor, cart = armed(speed=0.5)
    supervisor.move(np.array([7, -1, 0.5]))
    assert cart.told == pytest.approx((0.2, -0.1, 0.2))


def test_at_its_radius_it_may_turn_or_come_back_but_not_go_on():
    supervisor, cart = armed()
    supervisor.move(np.zeros(3))
    cart.state = replace(cart.state, pose=(10, 22.9, math.pi / 2))
    supervisor.disarm()
    supervisor.arm()
    assert supervisor.observe()["pose"] == pytest.approx((2.9, 0, 0), abs=1e-6)
    supervisor.move(np.array([1, 0, 1]))
    assert cart.told == (0, 0, 0.8)
    supervisor.move(np.array([-1, 0, 0]))
    assert cart.told == (-0.4, 0, 0)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"tilt": (0, -0.6)}, "fallen"),
        ({"height": 0.1}, "lying down"),
        ({"battery": 0.1}, "battery is low"),
        ({"pose": (14, 20, 0)}, "robot.radius"),
        ({"tilt": (0, math.nan)}, "not a number"),
    ],
)
def test_an_unsafe_state_stops_it_and_forbids_arming(change, reason):
    supervisor, cart = armed()
    supervisor.move(np.ones(3))
    cart.state = replace(cart.state, **change)
    with pytest.raises(SafetyStop, match=reason):
        supervisor.observe()
    with pytest.raises(TwinError, match=reason):
        supervisor.arm()
