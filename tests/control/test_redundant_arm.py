"""The iiwa 7 and the Gen3: their URDFs against reference poses, and the solver that they share."""

import math
from contextlib import ExitStack
from itertools import chain

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.support.arms import put, simulated
from tests.support.runs import HURRIED
from twin import run_scenario
from twin.control.arm_supervisor import ArmSupervisor
from twin.control.chain import Chain
from twin.control.skills import ArmSkills
from twin.settings.control import SafetySettings
from twin.sim.camera import render
from twin.sim.furniture import add_table
from twin.timing import STEP_SECONDS

A, B = (0.5, 0.6, -0.4, -1.2, 0.3, 0.9, -0.7), (-1.2, -0.5, 1, 1.4, -2, -1.1, 2.5)
KINOVA_HOME = (0, 0.26, 3.14, -2.27, 0, 0.96, 1.57)
ELBOW_REVERSED = np.array([1, 1, 1, -1, 1, 1, 1])
# Joints, then the flange's position (mm) and quaternion, from the published descriptions.
POSES = {
    "kuka_iiwa7": [
        ((0,) * 7, (0, 0, 1266.0), (0, 0, 0, 1)),
        ((0, 0.4, 0, -1.5, 0, 1.2416, 0), (534.3, 0, 453.1), (0, 1, 0, 0)),
        (A, (645.7, 170.4, 484.6), (-0.3733, 0.8956, -0.0359, 0.2392)),
        (B, (-490.0, 384.9, 643.8), (-0.6327, -0.3445, -0.1668, 0.6732)),
        (
            (2.5, 1.5, -2.2, 0.7, 1.8, 1.9, -1),
            (-620.1, 294.1, 144.8),
            (0.8324, 0.4237, 0.3565, 0.0234),
        ),
    ],
    "kinova_gen3": [
        ((0,) * 7, (0, -24.9, 1187.4), (0, 0, 0, 1)),
        (KINOVA_HOME, (456.1, 2.0, 434.2), (0.4997, 0.4999, 0.5009, 0.4995)),
        ((0, 0.35, 3.1416, -1.75, 0, -1.0416, 1.5708), (415.6, 1.3, 353.9), (0.7071, 0.7071, 0, 0)),
        (A * ELBOW_REVERSED, (583.6, -193.5, 423.1), (0.3733, 0.8956, 0.0359, 0.2392)),
        (B * ELBOW_REVERSED, (-407.0, -431.8, 609.5), (0.6327, -0.3445, 0.1668, 0.6732)),
    ],
}


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture(params=POSES)
def robot(request):
    return request.param


@pytest.fixture
def body(stack, robot):
    return simulated(stack, robot)[0]


def armed(body):
    supervisor = ArmSupervisor(body, body.model, SafetySettings())
    supervisor.arm()
    return supervisor


def test_the_flange_is_where_the_reference_puts_it(robot, body):
    flange = Chain(body.model.urdf, "flange")
    for joints, millimetres, quaternion in POSES[robot]:
        put(body, joints)
        physics = body.world.bullet.getLinkState(body.body, body.indices["flange"], 0, 1)
        pose = flange.pose(np.array(joints))
        for place, turn in (
            (physics[4], Rotation.from_quat(physics[5])),
            (pose[:3, 3], Rotation.from_matrix(pose[:3, :3])),
        ):
            np.testing.assert_allclose(1000 * np.array(place), millimetres, rtol=0, atol=0.1)
            assert (turn * Rotation.from_quat(quaternion).inv()).magnitude() < 0.001


def test_the_jacobian_equals_pybullets(body):
    for joints in np.random.default_rng(0).uniform(-2, 2, (20, 7)):
        linear, angular = body.world.bullet.calculateJacobian(
            body.body, body.indices["tip"], (0, 0, 0), [*joints, 0, 0], [0] * 9, [0] * 9
        )
        expected = np.vstack([linear, angular])[:, :7]
        np.testing.assert_allclose(body.model.chain.jacobian(joints), expected, atol=1e-6)


def test_the_whole_reach_is_solved_from_afar_with_the_gripper_down(body):
    model, rng = body.model, np.random.default_rng(0)
    joints = model.home
    for radius, bearing, height in rng.uniform(
        (model.reach[0], -1.5, 0.001), (model.reach[1], 1.5, 0.1), (100, 3)
    ):
        tool = np.array([radius * math.cos(bearing), radius * math.sin(bearing), height])
        joints = model.solve(tool, joints)
        np.testing.assert_allclose(
            model.chain.pose(joints)[:3, 2:].T, [(0, 0, -1), tool], atol=2e-4
        )


def test_a_pose_near_the_arms_own_is_solved_with_its_rotation(body):
    model = body.model
    for joints in model.home + np.random.default_rng(0).uniform(-0.3, 0.3, (30, 7)):
        tool, rotation = model.tool_position(joints), model.tool_rotation(joints)
        solved = model.solve(tool, model.home, rotation)
        np.testing.assert_allclose(model.chain.pose(solved), model.chain.pose(joints), atol=2e-4)


def test_the_elbow_does_not_drift_over_many_circles(body):
    model, joints = body.model, body.model.home
    centre = model.tool_position(joints)
    for angle in np.arange(0, 10 * math.tau, 0.1):
        joints = model.solve(centre + 0.1 * np.array([math.sin(angle), math.cos(angle), 0]), joints)
    np.testing.assert_allclose(model.solve(centre, joints), model.home, atol=0.1)


@pytest.mark.parametrize("push", [(1, 0, 0), (-1, 0, 0), (0.3, 0.3, 0.9)])
def test_pushed_towards_a_singularity_the_arm_comes_to_rest_and_can_return(body, push):
    model, supervisor = body.model, armed(body)
    path = [supervisor.goal.joints]
    for _ in range(120):
        supervisor.move(np.array([*push, 0]))
        path.append(supervisor.goal.joints)
    speeds = np.abs(np.diff(path, axis=0)) / STEP_SECONDS
    assert (speeds <= model.joint_speeds + 1e-9).all() and not speeds[-10:].any()
    assert ((model.lower <= path) & (path <= model.upper)).all()
    assert min(map(model.manipulability, path)) >= model.least_manipulability
    for _ in range(40):
        supervisor.move(-np.array([*push, 0]))
    assert (
        model.tool_position(path[-1]) - model.tool_position(supervisor.goal.joints)
    ) @ push > 0.02


def test_the_way_home_never_meets_the_table(robot, body):
    model, rng = body.model, np.random.default_rng(0)
    places = rng.uniform((0.45, -0.4, 0.001), (0.52, 0.4, 0.01), (4, 3))
    starts = [model.solve(place, model.home) for place in places]
    for start in (*starts, POSES[robot][0][0], POSES[robot][1][0]):
        put(body, start)
        supervisor = armed(body)
        while not supervisor.step_home():
            assert model.tool_position(supervisor.goal.joints)[2] > 0.001


def test_endless_joints_go_home_the_short_way(stack):
    body = simulated(stack, "kinova_gen3")[0]
    turns = math.tau * np.array([1, 0, -1, 0, 2, 0, 0])
    put(body, body.model.home + turns + 0.1)
    supervisor = armed(body)
    while not supervisor.step_home():
        pass
    np.testing.assert_allclose(supervisor.goal.joints, body.model.home + turns, atol=0.011)


@pytest.mark.parametrize(("side", "mass"), [(0.02, 0.01), (0.05, 0.3)])
def test_a_cube_is_carried_by_friction(body, side, mass):
    world, supervisor, skills = body.world, armed(body), ArmSkills(body.model)
    add_table(world, 0, (-0.2, 1), 1)
    start, end = np.array([0.48, -0.25, side / 2]), np.array([0.55, 0.25, side / 2])
    cube = world.add_box([side] * 3, start, (1, 0, 0), mass)
    world.bullet.changeDynamics(cube, -1, lateralFriction=1.0)
    skills.see(supervisor.observe())
    for motion in chain(skills.pick(start), skills.place(end)):
        supervisor.move(motion)
        world.step()
        skills.see(supervisor.observe())
    np.testing.assert_allclose(world.bullet.getBasePositionAndOrientation(cube)[0], end, atol=0.003)


def test_the_wrist_camera_has_kinovas_place_and_calibration(stack):
    body = simulated(stack, "kinova_gen3")[0]
    level = body.model.wrist_view(np.array(KINOVA_HOME))
    np.testing.assert_allclose(1000 * np.array(level.eye), (453.0, 1.9, 490.6), atol=0.1)
    np.testing.assert_allclose(level.up, (0, 0, 1), atol=0.01)
    # At home it looks straight down, with the robot's forward at the top of the picture.
    view = body.model.wrist_view(body.model.home)
    body.world.add_cylinder(0.02, 1e-4, np.add(view.eye, (0.05, -0.1, -0.4)), (1, 0, 0))
    red, green, _ = render(body.world, view).astype(int).transpose(2, 0, 1)
    rows, columns = np.nonzero(red - green > 100)
    expected = 311.8 + 653.7 * 0.1 / 0.4, 232.4 - 651.9 * 0.05 / 0.4
    np.testing.assert_allclose((columns.mean(), rows.mean()), expected, atol=0.3)


@pytest.mark.parametrize(
    "settings",
    [
        {"robot": "kuka_iiwa7"},
        {"robot": "kinova_gen3"},
        {"robot": "kinova_gen3", "robot.camera": "wrist"},
    ],
)
def test_pick_place_runs_with_the_same_controller(settings, tmp_path):
    common = {"decoder": "oracle", "trials": 3, "report": False, "out": tmp_path / "run"}
    metrics = run_scenario("pick_place", **HURRIED | common | settings).metrics
    assert metrics["task_success"] == 1 and metrics["placement_error_mm"] < 3
