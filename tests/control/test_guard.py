import math
import weakref
from contextlib import ExitStack
from itertools import chain

import numpy as np
import pytest

from tests.support.arms import simulated
from twin import SafetyStop, TwinError
from twin.control import arm_supervisor
from twin.control.arm_supervisor import ArmSupervisor
from twin.control.follower import Follower
from twin.control.robot import ArmState, JointLimits
from twin.control.skills import ArmSkills
from twin.control.surroundings import HAND_RADIUS, Surroundings
from twin.settings.control import SafetySettings
from twin.sim.furniture import add_table
from twin.timing import STEP_SECONDS

FORWARD, DOWN, STILL = np.array([1.0, 0, 0, 0]), np.array([0, 0, -1.0, 0]), np.zeros(4)


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


class Cell:
    """An arm over a table, with its supervisor."""

    def __init__(self, stack, robot="kinova_gen3", start=None, **safety):
        self.body = simulated(stack, robot)[0]
        self.world, self.model, self.hands = self.body.world, self.body.model, None
        add_table(self.world, self.model.table_height, (-0.2, 1), 1)
        if start is not None:
            self.body.show({"joints": start, "gripper": np.zeros(1)})
            self.world.wake()
            self.body.hold()
        self.supervisor = ArmSupervisor(self.body, self.model, SafetySettings(**safety))
        self.skills, self.tools = ArmSkills(self.model), []

    def arm(self):
        known = self.world.surroundings()
        self.supervisor.surroundings = Surroundings(known.fixed, known.loose, lambda: self.hands)
        self.supervisor.arm()
        self.advance()
        return self

    def advance(self):
        self.world.step()
        self.seen = self.supervisor.observe()
        self.skills.see(self.seen)
        self.tools.append(self.seen["tool"])

    def run(self, motions):
        for motion in motions:
            self.supervisor.move(np.array(motion, float))
            self.advance()

    def go_home(self):
        while not self.supervisor.step_home():
            self.advance()

    def speeds(self):
        return np.linalg.norm(np.diff(self.tools, axis=0), axis=1) / STEP_SECONDS

    def gap_to(self, hand):
        bullet = self.world.bullet
        ball = bullet.createCollisionShape(bullet.GEOM_SPHERE, radius=HAND_RADIUS)
        near = bullet.getClosestPoints(
            self.body.body, -1, 2, collisionShapeB=ball, collisionShapePositionB=hand
        )
        return min(point[8] for point in near)

    def holding_a_bar(self):
        """It hangs 6 cm below the fingertips."""
        self.bar = self.world.add_box((0.03, 0.03, 0.1), (0.45, 0, 0.05), (1, 0, 0), 0.05)
        self.world.bullet.changeDynamics(self.bar, -1, lateralFriction=1.0)
        self.arm().run(self.skills.move_to(np.array([0.45, 0, 0.14])))
        self.run(self.skills.move_straight(np.array([0.45, 0, 0.06])))
        self.run(chain(self.skills.grip(True), [-DOWN] * 10, [STILL] * 40))
        return self

    def bar_corners(self):
        return np.array(self.world.bullet.getAABB(self.bar))


@pytest.mark.parametrize("seed", range(5))
def test_the_follower_keeps_its_limits_and_never_passes_its_goal(seed):
    rng = np.random.default_rng(seed)
    speeds, accelerations = rng.uniform(0.3, 2, 6), 10 ** rng.uniform(0, 1.5, 6)
    follower, velocities = Follower(np.zeros(6), speeds, accelerations), [np.zeros(6)]
    for step in range(900):
        goal = follower.goal + rng.normal(0, rng.choice([0.001, 0.02, 0.3]), 6)
        if step < 500 and follower.can_stop_at(goal):
            follower.goal = goal
        elif rng.random() < 0.02:
            follower.brake()
        start, way = follower.joints, follower.goal - follower.joints
        follower.preview()
        follower.step(rng.choice([1, 1, 3]))
        velocities.append((follower.joints - start) / STEP_SECONDS)
        share = (follower.joints - start) @ way / max(way @ way, 1e-30)
        assert 0 <= share <= 1 + 1e-9
        np.testing.assert_allclose(follower.joints, start + share * way, atol=1e-12)
    assert follower.resting and (np.abs(velocities) <= speeds + 1e-9).all()
    assert (np.abs(np.diff(velocities, axis=0)) / STEP_SECONDS <= accelerations).all()


def test_the_guards_bounds_never_overstate_a_distance(stack):
    cell, rng = Cell(stack, keep_out=[0.5, 0.1, 0, 0.6, 0.15, 0.3]).arm(), np.random.default_rng(0)
    clearances = cell.supervisor.guard._clearances
    for motion in rng.normal((0.3, 0.3, -0.5, 0), 1, (20, 4)):
        cell.run([motion] * 12)
        follower = cell.supervisor._follower
        for joints in np.linspace(follower.joints, follower.goal, 4):
            gaps = clearances.at(joints, range(len(clearances.pairs)))
            assert (gaps >= clearances.bounds - 1e-4).all()


def test_a_steady_down_brakes_in_time_and_slides_along_the_table(stack):
    cell = Cell(stack).arm()
    cell.run([DOWN] * 70 + [(0.5, 0.5, -1, 0)] * 40 + [STILL] * 30)
    heights = np.array(cell.tools)[:, 2]
    assert heights.min() > 0.0005 and heights[70:].max() < 0.004
    assert cell.seen["tool"][1] > 0.1


def test_the_limits_that_an_arm_reports_hold_too(stack):
    cell = Cell(stack, "kuka_iiwa7")
    cell.body.limits = JointLimits(np.full(7, 0.2), np.full(7, 0.5))
    cell.supervisor = ArmSupervisor(cell.body, cell.model, SafetySettings())
    path = [cell.arm().supervisor.goal.joints] * 2
    for _ in range(40):
        cell.run([FORWARD])
        path.append(cell.supervisor.goal.joints)
    assert 0.18 < np.abs(np.diff(path, axis=0)).max() / STEP_SECONDS <= 0.2
    assert 0.3 < np.abs(np.diff(path, 2, axis=0)).max() / STEP_SECONDS**2 <= 0.5


def test_a_stopped_gen3_coasts_in_sim_too(stack):
    cell = Cell(stack).arm()
    cell.run([(0, 1, 0, 0)] * 25)
    cell.supervisor.stop("for the test")
    cell.run([STILL] * 40)
    speeds = cell.speeds()
    assert speeds[24] > 0.2 and speeds[30] > 0.1 and speeds[-1] < 1e-3


def test_arming_waits_for_a_coasting_arm(stack):
    cell = Cell(stack).arm()
    cell.run([(0, 1, 0, 0)] * 25)
    cell.supervisor.stop("for the test")
    cell.arm().run([STILL] * 5)
    assert cell.speeds()[25] * STEP_SECONDS > 0.03 and cell.speeds()[-3:].max() < 0.01


def test_an_arm_is_kept_off_itself(stack):
    cell = Cell(stack, "kuka_iiwa7").arm()
    guard, home = cell.supervisor.guard, cell.model.home
    folded = np.array([0, 1.0, 0, -2.09, 0, 2.09, 0])
    assert "its own" in guard.redirect(home, home, folded).fault


def test_what_is_held_stays_off_the_table_and_out_of_a_box(stack):
    cell = Cell(stack, keep_out=[0.35, 0.15, 0, 0.55, 0.25, 0.04]).holding_a_bar()
    cell.run([DOWN] * 60)
    assert -0.003 < cell.bar_corners()[0, 2] < 0.002 and cell.seen["tool"][2] > 0.055
    cell.run([(0, 0.4, 0, 0)] * 80)
    assert 0.12 < cell.bar_corners()[1, 1] < 0.15


def test_stopping_arming_and_homing_drop_nothing(stack):
    cell = Cell(stack).holding_a_bar()
    cell.supervisor.stop("for the test")
    cell.run([STILL] * 10)
    cell.supervisor.take_over()
    cell.arm().go_home()
    cell.run([STILL] * 20)
    assert cell.bar_corners()[0, 2] > 0.15


def test_the_way_home_keeps_to_a_low_workspace_and_its_speed(stack):
    start = np.radians([0, 35, 0, 100, 0, 45, 90])
    cell = Cell(stack, start=start, workspace_max=(1.5, 1.5, 0.5)).arm()
    cell.go_home()
    heights = np.array(cell.tools)[:, 2]
    assert heights.min() > 0 and heights.max() < 0.503 and cell.speeds().max() < 0.08
    assert math.dist(cell.seen["tool"], cell.model.tool_position(cell.model.home)) < 0.005


def test_with_no_way_home_the_arm_is_not_armed(stack):
    start, wall = np.array([-0.8, 0.7, -1.2, 0]), [0.125, -0.02, -1, 1, 0, 1]
    Cell(stack, "ax18a", start, keep_out=wall).arm().go_home()
    cell = Cell(stack, "ax18a", start, keep_out=wall, workspace_min=(0.13, -1, -1))
    with pytest.raises(TwinError, match=r"no clear way home.*box 1 of safety.keep_out"):
        cell.arm()
    assert not cell.supervisor.armed


def test_a_home_that_touches_the_table_is_refused(stack):
    cell = Cell(stack)
    cell.model.home = cell.model.solve(np.array([0.45, 0, 0.0005]), cell.model.home)
    with pytest.raises(TwinError, match="home, the gripper would touch the table"):
        cell.arm()


def test_a_supervisor_that_is_dropped_gives_its_client_back_at_once(stack):
    cell = Cell(stack)
    cell.hands = np.full((2, 3), 2.0)
    cell.arm().run([FORWARD])
    shapes = weakref.ref(cell.supervisor.guard.shapes)
    del cell.supervisor
    assert shapes() is None


def test_a_box_around_home_is_refused(stack):
    with pytest.raises(TwinError, match="home, the gripper would touch box 1"):
        Cell(stack, keep_out=[0.4, -0.1, 0.2, 0.45, 0.1, 0.28]).arm()


@pytest.mark.parametrize("robot", ["kinova_gen3", "kuka_iiwa7"])
def test_the_arm_is_slow_near_a_hand_and_stops_short_of_it(stack, robot):
    cell = Cell(stack, robot, person_distance=0.15)
    hand = cell.model.tool_position(cell.model.home) + np.array([0, 0.42, 0])
    cell.hands, gaps = np.array([hand, (2, 2, 2)]), []
    cell.arm()
    for _ in range(140):
        cell.run([(0, 1, 0, 0)])
        gaps.append(cell.gap_to(hand))
    speeds, near = cell.speeds(), np.array(gaps) < 0.15
    assert speeds.max() > 0.2 and speeds[near].max() < 0.11 and 0.047 < min(gaps) < 0.08
    cell.run([(0, -1, 0, 0)] * 40)
    assert cell.gap_to(hand) > 0.1


def test_a_hand_that_is_lost_nearby_stops_the_approach(stack):
    cell = Cell(stack, "kuka_iiwa7")
    hand = cell.model.tool_position(cell.model.home) + np.array([0, 0.4, 0])
    cell.hands = np.array([hand, (2, 2, 2)])
    cell.arm().run([(0, 1, 0, 0)] * 3)
    cell.hands[0] = np.nan
    cell.run([(0, 1, 0, 0)] * 60)
    assert cell.gap_to(hand) > 0.2 and cell.speeds()[-20:].max() < 0.002


def test_the_way_home_waits_for_a_hand_and_then_gives_up(stack, monkeypatch):
    monkeypatch.setattr(arm_supervisor, "_PATIENCE_STEPS", 60)
    cell = Cell(stack, "kuka_iiwa7")
    home = cell.model.tool_position(cell.model.home)
    cell.arm().run([(0, 1, 0, 0)] * 30 + [STILL] * 10)
    cell.hands = np.array([home, (2, 2, 2)])
    for _ in range(40):
        assert not cell.supervisor.step_home()
        cell.advance()
    assert cell.speeds()[-30:].max() < 0.001
    with pytest.raises(SafetyStop, match="hand"):
        cell.go_home()
    cell.hands[0] = home + np.array([0, 0.17, 0])
    cell.arm().go_home()


def test_the_arm_stands_still_while_its_driver_grips(stack):
    cell = Cell(stack, "kuka_iiwa7").arm()
    read = cell.body.read
    cell.body.read = lambda: ArmState(read().joints, 0.0, gripping=True)
    cell.run([STILL] + [(1, 0, 0, 1)] * 10)
    assert cell.speeds().max() < 0.001 and cell.supervisor.goal.gripper > 0.3


@pytest.mark.parametrize(
    "written",
    [
        "0,0,0,1,2,3",
        "[[0, 0, 0], [1, 2, 3]]",
        [[0, 0, 0, 1, 2, 3]],
        [{"min": [0] * 3, "max": "1,2,3"}],
    ],
)
def test_a_box_can_be_written_in_any_usual_way(written):
    assert SafetySettings(keep_out=written).keep_out == ((0, 0, 0, 1, 2, 3),)


@pytest.mark.parametrize("written", ["0,0,0,1,2", "0,0,0,1,2,x", "1,0,0,0,2,3", "0,0,0,1,2,nan"])
def test_a_bad_box_is_refused(written):
    with pytest.raises(ValueError, match="keep_out"):
        SafetySettings(keep_out=written)
