"""The FRI driver with its process, on the wall clock."""

import signal
import socket
import time
from contextlib import ExitStack, closing
from types import SimpleNamespace

import numpy as np
import pytest

from hardware.kuka_iiwa7.driver import FriLink
from hardware.kuka_iiwa7.protocol import State
from tests.support.arms import EmulatedArm, eventually, has_ended
from twin import system
from twin.errors import DeviceFault, TwinError

pytestmark = pytest.mark.realtime


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield EmulatedArm(stack, "kuka_iiwa7")


def test_a_stalled_parent_leaves_the_arm_held_and_the_session_alive(bench):
    bench.emulator.patience = 50
    with bench.moving_parent() as (parent, _):
        parent.send_signal(signal.SIGSTOP)
        held = bench.at_rest()
        time.sleep(0.6)
        assert bench.emulator.state == State.COMMANDING_ACTIVE and not bench.emulator.aborts
        np.testing.assert_allclose(bench.joints(), held, atol=1e-3)
        assert held[0] < 1


def test_a_killed_parent_leaves_the_arm_held_and_no_process(bench):
    with bench.moving_parent() as (parent, child):
        parent.kill()
        eventually(lambda: has_ended(child))
        assert bench.at_rest()[0] < 1


def test_after_a_dropped_connection_the_arm_holds_until_it_is_enabled_again(bench):
    arm = bench.connect()
    arm.enable()
    bench.turn_base(arm, 8)
    bench.inject("silent")
    with pytest.raises(DeviceFault, match=r"iiwa at 127\.0\.0\.1 sent nothing"):
        bench.turn_base(arm, 400)
    eventually(lambda: bench.emulator.aborts)
    held = bench.at_rest()
    bench.inject("none")
    arm.enable()
    np.testing.assert_allclose(bench.at_rest(), held, atol=1e-3)
    bench.turn_base(arm, 10)
    eventually(lambda: bench.joints()[0] > held[0] + 0.01)


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"fri_version": "2.7", "connect_timeout": 0.4}, r"robot\.fri_version"),
        ({"gripper_output": "Hand.Shut"}, r"outputs are: Gripper\.Close"),
        ({"operation_mode": "T1"}, r"mode AUT, and robot\.operation_mode is T1"),
    ],
)
def test_a_wrong_setting_is_named(bench, changes, said):
    with pytest.raises(TwinError, match=said) as caught:
        FriLink(bench.model, bench.reach(**changes), "127.0.0.1")
    assert caught.value.exit_status == 2


def test_impedance_control_is_refused_on_connecting(bench):
    bench.inject("impedance")
    with pytest.raises(TwinError, match="position control") as caught:
        FriLink(bench.model, bench.reach(), "127.0.0.1")
    assert caught.value.exit_status == 2


def test_it_waits_while_the_application_asks_its_questions(bench, monkeypatch, capsys):
    """The clock runs 40 times as fast, and the first message comes after a minute on it."""
    bench.inject("silent")
    began = time.monotonic()

    def hurried():
        seconds = 40 * (time.monotonic() - began)
        if seconds > 60:
            bench.inject("none")
        return min(seconds, 60 + seconds / 40)

    hurrying = SimpleNamespace(now=hurried, readable=system.readable)
    monkeypatch.setattr("hardware.kuka_iiwa7.driver.system", hurrying)
    with closing(FriLink(bench.model, bench.reach(), "127.0.0.1")) as link:
        np.testing.assert_allclose(link.read().joints, bench.model.home, atol=1e-3)
    assert "answer its dialogs" in capsys.readouterr().err


def test_the_driver_reports_t1s_lower_speeds():
    with ExitStack() as stack:
        bench = EmulatedArm(stack, "kuka_iiwa7", operation_mode="T1")
        limits = bench.connect().limits
    np.testing.assert_allclose(limits.speeds, 0.1 * bench.model.joint_speeds)
    np.testing.assert_allclose(limits.accelerations, bench.model.joint_accelerations)


def test_messages_from_another_host_are_dropped(bench, monkeypatch):
    listener = bench.stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    listener.bind(("127.0.0.1", bench.reach().port))
    listener.setblocking(False)
    monkeypatch.setattr("hardware.kuka_iiwa7.driver._listen", lambda host, port: listener)
    with pytest.raises(TwinError, match=r"Something sends from 127\.0\.0\.1"):
        FriLink(bench.model, bench.reach(connect_timeout=0.4), "the controller")
    assert bench.emulator.state == State.MONITORING_WAIT


def test_a_port_in_use_is_named(bench):
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", bench.reach().port))
        with pytest.raises(TwinError, match="no other FRI client"):
            FriLink(bench.model, bench.reach(), "127.0.0.1")
