"""From the loop's goals to the positions of each cycle."""

import numpy as np
import pytest

from hardware.kuka_iiwa7.emulator import PERIOD
from hardware.kuka_iiwa7.motion import Follower, GripperSwitch
from hardware.kuka_iiwa7.session import limits_of
from hardware.kuka_iiwa7.settings import DriverSettings
from robots.kuka_iiwa7.model import Iiwa7
from twin.timing import STEP_SECONDS

MODEL = Iiwa7(DriverSettings())
LIMITS = limits_of(MODEL, DriverSettings())


def test_any_goals_give_limited_speeds_and_accelerations():
    rng, follower = np.random.default_rng(0), Follower(np.zeros(7), MODEL, LIMITS)
    path = []
    for _ in range(200):
        follower.aim(goal := rng.uniform(-1, 1, 7) * rng.choice([0.01, 1]))
        path += [follower.step(PERIOD) for _ in range(rng.integers(1, 30))]
    path += [follower.step(PERIOD) for _ in range(200)]
    limit = MODEL.joint_speeds * (1 + 1e-9)
    assert (np.abs(np.diff(path, axis=0)) / PERIOD <= limit).all()
    assert (
        np.abs(np.diff(path, 2, axis=0)) / PERIOD**2 <= MODEL.joint_accelerations * (1 + 1e-9)
    ).all()
    np.testing.assert_allclose(path[-1], goal, atol=1e-6)


def test_a_goal_is_not_overshot():
    goal, follower = np.geomspace(0.001, 2, 7), Follower(np.zeros(7), MODEL, LIMITS)
    follower.aim(goal)
    assert (np.max([follower.step(PERIOD) for _ in range(200)], axis=0) < goal + 1e-4).all()


def stroke(rng):
    """Goals from rest to rest on a line in joint space, as hard as the supervisor makes them."""
    way = rng.uniform(-1, 1, 7)
    way *= 0.85 * STEP_SECONDS**2 / np.abs(way / MODEL.joint_accelerations).max()
    ramp = np.arange(1, rng.integers(2, 10))
    speeds = np.r_[ramp, [ramp[-1]] * rng.integers(12), ramp[::-1], [0] * 16]
    return np.outer(np.cumsum(speeds), way)


def follow(goals, arrivals, halt_at=np.inf):
    follower, waiting, path = Follower(np.zeros(7), MODEL, LIMITS), list(goals), []
    for now in np.arange(0, arrivals[-1], PERIOD):
        while waiting and now < halt_at and arrivals[len(goals) - len(waiting)] <= now:
            follower.aim(waiting.pop(0))
        if now >= halt_at:
            follower.halt()
        path.append(follower.step(PERIOD))
    return np.array(path)


def off_the_line(path, end):
    return np.abs(path - np.outer(path @ end / (end @ end), end)).max()


@pytest.mark.parametrize("jitter", [0, 0.015])
def test_a_trajectory_is_traced_closely_and_not_overshot_however_unevenly_it_comes(jitter):
    rng = np.random.default_rng(0)
    for _ in range(15):
        goals = np.vstack([np.zeros((8, 7)), stroke(rng)])
        due = np.arange(len(goals)) * STEP_SECONDS
        path, end = follow(goals, due + rng.uniform(0, jitter, len(due))), goals[-1]
        assert (path * np.sign(end) <= np.abs(end) + 1e-9).all()
        assert off_the_line(path, end) < 2e-4
        late = np.interp(np.arange(len(path)) * PERIOD - 0.08, due, goals @ end)
        assert (path @ end >= late - 1e-3 * np.linalg.norm(end)).all()
        np.testing.assert_allclose(path[-1], end, atol=1e-5)


def test_a_halt_brakes_along_the_path():
    rng = np.random.default_rng(1)
    for _ in range(10):
        goals = stroke(rng)
        path = follow(goals, np.arange(len(goals)) * STEP_SECONDS, halt_at=0.15)
        assert off_the_line(path, goals[-1]) < 2e-4 and (path[-1] == path[-2]).all()


def test_goals_that_run_into_a_joints_limit_do_not_take_it_beyond():
    follower, highest = Follower(MODEL.upper - 1, MODEL, LIMITS), -np.inf
    for step in range(60):
        follower.aim(np.minimum(MODEL.upper - 1 + step * LIMITS.speeds * STEP_SECONDS, MODEL.upper))
        highest = np.max([highest, *((follower.step(0.005) - MODEL.upper).max() for _ in range(5))])
    assert -1e-4 < highest < 1e-9


def test_the_gripper_switches_as_soon_as_its_command_turns():
    switch, seen = GripperSwitch(False, 0), []
    for command in (0, 0.04, 0.12, 0.6, 1, 0.96, 0.88, 0.5, 0.52, 0):
        switch.follow(command)
        seen.append(int(switch.closed))
    assert seen == [0, 0, 1, 1, 1, 1, 0, 0, 0, 0]
