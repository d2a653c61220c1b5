"""What every arm promises: each simulated body, and each driver against its emulator."""

import time
from contextlib import ExitStack

import numpy as np
import pytest

from tests.support.arms import EmulatedArm, eventually, simulated
from twin import registry
from twin.control.arm_model import Unreachable
from twin.control.arm_supervisor import ArmSupervisor
from twin.control.robot import ArmState
from twin.errors import DeviceFault, SafetyStop, TwinError
from twin.settings.control import SafetySettings
from twin.settings.loading import load_settings
from twin.settings.needs import robots_for
from twin.timing import STEP_SECONDS

ARMS = robots_for({"needs": "arm gripper"})
# Two of an AX-18A's ticks.
CLOSE = 0.011


class Subject:
    """An arm, a way to let one step pass, and the truth about its joints."""

    def __init__(self, stack, robot, through_driver):
        if through_driver:
            if robot == "ax18a":
                pytest.importorskip("dynamixel_sdk")
            self.bench = bench = EmulatedArm(stack, robot)
            self.arm, self.model, self.truth = bench.connect(), bench.model, bench.joints
            self.step = lambda: time.sleep(STEP_SECONDS)
        else:
            self.arm = body = simulated(stack, robot)[0]
            self.model, self.step = body.model, body.world.step
            self.truth = lambda: body.read().joints

    def run(self, steps, goal=None):
        for _ in range(steps):
            if goal:
                self.arm.command(goal)
            self.step()
            state = self.arm.read()
        return state

    def reach(self, goal):
        for _ in range(200):
            state = self.run(1, goal)
            errors = *(state.joints - goal.joints), *(self.truth() - goal.joints)
            if np.abs(errors).max() < CLOSE and abs(state.gripper - goal.gripper) < 0.06:
                return
        pytest.fail(f"The arm is at {state}, not at {goal}.")


@pytest.fixture(scope="module", params=ARMS)
def robot(request):
    return request.param


@pytest.fixture(scope="module", params=["body", pytest.param("driver", marks=pytest.mark.realtime)])
def connected(request, robot):
    """Shared by the tests, since a driver's process takes a while to start."""
    with ExitStack() as stack:
        subject = Subject(stack, robot, request.param == "driver")
        subject.at_first = subject.run(4)
        subject.arm.enable()
        subject.once_enabled = subject.run(4)
        yield subject


@pytest.fixture
def subject(connected):
    connected.arm.enable()
    connected.reach(ArmState(connected.model.home, 0))
    return connected


def test_all_three_arms_are_covered():
    assert {"ax18a", "kinova_gen3", "kuka_iiwa7"} <= set(ARMS)


def test_connecting_and_enabling_move_nothing(connected):
    for state in (connected.at_first, connected.once_enabled):
        np.testing.assert_allclose(state.joints, connected.model.home, atol=CLOSE)
        assert 0 <= state.gripper < 0.06


def test_every_joint_and_the_gripper_go_where_they_are_sent(subject):
    home = subject.model.home
    subject.reach(ArmState(home + np.linspace(0.04, 0.1, len(home)), 1))


def test_a_far_goal_is_approached_within_the_speed_limits_until_a_hold(subject):
    home, start = subject.model.home, time.monotonic()
    subject.run(8, ArmState(home - np.eye(len(home))[0], 0))
    moved = (home - subject.truth())[0]
    seconds = max(time.monotonic() - start, 8 * STEP_SECONDS)
    assert 0 < moved < subject.model.joint_speeds[0] * seconds + 2 * CLOSE
    subject.arm.hold()
    subject.run(12)
    held = subject.truth()
    subject.arm.hold()
    subject.run(4)
    np.testing.assert_allclose(subject.truth(), held, atol=CLOSE)
    assert held[0] > home[0] - 0.95


def test_a_hold_keeps_the_grip(subject):
    subject.reach(ArmState(subject.model.home, 1))
    subject.arm.hold()
    assert subject.run(6).gripper > 0.9


def test_the_supervisor_moves_the_tool_along_a_line(subject):
    # No motion is taken while the fingers are still opening after the last test.
    home = ArmState(subject.model.home, 0)
    eventually(lambda: not subject.run(1, home).gripping)
    supervisor = ArmSupervisor(subject.arm, subject.model, SafetySettings())
    supervisor.arm()
    start = supervisor.observe()["tool_goal"]
    for push in [-0.3] * 8 + [0] * 24:  # The Gen3 takes a while to get there.
        supervisor.move(np.array([0, 0, push, 0]))
        subject.step()
        supervisor.observe()
    subject.reach(supervisor.goal)
    drop = 8 * STEP_SECONDS * 0.3 * subject.model.tool_speed
    np.testing.assert_allclose(supervisor.observe()["tool"], start - [0, 0, drop], atol=0.012)


@pytest.mark.realtime
def test_a_driver_refuses_bad_commands_reports_silence_and_closes_twice(robot):
    with ExitStack() as stack:
        subject = Subject(stack, robot, through_driver=True)
        arm, home = subject.arm, subject.model.home
        with pytest.raises(SafetyStop, match="before it was enabled"):
            arm.command(ArmState(home + 0.1, 0))
        arm.enable()
        for bad in (ArmState(home * np.nan, 0), ArmState(home, np.inf)):
            with pytest.raises(SafetyStop, match="not finite"):
                arm.command(bad)
        subject.bench.inject("silent")
        with pytest.raises(DeviceFault):
            subject.run(200)
        arm.hold()
        arm.close()
        arm.close()
        arm.hold()
        np.testing.assert_allclose(subject.truth(), home, atol=CLOSE)


@pytest.mark.realtime
def test_a_driver_passes_the_public_checker(robot):
    if robot == "ax18a":
        pytest.importorskip("dynamixel_sdk")
    with ExitStack() as stack:
        assert len(EmulatedArm(stack, robot).check_driver()) == 11


def test_a_driver_has_no_default_address(robot):
    settings = load_settings({"robot": robot}).robot
    with pytest.raises(TwinError, match=r"robot\.address"):
        registry.load("driver", robot)(registry.load("robot", robot)(settings), settings)


def test_the_model_solves_within_its_limits_or_refuses(robot):
    model = registry.load("robot", robot)(load_settings({"robot": robot}).robot)
    solved = 0
    shares = np.random.default_rng(0).uniform((-0.2, -1, 0), (1.3, 1, 0.7), (150, 3))
    for tool in model.reach[1] * shares:
        try:
            joints = model.solve(tool, model.home)
        except Unreachable:
            continue
        solved += 1
        assert (model.lower <= joints).all() and (joints <= model.upper).all()
        np.testing.assert_allclose(model.tool_position(joints), tool, atol=1e-4)
    assert 5 < solved < 150
    for tool in ([np.nan, 0, 0], [np.inf, 0, 0], [0, 0, 0.2], [1e200, 0, 0]):
        with pytest.raises(Unreachable), np.errstate(all="ignore"):
            model.solve(np.array(tool), model.home)
