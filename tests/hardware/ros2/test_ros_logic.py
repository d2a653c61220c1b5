"""All of the ROS 2 driver and emulator that needs no rclpy."""

import math
import sys

import numpy as np
import pytest

from hardware.ros2.emulated_controller import Point, TrajectoryController
from hardware.ros2.finding import Controller, find_gripper, fingers_of
from hardware.ros2.graph import GRIPPER_ACTION, POSITIONS, TRAJECTORY, Graph, confine_discovery
from hardware.ros2.naming import Naming
from hardware.ros2.plan import TIMES, Plan
from hardware.ros2.settings import parse_address
from hardware.ros2.states import JointStates
from tests.support.urdfs import arm_settings
from twin.backends.devices import open_robot
from twin.backends.rig import build_model
from twin.errors import TwinError
from twin.settings.loading import dump_settings, load_settings
from twin.timing import STEP_SECONDS

JOINTS = [f"J{number}" for number in range(1, 8)]


def gen3(**values):
    settings = load_settings({"robot": {"name": "kinova_gen3", "driver": "ros2", **values}})
    model = build_model(settings)
    return model, Naming(model, settings.robot)


@pytest.fixture
def states():
    states = JointStates(*gen3(), timeout=0.25)
    states.take(JOINTS, [0.0] * 7, 100, 0)
    return states


@pytest.mark.parametrize(
    ("address", "meant"),
    [
        ("0/arm", (0, "/arm")),
        (" 232//left/arm/ ", (232, "/left/arm")),
        ("7/arm/joint_trajectory", (7, "/arm")),
    ],
)
def test_an_address_is_a_domain_and_a_controller(address, meant):
    assert parse_address(address) == meant


@pytest.mark.parametrize(
    "address", [None, "arm", "/arm", "7", "7/", "233/arm", "-1/a", "7/a b", "7/1a", "7/a//b", "²/a"]
)
def test_there_is_no_default_domain_or_controller(address, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", "7")
    settings = load_settings({"robot": {"name": "ax18a", "driver": "ros2", "address": address}})
    with pytest.raises(TwinError, match=r"robot\.address.*DOMAIN/CONTROLLER"):
        open_robot(build_model(settings), settings)


def test_without_rclpy_it_says_where_that_comes_from(monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    with pytest.raises(TwinError, match=r"needs rclpy.*source /opt/ros"):
        Graph(7, localhost=False)


def test_confinement_drops_every_far_peer(monkeypatch):
    names = {"ROS_STATIC_PEERS": "a", "ROS_DISCOVERY_SERVER": "b", "ROS_DISTRO": "humble"}
    monkeypatch.setattr("os.environ", names)
    confine_discovery()
    assert names == {
        "ROS_DISTRO": "humble",
        "ROS_LOCALHOST_ONLY": "1",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
    }


def test_the_robot_keeps_its_own_keys_and_loses_those_of_its_own_driver(tmp_path):
    given = {"scenario": "pick_place", "robot": "kinova_gen3", "robot.camera": "wrist"}
    (lab := tmp_path / "lab.yaml").write_text(
        "extends: pick_place\nrobot: {name: kinova_gen3, camera: wrist, user: a}", encoding="utf-8"
    )
    settings = load_settings({"scenario": lab, "robot.driver": "ros2", "robot.states": "a,/b/c"})
    assert (settings.robot.camera, settings.robot.states) == ("wrist", ("a", "/b/c"))
    stored = dump_settings(settings)["robot"]
    assert load_settings({"scenario": "pick_place", "robot": stored}).robot == settings.robot
    with pytest.raises(TwinError, match="Unknown setting"):
        load_settings(given | {"robot.driver": "ros2", "robot.user": "a"})


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ({"joint_names": "a,b"}, "7 joints: J1"),
        ({"joint_names": "a,b,c,d,e,f,a"}, "twice"),
        ({"gripper_joints": "knuckle"}, "gripper_range=OPEN,CLOSED"),
        ({"gripper_joints": "J7", "gripper_range": "0,1"}, "joint of the arm"),
        ({"gripper_range": "1,1"}, "twice"),
        ({"states": "joint states"}, "A ROS name"),
    ],
)
def test_bad_names_are_refused(values, said):
    with pytest.raises(TwinError, match=said):
        gen3(**values)


def test_a_gripper_is_scaled_to_its_own_joint_and_a_mimic_is_not_driven(tmp_path):
    naming = gen3(gripper_joints="knuckle", gripper_range="0,0.8")[1]
    assert naming.positions(["knuckle"], 0.25) == [0.2] and naming.share({"knuckle": 0.6}) > 0.749
    settings = load_settings(arm_settings("panda", tmp_path) | {"robot.driver": "ros2"})
    naming = Naming(build_model(settings), settings.robot)
    assert naming.driven == ("panda_finger_joint1",) and len(naming.strokes) == 2


def test_states_are_matched_by_name_from_any_number_of_publishers(states):
    rng = np.random.default_rng(0)
    for step in range(1, 30):
        pose = rng.uniform(-0.1, 0.1, 7)
        for part, clock in zip(np.split(rng.permutation(7), [3]), (0, 1), strict=True):
            names = ["wheel", *(JOINTS[index] for index in part)]
            states.take(names, [math.nan, *pose[part]], 200 + 10 * step + clock, step / 100)
        states.take(["left_finger"], [0.01], step, step / 100)  # Its clock is far behind.
        states.take(JOINTS, [], 10**6, step / 100)  # Efforts alone.
        np.testing.assert_allclose(states.arm, pose)
        assert not states.fault(["left_finger"], step / 100)


def test_an_endless_joint_counts_its_turns(states):
    for step, angle in enumerate(np.arange(0, 8, 0.1), 1):
        states.take(["J1"], [math.remainder(angle, math.tau)], 100 + step, step / 10)
        assert states.arm[0] == pytest.approx(angle)


@pytest.mark.parametrize(
    ("names", "position", "stamp", "said"),
    [
        (["wheel"], 0, 200, "none of J1 for 0.30 s. Check the joint_state_broadcaster"),
        (JOINTS[:6], 0, 200, "none of J7"),
        (JOINTS, math.nan, 200, "not a number"),
        (JOINTS, 0, 100, "stamps do not advance"),
        (JOINTS, 0, 50, "stamps do not advance"),
    ],
)
def test_stale_states_are_a_fault(states, names, position, stamp, said):
    assert not states.fault([], 0.2)
    states.take(names, [position] * len(names), stamp, 0.3)
    assert not states.are_fresh(0.3) and said in states.fault([], 0.3)


def test_a_clock_that_is_set_back_costs_one_stop_and_no_stamps_cost_none(states):
    states.take(JOINTS, [0] * 7, 50, 0.3)
    assert states.fault([], 0.3)
    for now, stamp in enumerate([51, 0, 0], 1):
        states.take(JOINTS, [0] * 7, stamp, now)
        assert not states.fault([], now)


def test_a_second_publisher_that_disagrees_is_a_fault_whatever_its_clock(states):
    for stamp in (1, 1000):
        states.take(["J2"], [1.0], stamp, 0.01)
        assert not states.are_fresh(0.01) and "Two nodes" in states.fault([], 0.01)


def test_a_plan_keeps_to_the_speeds_and_never_passes_its_goal():
    rng, speeds, now = np.random.default_rng(0), np.array([1, 2, 0.5]), 1.0
    plan = Plan(np.zeros(3), speeds)
    for _ in range(300):
        now += rng.exponential(STEP_SECONDS)
        start, goal = plan.at(now), plan.end + rng.normal(size=3) * rng.choice([0.01, 1])
        plan.aim(goal, now)
        np.testing.assert_allclose(plan.points[0], start)
        assert (np.abs(np.diff(plan.points, axis=0)) <= speeds * STEP_SECONDS + 1e-9).all()
        shares = (plan.points - start) / (goal - start)
        assert np.ptp(shares, axis=1).max() < 1e-6 and 0 <= shares.min() < shares.max() < 1 + 1e-9
        np.testing.assert_allclose(plan.at(now + 0.1), plan.end)


def test_a_blocked_arm_is_not_pushed_on_but_a_healthy_one_ends_its_plan():
    plan = Plan(np.zeros(2), np.ones(2))
    plan.aim(np.array([0.05, 0]), 1)
    assert not plan.draw_back(np.zeros(2), np.full(2, 0.1), 1)
    assert plan.draw_back(np.array([-0.3, 0]), np.full(2, 0.01), 1)
    np.testing.assert_allclose(plan.points, [[-0.29, 0]] * 5)


@pytest.mark.parametrize("anchored", [True, False])
def test_only_an_anchored_plan_keeps_the_command_of_a_lagging_arm_from_jumping_back(anchored):
    controller, plan = TrajectoryController(["a"], np.zeros(1)), Plan(np.zeros(1), np.ones(1))
    measured, commands, first = np.zeros(1), [], int(not anchored)
    for tick in range(1000):
        now = 1 + tick / 1000
        if tick % 25 == 0 and tick <= 500:
            plan.aim(np.array([0.8 * tick / 1000]), now)
            points = [Point(*each) for each in zip(TIMES, plan.points, strict=True)][first:]
            assert not controller.take(["a"], points, 0, now)
        commands.append(controller.update(measured, now)[0])
        measured = measured + (commands[-1] - measured) / 40
    assert (np.diff(commands).min() > -1e-9) == anchored
    assert commands[601:] == pytest.approx([0.4] * 399)


@pytest.mark.parametrize(
    ("names", "points", "stamp", "said"),
    [
        ("a", [Point(1, [1])], 0, "joints"),
        ("abc", [Point(1, [1, 1, 1])], 0, "joints"),
        ("ab", [], 0, "empty"),
        ("ab", [Point(1, [1, 1], [0, 1e-6])], 0, "rest"),
        ("ab", [Point(1, [1, 1])], 5, "past"),
        ("ab", [Point(1, [1, 1])] * 2, 0, "times"),
        ("ab", [Point(1, [1])], 0, "position"),
        ("ab", [Point(1, [1, 1], effort=[0, 0])], 0, "effort"),
    ],
)
def test_the_emulated_controller_refuses_what_the_real_one_does(names, points, stamp, said):
    controller = TrajectoryController("ab", np.zeros(2))
    assert said in controller.take(names, points, stamp, 10)
    assert not controller.update(np.ones(2), 20).any()


def test_the_emulated_controller_sorts_by_name_and_starts_from_the_measured_pose():
    controller = TrajectoryController("ab", np.zeros(2))
    controller.take("ba", [Point(1, [4, 2])], 0, 10)
    commands = [controller.update(np.ones(2), now).tolist() for now in (10, 10.5, 99)]
    assert commands == [[1, 1], [1.5, 2.5], [2, 4]]


GRAPH = {
    "/left/arm/joint_trajectory": (TRAJECTORY, JOINTS),
    "/left/hand_and_arm/commands": (POSITIONS, [*JOINTS, "left_finger"]),
    "/left/head/joint_trajectory": (TRAJECTORY, ["neck"]),
    "/left/base/commands": (POSITIONS, None),
    "/right/claw/gripper_cmd": (GRIPPER_ACTION, ["left_finger"]),
}


def found(more, wanted=None):
    graph = GRAPH | more
    joints = {name.rpartition("/")[0]: value[1] for name, value in graph.items()}
    kinds, address = {name: value[0] for name, value in graph.items()}, parse_address("1/left/arm")
    controller = find_gripper(kinds, lambda node, _: joints[node], address, gen3()[1], wanted)
    return controller and controller.node


def test_the_gripper_is_found_by_its_joints_or_else_by_its_kind_and_name():
    claw = {"/left/claw/commands": (POSITIONS, ["left_finger"])}
    action = {"/left/x/gripper_action": (GRIPPER_ACTION, None)}
    named = {"/left/hand/joint_trajectory": (TRAJECTORY, None)}
    assert found({}) is None
    assert found(claw | action | named) == "/left/claw"
    assert (found(action), found(named)) == ("/left/x", "/left/hand")
    with pytest.raises(TwinError, match=r"Several.*robot\.gripper"):
        found(action | named)
    assert found(action | named, "x") == "/left/x"
    assert found(claw, "/right/claw/gripper_cmd") == "/right/claw"


def test_a_gripper_joint_that_the_urdf_lacks_is_named_with_the_fix():
    controller = Controller("/robotiq/gripper_cmd", GRIPPER_ACTION, ("knuckle",))
    with pytest.raises(TwinError, match=r"robot\.gripper_joints=knuckle and robot\.gripper_range"):
        fingers_of(controller, gen3()[1], [])
