import numpy as np
import pytest

from tests.support.runs import open_env
from twin import SafetyStop, TwinError
from twin.backends import clock
from twin.eeg.source import Chunk

STILL = {"motion": np.zeros(4), "choice": 0, "look": 0}
DOWN = STILL | {"motion": np.array([0.4, 0, -1, 0])}


def test_wild_actions_stay_within_every_limit():
    safety = {"speed": 0.8, "workspace_max": (0.33, 0.4, 0.3), "workspace_min": (0.05, -0.1, -1)}
    rng, goals, joints = np.random.default_rng(0), [], []
    with open_env(safety=safety, task={"baseline": 100}) as env:
        env.reset(seed=0)
        for _ in range(40):
            motion = rng.normal((2, -1, -3, 0), 5)
            for _ in range(25):
                goals.append(env.step(STILL | {"motion": motion})[0]["robot"]["tool_goal"])
                joints.append(env.supervisor.goal.joints)
        model = env.model
    assert (np.array(joints) >= model.lower).all() and (np.array(joints) <= model.upper).all()
    assert np.abs(np.diff(joints, axis=0)).max() * 40 <= 0.8 * 1.17 + 1e-9
    assert (
        np.linalg.norm(np.diff(goals, axis=0), axis=1).max() * 40 <= 0.8 * model.tool_speed * 1.01
    )
    assert np.min(goals, axis=0)[2] == pytest.approx(model.table_height + 0.0015, abs=3e-4)
    assert np.max(goals, axis=0)[0] == pytest.approx(0.33, abs=3e-4)


@pytest.mark.parametrize(
    "action",
    [
        STILL | {"motion": [np.nan, 0, 0, 0]},
        STILL | {"motion": [0, 0, np.inf, 0]},
        STILL | {"motion": [0, 0]},
        STILL | {"choice": 99},
        np.zeros(4),
    ],
)
def test_a_bad_action_latches_a_stop_that_holds_the_arm(action):
    with open_env() as env:
        env.reset(seed=0)
        for _ in range(10):
            before = env.step(DOWN)[0]["robot"]["joints"]
        with pytest.raises(SafetyStop, match="action"):
            env.step(action)
        for attempt in (lambda: env.step(DOWN), env.reset):
            with pytest.raises(SafetyStop, match="until it is armed again"):
                attempt()
        for _ in range(80):
            env.rig.advance()
        assert env.rig.robot.read().joints == pytest.approx(before, abs=0.002)
        env.arm()
        assert env.step(STILL)[0]["robot"]["joints"] == pytest.approx(before, abs=0.002)


@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda samples: samples[:, :0], "stale"),
        (lambda samples: samples * 0 + 12, "flat"),
        (lambda samples: samples * 0 + 187_500, "saturated"),
        (lambda samples: np.clip(samples * 100, -500, 500), "saturated"),
        (lambda samples: samples * np.nan, "not a number"),
    ],
)
def test_bad_eeg_stops_the_robot_within_half_a_second(spoil, reason):
    with open_env() as env:
        env.reset(seed=0)
        for _ in range(41):
            env.step(STILL)
        read = env.eeg.read
        env.eeg.read = lambda due, activity: Chunk(spoil(read(due, activity).samples))
        with pytest.raises(SafetyStop, match=reason):
            for _ in range(19):
                env.step(STILL)
        assert not env.supervisor.armed


def test_a_few_dead_electrodes_stop_nothing():
    with open_env() as env:
        env.reset(seed=0)
        read, alive = env.eeg.read, np.arange(32)[:, None] >= 4
        env.eeg.read = lambda due, activity: Chunk(read(due, activity).samples * alive)
        for _ in range(60):
            env.step(STILL)
        assert env.supervisor.armed


def test_a_late_step_is_a_fault_only_while_armed():
    with open_env() as env:
        env.reset(seed=0)
        env.cell.clock.tick = lambda: 0.3
        env.supervisor.disarm()
        env.step(STILL)
        env.arm()
        with pytest.raises(SafetyStop, match="overran"):
            env.step(STILL)


class Stopwatch:
    """Stands in for the system's clock."""

    seconds = 0.0

    def now(self):
        return self.seconds

    def sleep_until(self, moment):
        self.seconds = max(self.seconds, moment)

    def sharpen_timers(self):
        pass


def on_a_stopwatch(monkeypatch, env, work):
    """Step with so many seconds of work in each step."""
    monkeypatch.setattr(clock, "system", watch := Stopwatch())
    env.cell.clock = clock.WallClock()
    for seconds in work:
        watch.seconds += seconds
        env.step(STILL)


@pytest.mark.parametrize("work", [[0.031], [0.06], [0.01, 0.01, 0.01, 0.12]])
def test_a_steadily_slow_loop_stops_the_robot_though_no_step_is_late(monkeypatch, work):
    with open_env(task={"baseline": 100}) as env:
        env.reset(seed=0)
        with pytest.raises(SafetyStop, match=r"too slow: its steps take [3-6]\d ms"):
            on_a_stopwatch(monkeypatch, env, work * 160)


def test_stalls_now_and_then_are_no_slow_loop(monkeypatch):
    with open_env(task={"baseline": 100}) as env:
        env.reset(seed=0)
        on_a_stopwatch(monkeypatch, env, ([0.2] + [0.02] * 80) * 5)
        assert env.supervisor.armed


def test_a_slow_loop_is_one_warning_while_the_robot_is_not_armed(monkeypatch, caplog):
    with open_env(task={"baseline": 100}) as env:
        env.reset(seed=0)
        env.supervisor.disarm()
        on_a_stopwatch(monkeypatch, env, [0.06] * 80)
    assert caplog.text.count("too slow") == 1


def test_a_speed_at_which_nothing_would_end_is_refused():
    with pytest.raises(TwinError, match=r"safety.speed=1e-09"):
        open_env(safety={"speed": 1e-9})


def test_a_blocked_arm_is_stopped():
    with open_env() as env:
        env.reset(seed=0)
        env.rig.robot.command = lambda command: env.rig.world.wake()
        with pytest.raises(SafetyStop, match="blocks the arm"):
            for _ in range(60):
                env.step(DOWN)


def test_the_first_motion_starts_slowly_from_the_measured_pose_and_lifts():
    with open_env() as env:
        env.reset(seed=0)
        for _ in range(120):
            start = env.step(DOWN)[0]["robot"]["joints"]
        env.stop("for the test")
        env.arm()
        path = [start]
        while not env.supervisor.step_home():
            path.append(env.supervisor.goal.joints)
        heights = [env.model.tool_position(joints)[2] for joints in path]
    assert heights[0] < -0.04 and min(heights) > heights[0] - 1e-4
    assert np.abs(np.diff(path, axis=0)).max() * 40 <= 0.15 * 1.17 + 1e-6
