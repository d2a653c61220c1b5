"""The tracker on a joint model of the arm, with its tick, its limits and a jittery loop."""

import numpy as np
import pytest

from hardware.kinova_gen3.soft_limits import ASSUMED
from hardware.kinova_gen3.tracking import Tracker
from robots.kinova_gen3.model import Gen3
from robots.kinova_gen3.settings import Gen3Settings

MODEL = Gen3(Gen3Settings(name="kinova_gen3"))


def trapezoid(start, end):
    """One goal a step along the straight line, at 85% of the acceleration limits."""
    way = np.abs(end - start) + 1e-9
    rate, top = (0.85 * ASSUMED.accelerations / way).min(), (0.8 / way).min()
    ramp = min(top / rate, rate**-0.5)
    whole = 1 / (rate * ramp) + ramp
    times = np.minimum(np.arange(0, whole + 0.025, 0.025), whole)
    early, late = np.minimum(times, ramp), np.maximum(times - whole + ramp, 0)
    shares = rate * (early**2 / 2 + ramp * (times - early) - late**2 / 2)
    return [start + share * (end - start) for share in shares]


def follow(goals, start, rng, period=25, response=0, latency=0.01, late_step=np.inf, stopped=()):
    """The joints at each step. Times are in milliseconds."""
    tracker, phase = Tracker(MODEL, ASSUMED, latency), rng.integers(25)
    joints, actual, wanted = start, np.zeros(7), np.zeros(7)
    path, due, now, change = [], {}, 0, ASSUMED.accelerations / 1000
    for step, goal in enumerate([*goals, *[goals[-1]] * 80], 1):
        tracker.aim(goal, now / 1000)
        wait = (phase - now) % 25
        due[now + wait + response] = tracker.speeds(joints, now / 1000)
        if step in stopped:
            due[now + wait + response] = np.zeros(7)
        tracker.taken_up(wait / 1000)
        for moment in range(now, now := step * period + rng.integers(5) + 25 * (step >= late_step)):
            wanted = due.pop(moment, wanted)
            assert (np.abs(wanted) <= ASSUMED.speeds).all()
            actual = np.minimum(np.maximum(wanted, actual - change), actual + change)
            joints = joints + actual / 1000
        path.append(joints)
    assert not wanted.any()
    return np.array(path)


def overshoot(path, start, end):
    return ((path - end) * np.sign(end - start)).max()


@pytest.mark.parametrize("seed", range(8))
def test_a_trajectory_is_followed_on_its_path_without_overshoot(seed):
    rng = np.random.default_rng(seed)
    start, end = MODEL.home, MODEL.home + rng.uniform(-1, 1, 7) * (0.05, 0.2, 0.5, 0.8)[seed % 4]
    goals = trapezoid(start, end)
    path = follow(goals, start, rng, response=5)
    direction = (end - start) / np.linalg.norm(end - start)
    aside = path - start - np.outer((path - start) @ direction, direction)
    assert overshoot(path, start, end) < 1e-3 and np.abs(aside).max() < 6e-3
    assert np.abs(path[len(goals) + 8] - end).max() < 3e-3


@pytest.mark.parametrize("size", [0.01, 0.1, 0.8])
def test_a_jump_is_approached_no_faster_than_the_arm_can_stop(size):
    start, end = MODEL.home, MODEL.home + size
    path = follow([start, *[end] * 60], start, np.random.default_rng(0))
    assert overshoot(path, start, end) < 1e-3 and np.abs(path[-1] - end).max() < 1e-3


@pytest.mark.parametrize("steps_left", [10, 18, 26])
def test_a_step_missed_while_braking_is_made_up_for(steps_left):
    start, end = MODEL.home, MODEL.home + 0.6
    goals = trapezoid(start, end)
    path = follow(goals, start, np.random.default_rng(0), late_step=len(goals) - steps_left)
    assert overshoot(path, start, end) < 1e-3


def test_an_arm_that_was_stopped_catches_up_without_speeding():
    start, end = MODEL.home, MODEL.home + 0.6
    ramp = np.minimum(np.arange(100), np.arange(100)[::-1]).clip(0, 14)
    goals = start + np.outer(np.cumsum(ramp) / ramp.sum(), end - start)
    path = follow(goals, start, np.random.default_rng(0), stopped=range(25, 40))
    assert (path[10:] - path[:-10]).max() < 1.08 * (goals[10:] - goals[:-10]).max()
    assert overshoot(path, start, end) < 1e-3 and np.abs(path[-1] - end).max() < 1e-3


def test_an_arm_that_is_behind_slows_down_when_the_trajectory_does():
    pace = np.interp(np.arange(110), [0, 25, 30, 50, 100, 109], [0, 0.5, 0.5, 0.15, 0.15, 0])
    goals = MODEL.home + np.outer(np.cumsum(pace) * 0.025, np.eye(7)[0])
    path = follow(goals, MODEL.home, np.random.default_rng(0), stopped=range(24, 28))
    assert (path[64:100, 0] - path[54:90, 0]).max() < 1.08 * 0.15 * 0.25


def test_a_slow_loop_or_a_slow_arm_does_not_overshoot():
    start, end = MODEL.home, MODEL.home + 0.5
    for awkward in ({"period": 40}, {"response": 50, "latency": 0.06}):
        path = follow(trapezoid(start, end), start, np.random.default_rng(0), **awkward)
        assert overshoot(path, start, end) < 1e-3


def test_goals_that_run_into_a_joint_limit_do_not_take_the_arm_past_it():
    goals = [
        np.minimum(MODEL.home + 0.02 * step * np.eye(7)[1], MODEL.upper) for step in range(170)
    ]
    path = follow(goals, MODEL.home, np.random.default_rng(0))
    assert MODEL.upper[1] - 2e-3 < path[:, 1].max() <= MODEL.upper[1]
