"""The driver on an emulator that ticks, has soft limits and lets speeds cancel the gripper."""

import socket
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from hardware.kinova_gen3 import emulator
from hardware.kinova_gen3.link import KortexLink
from hardware.kinova_gen3.protocol import Call
from tests.support.arms import EmulatedArm
from twin.control.robot import ArmState, JointLimits
from twin.errors import DeviceFault
from twin.timing import STEP_SECONDS

pytestmark = pytest.mark.realtime


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield EmulatedArm(stack, "kinova_gen3")


def link(bench, **changes):
    made = KortexLink(bench.model, bench.reach(**changes), "127.0.0.1", "")
    made.enable()
    return bench.stack.enter_context(closing(made))


def step(arm, joints, gripper):
    arm.command(ArmState(joints, gripper))
    time.sleep(STEP_SECONDS)
    return arm.read()


def until(arm, joints, gripper, done=lambda state: not state.gripping):
    for _ in range(400):
        if done(state := step(arm, joints, gripper)):
            return state
    pytest.fail("It never happened.")


def test_the_arms_own_limits_reach_the_parent(bench):
    bench.emulator.arm.limits = JointLimits(np.linspace(0.2, 0.8, 7), np.full(7, 0.5))
    limits = bench.connect().limits
    np.testing.assert_allclose(limits.speeds, np.linspace(0.2, 0.8, 7), rtol=1e-6)
    np.testing.assert_allclose(limits.accelerations, 0.5, rtol=1e-6)


def test_no_step_waits_for_the_arms_tick(bench, monkeypatch):
    arm = link(bench, timeout=2)
    monkeypatch.setattr(emulator, "TICK_SECONDS", 1000)
    time.sleep(0.1)
    with bench.turn:
        bench.emulator.calls.clear()
    for _ in range(4):
        step(arm, bench.model.home + 0.1, 0)
    assert set(bench.emulator.calls) - {Call.KEEP_ALIVE} == {Call.FEEDBACK}


def test_without_udp_the_feedback_comes_over_tcp(bench, caplog, monkeypatch):
    monkeypatch.setattr("hardware.kinova_gen3.client.PATIENT_SECONDS", 1)
    deaf = bench.stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    deaf.bind(("127.0.0.1", 0))
    arm, goal = link(bench, feedback_port=deaf.getsockname()[1]), bench.model.home + 0.03
    until(arm, goal, 0, lambda state: np.abs(state.joints - goal).max() < 1e-3)
    assert "robot.feedback_port" in caplog.text


def test_the_gripper_is_sent_once_when_the_arm_has_stopped(bench):
    arm, home = link(bench), bench.model.home
    for count in range(1, 25):
        goal = home + 0.002 * min(count, 10)
        assert step(arm, goal, count / 24).gripping
    state = until(arm, goal, 1)
    assert state.gripper > 0.98 and np.abs(state.joints - goal).max() < 2e-3
    calls = [
        call for call in list(bench.emulator.calls) if call not in (Call.FEEDBACK, Call.KEEP_ALIVE)
    ]
    assert calls[-2:] == [Call.STOP, Call.GRIPPER] and calls.count(Call.GRIPPER) == 1


def test_speeds_wait_until_the_fingers_have_settled(bench):
    arm, home = link(bench), bench.model.home
    until(arm, home, 1, lambda state: state.gripper > 0.1)
    assert until(arm, home + 0.05, 1).gripper > 0.98
    until(arm, home + 0.05, 1, lambda state: state.joints[0] > 0.01)


def test_fingers_stall_on_an_object_and_keep_it_through_a_hold_and_arming(bench):
    arm, home = link(bench), bench.model.home
    with bench.turn:
        place = bench.model.tool_position(home) + np.array([0, 0, 0.015])
        bench.body.world.add_box((0.04, 0.04, 0.02), place, (1, 0, 0))
    held = until(arm, home, 1).gripper
    assert 0.4 < held < 0.7
    arm.hold()
    before = arm.read().gripper
    arm.enable()
    assert not any(step(arm, home, before).gripping for _ in range(5))
    assert list(bench.emulator.calls).count(Call.GRIPPER) == 1
    with bench.turn:
        assert abs(bench.body.measure("left_finger")[2]) > 0.9 * bench.model.finger_effort
    assert until(arm, home, 0).gripper < 0.02


def test_a_gripper_that_does_not_open_is_a_fault(bench):
    arm, home = link(bench), bench.model.home
    until(arm, home, 0.3)
    bench.emulator.arm.gripper_locked = True
    with pytest.raises(DeviceFault, match="gripper that did not open"):
        until(arm, home, 0)


def test_arming_waits_for_an_arm_that_is_still_braking(bench):
    arm = link(bench)
    until(arm, bench.model.home + np.eye(7)[0], 0, lambda state: state.joints[0] > 0.08)
    arm.hold()
    arm.enable()
    assert np.abs(arm.read().joints - bench.at_rest()).max() < 2e-3
