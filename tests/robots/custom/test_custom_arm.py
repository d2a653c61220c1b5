"""What twin measures of a user's arm, against PyBullet; and whole runs with such arms."""

import json
import math
import re
from contextlib import closing

import numpy as np
import pytest

from tests.support.runs import HURRIED
from tests.support.urdfs import arm_settings
from twin import TwinError, run_scenario
from twin.backends.rig import build_model
from twin.cli.main import main
from twin.control.arm_model import FAN
from twin.settings.loading import load_settings
from twin.sim.world import World

ORACLE = HURRIED | {"decoder": "oracle", "report": False}


def without(pattern):
    return lambda text: re.sub(pattern, "", text)


@pytest.fixture(scope="module")
def model_of(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arms")
    return lambda name, **more: build_model(load_settings(arm_settings(name, folder) | more))


@pytest.mark.parametrize(
    ("name", "beyond"),
    [("panda", 0), ("kuka", 0.045), ("xarm", 0), ("telescope", 0), ("ax18a", 0)],
)
def test_the_tool_is_where_pybullet_puts_the_tip_of_the_users_own_file(name, beyond, tmp_path):
    given = arm_settings(name, tmp_path)
    model = build_model(load_settings(given))
    with closing(World()) as world:
        bullet, body = world.bullet, world.load(given["robot"])
        infos = [bullet.getJointInfo(body, i) for i in range(bullet.getNumJoints(body))]
        joint, link = ({info[key].decode(): info[0] for info in infos} for key in (1, 12))
        for joints in np.random.default_rng(0).uniform(-1, 1, (10, len(model.home))):
            for joint_name, position in zip(model.joint_names, joints, strict=True):
                bullet.resetJointState(body, joint[joint_name], position)
            place, turn = bullet.getLinkState(body, link[given["robot.tip"]], 0, 1)[4:6]
            axes = np.reshape(bullet.getMatrixFromQuaternion(turn), (3, 3))
            np.testing.assert_allclose(model.tool_rotation(joints), axes, atol=1e-5)
            tool = place + beyond * axes[:, 2]
            np.testing.assert_allclose(model.tool_position(joints), tool, atol=0.0015)
            nudges = 1e-6 * np.eye(len(joints))
            moved = [
                model.tool_position(joints + by) - model.tool_position(joints) for by in nudges
            ]
            np.testing.assert_allclose(
                model.chain.jacobian(joints)[:3].T, 1e6 * np.array(moved), atol=1e-5
            )


@pytest.mark.parametrize(
    "name", ["panda", "xarm", "offset_wrist", "five", "four", "scara", "telescope"]
)
def test_the_whole_reach_is_solved_from_home_with_the_hand_down(name, model_of):
    model = model_of(name)
    low, high = (model.reach[0], -FAN, 0), (model.reach[1], FAN, 0.05)
    assert model.reach[1] - model.reach[0] > 0.12
    for radius, bearing, z in np.random.default_rng(0).uniform(low, high, (40, 3)):
        tool = np.array([radius * math.cos(bearing), radius * math.sin(bearing), z + 0.02])
        joints = model.solve(tool, model.home)
        np.testing.assert_allclose(model.tool_position(joints), tool, atol=1e-4)
        assert model.tool_rotation(joints)[2] @ model.hand_axes[:, 2] < -0.9999


@pytest.mark.parametrize(
    ("name", "opened", "closed", "opening"),
    [
        ("panda", [0.04] * 2, [0] * 2, 0.08),
        ("five", [0, 0], [0.035, -0.035], 0.07),
        ("xarm_gripper", [0] * 6, [0.85] * 6, 0.087),
    ],
)
def test_fingers_are_measured_with_those_that_mimic_them(name, opened, closed, opening, model_of):
    model = model_of(name)
    np.testing.assert_allclose(
        [model.fingers_open, model.fingers_closed], [opened, closed], atol=1e-9
    )
    assert model.opening == pytest.approx(opening, abs=0.003)


def test_a_tip_far_behind_the_fingers_gives_way_to_the_fingertips(model_of):
    named, palm = model_of("panda"), model_of("panda", **{"robot.tip": None})
    apart = palm.tool_position(named.home) - named.tool_position(named.home)
    np.testing.assert_allclose(apart, (0, 0, -named.overhang), atol=0.001)


def test_the_guard_still_keeps_a_well_drawn_arm_off_itself(model_of):
    assert not model_of("panda").overlapping
    assert model_of("five").overlapping == {frozenset({"link3", "link5"})}


@pytest.mark.parametrize(
    ("name", "edit", "more"),
    [
        ("panda", None, {}),
        (
            "panda",
            None,
            {"robot.home_joints": "0,-0.3,0,-2.2,0,2.4,2.3", "robot.orientation": True},
        ),
        ("ax18a", None, {}),
        ("six", without(r"<inertial>.*?</inertial>|<limit [^>]*/>|<collision>.*?</collision>"), {}),
        ("telescope", lambda text: text.replace('effort="150"', 'effort="1"'), {}),
    ],
)
def test_the_disk_is_placed(name, edit, more, tmp_path):
    given = arm_settings(name, tmp_path, edit or str) | more
    result = run_scenario("pick_place", trials=1, out=tmp_path / "run", **ORACLE | given)
    assert result.trials[0]["intended"] != "rest"
    assert result.metrics["task_success"] == 1 and result.metrics["placement_error_mm"] < 3


def test_one_jaw_closes_on_a_fixed_one(tmp_path):
    def one_jaw(text):
        text = text.replace('"mirror" type="prismatic"', '"mirror" type="fixed"')
        return text.replace('"0 -0.04 0.04"', '"0 -0.025 0.04"').replace('"0.035"', '"0.06"')

    given = arm_settings("six", tmp_path, one_jaw)
    assert run_scenario("pick_place", trials=1, out=tmp_path / "run", **ORACLE | given).trials[0][
        "success"
    ]


def test_an_arm_with_no_fingers_and_no_shapes_reaches_the_goals(tmp_path):
    bare = without(r"<collision>.*?</collision>|<visual>.*?</visual>")
    given = arm_settings("six", tmp_path, bare) | {"robot.fingers": "", "report": False}
    result = run_scenario("center_out", decoder="oracle", trials=1, out=tmp_path / "run", **given)
    assert result.metrics["task_success"] == 1


@pytest.mark.parametrize(
    ("scenario", "robot", "words"),
    [
        ("anticipation", "five", r"\(450, -200, .*reaches from 0\.2"),
        ("center_out", "ax18a", "point down"),
    ],
)
def test_an_arm_that_cannot_reach_is_refused_before_a_run_begins(scenario, robot, words, tmp_path):
    with pytest.raises(TwinError, match=words):
        run_scenario(scenario, out=tmp_path / "run", **arm_settings(robot, tmp_path))
    assert not (tmp_path / "run").exists()


def test_a_run_replays_from_elsewhere_and_reports_without_its_urdf(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    given = arm_settings("five", tmp_path) | {"robot": "five.urdf", "decoder": "oracle"}
    first = run_scenario("handover", trials=1, report=False, out="run", **given)
    monkeypatch.chdir(tmp_path / "run")
    assert main(["replay", ".", "out=../again", "report=false"]) == 0
    again = json.loads((tmp_path / "again/summary.json").read_text())
    assert again["trials"][0]["success"] and first.trials[0]["success"]
    (tmp_path / "five.urdf").unlink()
    assert main(["report", "."]) == 0
