"""The public skills, judged in the physics: real grasps, with nothing else disturbed."""

import math
from contextlib import closing

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import twin
from tests.support.urdfs import arm_settings
from twin.backends.rig import build_model
from twin.control.arm_supervisor import ArmSupervisor
from twin.settings.loading import load_settings
from twin.sim.arm import SimArm
from twin.sim.furniture import add_table
from twin.sim.world import World


class Bench:
    def __init__(self, world, robot, folder, orientation=False):
        given = (
            arm_settings(robot, folder)
            if robot in ("panda", "six", "xarm_gripper")
            else {"robot": robot}
        )
        self.settings = load_settings(given | {"robot.orientation": orientation})
        self.world, self.model = world, build_model(self.settings)
        self.body, self.things = SimArm(world, self.model), {}
        add_table(world, self.model.table_height, (-0.2, 1), 1.4)

    def stand(self, name, radius, bearing, width, height, mass=0.05):
        z = self.model.table_height + height / 2
        centre = (radius * math.cos(bearing), radius * math.sin(bearing), z)
        self.things[name] = body = self.world.add_cylinder(
            width / 2, height, centre, (1, 0, 0), mass
        )
        self.world.bullet.changeDynamics(body, -1, lateralFriction=1.0, rollingFriction=3e-4)

    def centres(self):
        poses = map(self.world.bullet.getBasePositionAndOrientation, self.things.values())
        return {name: np.array(pose[0]) for name, pose in zip(self.things, poses, strict=True)}

    def play(self, plan, watch=lambda: None):
        """Runs a plan to its end, with true centres for vision."""
        supervisor = ArmSupervisor(self.body, self.model, self.settings.safety)
        supervisor.surroundings = self.world.surroundings()
        supervisor.arm()
        members = {"plan": plan, "locate": lambda *_: self.centres()}
        controller = type("Planned", (twin.ArmController,), members)(self.model, self.settings)
        still = 0
        while still < 20:
            self.robot = supervisor.observe()
            motion = controller.act({"robot": self.robot, "image": None}, twin.Belief())
            still = 0 if motion.any() else still + 1
            supervisor.move(np.pad(motion, (0, len(supervisor.motion_names) - len(motion))))
            self.world.step()
            watch()
        return controller


@pytest.fixture
def world():
    with closing(World()) as world:
        world.solve_briefly()
        yield world


def carrying(name, goal, side=False):
    def plan(arm):
        seen = yield from arm.find()
        yield from arm.pick(seen[name], side=side)
        yield from arm.place(goal)
        yield from arm.home()

    return plan


def assert_moved(bench, before, name, goal):
    for each, centre in bench.centres().items():
        expected = (*goal, before[name][2]) if each == name else before[each]
        np.testing.assert_allclose(centre, expected, atol=0.006 if each == name else 0.001)
    home = bench.model.tool_position(bench.model.home)
    np.testing.assert_allclose(bench.robot["tool"], home, atol=0.003)


@pytest.mark.parametrize(("robot", "out"), [("kinova_gen3", 0.65), ("panda", 0.8), ("six", 0.7)])
def test_a_cup_is_taken_from_the_side_and_carried_upright(world, robot, out, tmp_path):
    bench, tilts, slopes = Bench(world, robot, tmp_path, orientation=True), [], []
    goal = (out * math.cos(0.5), -out * math.sin(0.5))
    for name, bearing in (("a", 0.3), ("b", 0), ("c", -0.25)):
        bench.stand(name, out, bearing, 0.055, 0.09)
    before = bench.centres()

    def watch():
        turn = world.bullet.getBasePositionAndOrientation(bench.things["a"])[1]
        tilts.append(math.acos(min(Rotation.from_quat(turn).as_matrix()[2, 2], 1)))
        if bench.robot["gripper"][0] > 0.1:
            hand = Rotation.from_quat(bench.robot["orientation"]).apply(bench.model.hand_axes[:, 2])
            slopes.append(math.asin(-hand[2]))

    assert not bench.play(carrying("a", goal, side=True), watch).note
    assert_moved(bench, before, "a", goal)
    assert math.degrees(max(tilts)) < 3 and math.degrees(max(slopes)) < 31


@pytest.mark.parametrize("robot", ["kuka_iiwa7", "ax18a", "xarm_gripper"])
def test_a_thing_is_taken_from_above_and_carried_over_a_taller_one(world, robot, tmp_path):
    bench = Bench(world, robot, tmp_path)
    radius, width = sum(bench.model.reach) / 2, bench.model.opening / 2
    bench.stand("short", radius, 0.45, width, 1.5 * width, 0.02)
    bench.stand("tall", radius, 0, width, 0.09)
    before, goal = bench.centres(), (radius * math.cos(0.45), -radius * math.sin(0.45))
    assert not bench.play(carrying("short", goal)).note
    assert_moved(bench, before, "short", goal)


def test_what_cannot_be_placed_is_put_back(world, tmp_path):
    bench = Bench(world, "kuka_iiwa7", tmp_path)
    bench.stand("can", 0.55, 0.2, 0.05, 0.13)
    before = bench.centres()
    assert "cannot put its tool at (1500, 0," in bench.play(carrying("can", (1.5, 0))).note
    assert_moved(bench, before, "can", before["can"][:2])


@pytest.mark.parametrize(
    ("plan", "note"),
    [
        (carrying("mug", (0.5, 0)), "did not find 'mug'. It found: can"),
        (carrying("can", (0.5, 0), side=True), "needs robot.orientation=true"),
        (lambda arm: arm.place((0.5, 0)), "nothing to place"),
    ],
)
def test_a_plan_that_cannot_be_followed_says_why_and_moves_nothing(world, plan, note, tmp_path):
    bench = Bench(world, "kuka_iiwa7", tmp_path)
    bench.stand("can", 0.55, 0.2, 0.05, 0.1)
    assert note in bench.play(plan).note
    np.testing.assert_allclose(bench.robot["joints"], bench.model.home, atol=1e-3)


@pytest.mark.parametrize("robot", ["kinova_gen3", "panda"])
@pytest.mark.parametrize("axis", np.eye(3))
def test_an_angular_speed_turns_the_tool_on_the_spot_about_the_bases_axis(
    world, robot, axis, tmp_path
):
    bench = Bench(world, robot, tmp_path, orientation=True)
    bench.play(lambda arm: iter([np.array([0, 0, 0, 0, *(0.2 * axis)])] * 60))
    model, joints = bench.model, bench.body.read().joints
    turned = Rotation.from_quat(bench.robot["orientation"])
    np.testing.assert_allclose(turned.as_matrix(), model.tool_rotation(joints), atol=1e-3)
    turn = turned * Rotation.from_matrix(model.tool_rotation(model.home)).inv()
    np.testing.assert_allclose(turn.as_rotvec(), 0.3 * axis, atol=0.02)
    np.testing.assert_allclose(bench.robot["tool"], model.tool_position(model.home), atol=0.002)
