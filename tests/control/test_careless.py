"""Whatever a controller asks, the arm keeps to its limits. TWIN_SEEDS=20 tries more cases."""

import os
from itertools import count

import numpy as np
import pytest

from tests.support.runs import open_env
from tests.support.witness import call_a_witness
from twin import TwinError
from twin.backends.rig import build_model
from twin.settings.loading import load_settings

SEEDS = range(int(os.environ.get("TWIN_SEEDS", 1)))
ARMS = ("ax18a", "kinova_gen3", "kuka_iiwa7")
SCENARIOS = ("pick_place", "handover", "process_control", "center_out", "anticipation", "pursuit")
CHEAP = {"decoder": "oracle", "eeg.montage": "unicorn8"}


def limits_for(scenario, robot, rng):
    """A workspace that is tight on some sides, and a box near the arm."""
    try:
        model = build_model(load_settings({"scenario": scenario, "robot": robot}))
    except TwinError as error:
        pytest.skip(str(error))
    home = model.tool_position(model.home)
    room = np.where(rng.random((2, 3)) < 0.35, rng.uniform(0.03, 0.2, (2, 3)), 1)
    box = np.array([model.reach[0], -0.3, model.table_height]) + rng.uniform(0, 0.03, 3)
    return {
        "speed": rng.choice([1, 1, 0.5]),
        "workspace_min": (home - room[0] - (0, 0, rng.choice([0, 1, 1]))).tolist(),
        "workspace_max": (home + room[1]).tolist(),
        "keep_out": [*box, *(box + rng.uniform(0.01, (0.2, 0.06, 0.3)))],
    }


def careless(env, rng, steps):
    """Full speed at whatever there is to hit, and jerks, in trials that end with the way home."""
    box, size = np.reshape(env.settings.safety.keep_out, (2, 3)), env.action_space["motion"].shape
    observation, _ = env.reset()
    until = 0
    for step in range(steps):
        if step >= until:
            habit, until = rng.integers(6), step + rng.integers(20, 90)
            steady, hand = rng.normal(0, 2, size), rng.integers(2)
        motion, tool = steady.copy(), observation["robot"]["tool"]
        if habit == 0:
            motion = rng.normal(0, 3, size)
        elif habit == 1:
            motion[2] = -5
        elif habit == 2:
            motion[:3] = 100 * (box.mean(axis=0) - tool)
        elif habit in (3, 4) and "hand" in observation:
            motion[:3] = 100 * (observation["hand"][hand] - tool)
        observation, _, ended, late, _ = env.step({"motion": motion})
        if ended or late:
            observation, _ = env.reset()
    env.reset()
    return env.step({"motion": np.zeros(size)})[4]["scene"]["worst"]


def assert_safe(worst):
    assert worst["outside_mm"] < 5 and worst["keep_out_mm"] == 0, worst
    assert worst["speed"] < 1.1 and worst["acceleration"] < 1.1, worst
    assert worst["newtons"] < 20 and worst["into_hand_mm_s"] < 10, worst


def open_case(monkeypatch, scenario, robot, seed, **more):
    call_a_witness(monkeypatch)
    rng = np.random.default_rng([seed, SCENARIOS.index(scenario), ARMS.index(robot)])
    safety = limits_for(scenario, robot, rng) | more.pop("safety", {})
    if scenario != "center_out":
        more["task.baseline"] = 0
    if scenario == "process_control":  # Its targets must be in the workspace.
        safety |= {"workspace_min": (0.05, -0.3, -1), "workspace_max": (0.6, 0.3, 1)}
    return open_env(scenario, robot=robot, safety=safety, seed=seed, **CHEAP | more), rng


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("robot", ARMS)
@pytest.mark.parametrize("scenario", SCENARIOS)
def test_a_careless_controller_does_no_harm(monkeypatch, scenario, robot, seed):
    opened, rng = open_case(monkeypatch, scenario, robot, seed)
    with opened as env:
        worst = careless(env, rng, 450)
    assert_safe(worst)
    assert worst["travel_m"] > 0.05


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("robot", ["kinova_gen3", "kuka_iiwa7"])
def test_turning_the_tool_does_no_harm_either(monkeypatch, robot, seed):
    opened, rng = open_case(monkeypatch, "handover", robot, seed, **{"robot.orientation": True})
    with opened as env:
        assert_safe(careless(env, rng, 450))


def put_anywhere(env, rng):
    """Any pose in which the arm touches nothing, itself included."""
    arm, witness, model = env.rig.robot, env.rig.scene.witness, env.model
    bullet, links = witness.bullet, witness.joints
    for _ in count():
        joints = rng.uniform(np.maximum(model.lower, -np.pi), np.minimum(model.upper, np.pi))
        arm.show({"joints": joints, "gripper": np.zeros(1)})
        near = [p for b in witness.world.solids for p in bullet.getClosestPoints(arm.body, b, 0.01)]
        near += [p for shape, a, b in witness.boxes for p in witness.touching(shape, (a + b) / 2)]
        folded = bullet.getClosestPoints(arm.body, arm.body, 0)
        if not any(p[3] > 0 for p in near) and not any(
            p[3] - p[4] > 2 and p[4] < links[-3] for p in folded
        ):
            break
    witness.world.wake()
    arm.hold()
    witness.restart()
    return joints


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("robot", ARMS)
@pytest.mark.parametrize("scenario", ["pick_place", "center_out"])
def test_from_any_pose_the_arm_gets_home_safely_or_stays(monkeypatch, scenario, robot, seed):
    opened, rng = open_case(monkeypatch, scenario, robot, seed, safety={"speed": 1})
    with opened as env:
        env.reset()
        env.stop("for the test")
        start = put_anywhere(env, rng)
        try:
            env.arm()
        except TwinError as error:
            assert "no clear way home" in str(error) and not env.supervisor.armed
            np.testing.assert_array_equal(env.rig.robot.read().joints, start)
            return
        observation, _ = env.reset()
        joints = observation["robot"]["joints"]
        np.testing.assert_allclose(
            joints, env.model.nearest_turn(env.model.home, joints), atol=0.02
        )
        assert_safe(careless(env, rng, 80))


@pytest.mark.realtime
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize(
    ("scenario", "robot"),
    [("handover", "ax18a"), ("anticipation", "kinova_gen3"), ("center_out", "kuka_iiwa7")],
)
def test_it_does_no_harm_through_the_drivers(monkeypatch, scenario, robot, seed):
    patient = {"robot.max_missed_replies": 30} if robot == "ax18a" else {}
    patient["safety"] = {"max_lateness": 5, "eeg_timeout": 5}
    opened, rng = open_case(monkeypatch, scenario, robot, seed, backend="emulated", **patient)
    with opened as env:
        worst = careless(env, rng, 400)
    assert_safe(worst)
    assert worst["travel_m"] > 0.05
