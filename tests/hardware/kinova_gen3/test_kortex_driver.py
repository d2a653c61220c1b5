"""The Kortex driver against the emulator: every way to fail ends in a stop."""

import os
import signal
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

from hardware.camera.emulator import MjpegServer
from hardware.kinova_gen3.driver import KortexDriver
from hardware.kinova_gen3.emulator import LATE_SECONDS
from hardware.kinova_gen3.link import KortexLink
from hardware.kinova_gen3.protocol import Call
from hardware.kinova_gen3.settings import PASSWORD_VARIABLE
from hardware.remote_arm import STALE_SECONDS
from tests.support.arms import EmulatedArm, eventually, has_ended
from twin.cli.main import main
from twin.control.robot import ArmState
from twin.errors import DeviceFault, TwinError
from twin.settings.loading import load_settings

pytestmark = pytest.mark.realtime
SECRET = "made-up-pässword"


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    with ExitStack() as stack:
        yield EmulatedArm(stack, "kinova_gen3")


def link(bench, password="", **changes):
    """The driver's own half, without the process around it."""
    made = KortexLink(bench.model, bench.reach(**changes), "127.0.0.1", password)
    return bench.stack.enter_context(closing(made))


def moving_link(bench):
    arm = link(bench)
    arm.enable()
    bench.turn_base(arm, 10)
    return arm


def stopped(bench):
    return not bench.emulator.arm.speeds.any()


def test_a_stalled_parent_gets_a_stop_before_any_keep_alive(bench):
    with bench.moving_parent() as (parent, _):
        parent.send_signal(signal.SIGSTOP)
        eventually(lambda: list(bench.emulator.calls)[-2:] == [Call.KEEP_ALIVE] * 2)
        assert stopped(bench) and bench.at_rest()[0] < 1
    standing = False
    for call in list(bench.emulator.calls):
        assert not (standing and call == Call.KEEP_ALIVE)
        standing = call == Call.JOINT_SPEEDS or (standing and call != Call.STOP)


def test_a_killed_parent_gets_a_stop_and_leaves_no_process(bench):
    with bench.moving_parent() as (parent, child):
        parent.kill()
        eventually(lambda: has_ended(child))
    assert list(bench.emulator.calls)[-3:] == [Call.STOP, *[Call.CLOSE_SESSION] * 2]
    assert stopped(bench)


def test_when_both_processes_are_killed_the_arms_own_timeout_stops_it(bench):
    with bench.moving_parent() as (parent, child):
        while True:
            with bench.turn:
                if not stopped(bench):
                    os.kill(child, signal.SIGKILL)
                    parent.kill()
                    break
            time.sleep(0.005)
        eventually(lambda: stopped(bench))
    assert Call.CLOSE_SESSION not in bench.emulator.calls and bench.at_rest()[0] < 1.5


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        (("arm_fault",), "base A 0x10"),
        (("emergency_stop",), "base A 0x800000"),
        (("refuse", 1), r"method failed \(code 3, sub-code 1\)"),
        (("garbage",), "not Kortex"),
        (("dropped",), "dropped the connection"),
        (("silent",), "did not answer"),
    ],
)
def test_a_fault_in_mid_motion_is_named_and_ends_in_a_stop(bench, fault, said):
    arm = moving_link(bench)
    bench.inject(*fault)
    with pytest.raises(DeviceFault, match=said):
        bench.turn_base(arm, 100)  # No step waits for an answer, so the fault comes a little later.
    arm.command(ArmState(bench.model.home + 1, 0))
    eventually(lambda: stopped(bench))
    assert bench.joints()[0] < 0.6


@pytest.mark.parametrize("fault", ["split", "lossy"])
def test_split_frames_notifications_and_lost_datagrams_change_nothing(bench, fault):
    bench.inject(fault)
    moving_link(bench).hold()
    assert bench.at_rest()[0] > 0.005 and not bench.emulator.arm.fault_bank


def test_a_late_response_is_not_taken_for_the_next_one(bench):
    arm = link(bench)
    time.sleep(STALE_SECONDS)
    bench.inject("late")
    with pytest.raises(DeviceFault, match="did not answer"):
        arm.read()
    bench.inject("none")
    bench.put(bench.model.home + 0.2)
    time.sleep(LATE_SECONDS)
    np.testing.assert_allclose(arm.read().joints, bench.model.home + 0.2, atol=1e-3)


def test_a_fault_is_cleared_only_on_request(bench):
    bench.inject("arm_fault")
    with pytest.raises(TwinError, match=r"robot\.clear_faults=true") as caught:
        link(bench)
    assert caught.value.exit_status == 2 and bench.emulator.arm.fault_bank
    link(bench, clear_faults=True).enable()
    assert not bench.emulator.arm.fault_bank


def test_endless_joints_cross_180_and_360_degrees_the_short_way(bench):
    across = np.array([0.05, 0, 0.05, 0, 0, 0, 0])
    bench.put(bench.model.home - across)
    arm = link(bench)
    arm.enable()
    goal = bench.model.home + across
    for _ in range(200):
        joints = arm.read().joints
        assert np.abs(joints - bench.model.home).max() < 0.5
        if np.abs(joints - goal).max() < 0.005:
            return
        arm.command(ArmState(goal - 2 * np.pi * (across > 0), 0))
        time.sleep(0.025)
    pytest.fail("The joints did not arrive.")


def test_the_checklists_first_command_passes_and_moves_nothing(bench):
    line = f"robot=kinova_gen3 robot.address=127.0.0.1 robot.port={bench.reach().port}"
    assert main(["doctor", *line.split(), "robot.user=emulator", "robot.timeout=2"]) == 0
    assert not {Call.JOINT_SPEEDS, Call.GRIPPER} & set(bench.emulator.calls)


def test_a_wrong_login_is_named_without_the_password(bench):
    bench.emulator.login = "ada", "another"
    for user, said in (("ada", "wrong password"), ("bob", "unknown user")):
        with pytest.raises(TwinError, match=said) as caught:
            link(bench, SECRET, user=user)
        assert SECRET not in str(caught.value)


def test_there_is_no_default_login_and_no_setting_for_the_password(bench):
    with pytest.raises(TwinError, match=r"robot\.user"):
        bench.connect(user=None)
    with pytest.raises(TwinError, match=PASSWORD_VARIABLE):
        bench.connect(user="ada")
    for given in ({"robot.password": SECRET}, {"robot.address": f"ada:{SECRET}@127.0.0.1"}):
        with pytest.raises(TwinError) as caught:
            load_settings({"robot": "kinova_gen3", **given})
        assert SECRET not in str(caught.value)


def test_a_terminal_is_asked_for_the_password(bench, monkeypatch):
    bench.emulator.login = "ada", SECRET
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    monkeypatch.setattr("getpass.getpass", lambda prompt: SECRET)
    np.testing.assert_allclose(bench.connect(user="ada").read().joints, bench.model.home, atol=1e-3)


def test_the_password_reaches_no_file_and_no_output(bench, monkeypatch, tmp_path, capfd):
    bench.emulator.login = "ada", SECRET
    monkeypatch.setenv(PASSWORD_VARIABLE, SECRET)
    camera = bench.stack.enter_context(closing(MjpegServer()))
    camera.publish(np.zeros((480, 640, 3), np.uint8))
    # The run ends at a fault, so that error messages are searched too.
    monkeypatch.setattr(KortexDriver, "enable", lambda *_: bench.inject("arm_fault"))
    monkeypatch.setattr(KortexDriver, "command", lambda *_: None)
    line = (
        "run scenario=pick_place real --yes robot=kinova_gen3 robot.address=127.0.0.1 "
        f"robot.user=ada robot.port={bench.reach().port} robot.timeout=2 "
        f"camera.address={camera.address} eeg=synthetic decoder=oracle report=false"
    )
    assert main([*line.split(), f"out={tmp_path / 'run'}"]) == 3
    written = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert b"base A 0x10" in written and b"made-up" not in written
    assert "made-up" not in "".join(capfd.readouterr())
