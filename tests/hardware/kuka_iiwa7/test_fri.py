"""FRI's client and emulator: each against the vendor client's bytes, then in lock-step."""

import select
import socket
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pytest

from hardware.kuka_iiwa7.emulator import PERIOD, FriEmulator
from hardware.kuka_iiwa7.motion import Follower
from hardware.kuka_iiwa7.protocol import Command, Monitoring, State
from hardware.kuka_iiwa7.session import Session
from hardware.kuka_iiwa7.settings import DriverSettings
from hardware.protobuf import Malformed
from robots.kuka_iiwa7.model import Iiwa7
from tests.support.arms import simulated
from twin.control.robot import ArmState
from twin.errors import TwinError
from twin.settings.loading import load_settings

MESSAGES = {
    "ready_1x": (
        "0a0908c2a29101106418001216080710002802280228022802280228022802300238001a9a010a3f"
        "09000000000000000009000000000000e03f09000000000000000009000000000000f0bf09000000"
        "000000000009000000000000e83f0900000000000000001a3f090000000000000000090000000000"
        "00e03f09000000000000000009000000000000f0bf09000000000000000009000000000000e83f09"
        "000000000000d03f420f0a07472e436c6f73651000180120007a0508e8071000220808021003180a"
        "2001"
    ),
    "ready_2x": (
        "0a0908c2a29101106418001216080710002802280228022802280228022802300238001a590a3f09"
        "000000000000000009000000000000e03f09000000000000000009000000000000f0bf0900000000"
        "0000000009000000000000e83f090000000000000000420f0a07472e436c6f73651000180120007a"
        "0508e8071000220808021003180a2001"
    ),
    "wait": (
        "0a0908c2a29101106518001216080710002802280228022802280228022802300238001a590a3f09"
        "000000000000000009000000000000e03f09000000000000000009000000000000f0bf0900000000"
        "0000000009000000000000e83f090000000000000000420f0a07472e436c6f73651000180120007a"
        "0508e8071000220808031003180a20012a4e0a3f09000000000000000009000000000000e03f0900"
        "0000000000000009000000000000f0bf09000000000000000009000000000000e83f090000000000"
        "00c03f5001580161000000000000f03f"
    ),
    "active": (
        "0a0908c2a29101106618011216080710002802280228022802280228022802300238001a590a3f09"
        "000000000000000009000000000000e03f09000000000000000009000000000000f0bf0900000000"
        "0000000009000000000000e83f090000000000000000420f0a07472e436c6f73651000180120007a"
        "0508e8071000220808041003180a20012a4e0a3f09000000000000000009000000000000e03f0900"
        "0000000000000009000000000000f0bf09000000000000000009000000000000e83f090000000000"
        "00c03f5001580161000000000000f03f"
    ),
}
REPLIES = {
    "ready_1x": (
        "0a080881800d1000186412410a3f09000000000000000009000000000000e03f0900000000000000"
        "0009000000000000f0bf09000000000000000009000000000000e83f09000000000000d03f"
    ),
    "ready_2x": "0a080881800d10001864",
    "wait": (
        "0a080881800d1001186512410a3f09000000000000000009000000000000e03f0900000000000000"
        "0009000000000000f0bf09000000000000000009000000000000e83f09000000000000c03f"
    ),
    "active": (
        "0a080881800d1002186612520a3f09000000000000503f09000000000000e03f0900000000000000"
        "0009000000000000f0bf09000000000000000009000000000000e83f09000000000000c03f2a0f0a"
        "07472e436c6f7365100018012001"
    ),
}
# What version 2.7 puts before and after each message, and each reply.
WRAPPING = {
    "ready_2x": (("88000000", "28d41aea"), ("0a000000", "ba1a09cc")),
    "wait": (("d8000000", "47bfb640"), ("4d000000", "bc932100")),
    "active": (("d8000000", "8de84ad8"), ("5e000000", "61b38829")),
}
SIX = (0, 0.5, 0, -1, 0, 0.75)
TARGET = (1 / 1024, *SIX[1:], 0.125)
COMMON = {"measured": (*SIX, 0), "outputs": {"G.Close": False}, "time_ns": 1000 * 10**9}
MEANINGS = {
    "ready_1x": Monitoring(100, 0, State.MONITORING_READY, commanded=(*SIX, 0.25), **COMMON),
    "ready_2x": Monitoring(100, 0, State.MONITORING_READY, **COMMON),
    "wait": Monitoring(101, 0, State.COMMANDING_WAIT, interpolated=(*SIX, 0.125), **COMMON),
    "active": Monitoring(102, 1, State.COMMANDING_ACTIVE, interpolated=(*SIX, 0.125), **COMMON),
}
MODEL = Iiwa7(DriverSettings())
ASIDE = ArmState(MODEL.home + np.eye(7)[0], 0)


def vectors(name, version):
    around = WRAPPING[name] if version == "2.7" else (("", ""), ("", ""))
    middles = MESSAGES[name], REPLIES[name]
    return [bytes.fromhex(a + middle + b) for (a, b), middle in zip(around, middles, strict=True)]


def names_in(version):
    return "ready_1x" if version < "2" else "ready_2x", "wait", "active"


@pytest.mark.parametrize("version", ["1.15", "2.5", "2.7"])
def test_the_client_replies_as_the_vendors_does(version, monkeypatch):
    # The vendor's client steps at once, where ours would limit the acceleration.
    monkeypatch.setattr(Follower, "step", lambda self, seconds: np.array(TARGET))
    session = Session(MODEL, DriverSettings(gripper_output="G.Close"))
    for name in names_in(version):
        message, reply = vectors(name, version)
        if name == "active":
            session.enabled = True
            session.aim(ArmState(np.array(TARGET), 1), 0)
        assert session.answer(Monitoring.decode(message, version), 0).encode(version) == reply


@pytest.mark.parametrize("version", ["1.15", "2.5", "2.7"])
def test_the_emulators_side_of_the_codec_matches(version):
    for name in names_in(version):
        assert MEANINGS[name].encode(version) == vectors(name, version)[0]
    reply = Command.decode(vectors("active", version)[1], version)
    assert reply == Command(2, 102, TARGET, {"G.Close": True})


def test_spoilt_datagrams_are_refused():
    message, reply = vectors("active", "2.7")
    flipped = [message[:at] + bytes([message[at] ^ 4]) + message[at + 1 :] for at in range(224)]
    unmeasured = replace(MEANINGS["wait"], measured=(np.nan,) * 7).encode("2.7")
    for datagram in (*flipped, message[:-1], message[4:-4], reply, unmeasured, b""):
        with pytest.raises(Malformed):
            Monitoring.decode(datagram, "2.7")


def test_the_multiplier_idleness_and_the_wrap_of_the_sequence():
    session, ready = Session(MODEL, DriverSettings()), replace(MEANINGS["ready_2x"], multiplier=2)
    sequences = (2**32 - 2, 2**32 - 1, 0, 1)
    replies = [session.answer(replace(ready, sequence=number), 0) for number in sequences]
    assert replies == [None, Command(0, 2**32 - 1), None, Command(1, 1)]
    assert not session.answer(replace(ready, sequence=2, multiplier=1, state=State.IDLE), 0)


def test_another_command_mode_is_not_answered():
    session = Session(MODEL, DriverSettings())
    assert not session.answer(replace(MEANINGS["wait"], command_mode=3), 0)
    assert "POSITION" in session.obstacle(0)


def test_an_interpolator_far_from_the_arm_is_not_echoed():
    session = Session(MODEL, DriverSettings())
    assert session.answer(replace(MEANINGS["wait"], interpolated=(0,) * 7), 0).position == (*SIX, 0)
    assert "not the arm's" in session.obstacle(0)


@pytest.mark.parametrize(
    ("modes", "said"),
    [
        ("30003800", "operation mode T1"),
        ("30013800", "operation mode T2"),
        ("30023801", "position control"),
        ("30023802", "position control"),
        ("30023803", "position control"),
        ("40004000", None),  # Both are left out.
    ],
)
def test_the_operation_and_control_modes_are_checked(modes, said):
    message = bytes.fromhex(MESSAGES["active"].replace("30023800", modes))
    session = Session(MODEL, DriverSettings())
    assert session.answer(Monitoring.decode(message, "2.5"), 0)
    assert said in session.obstacle(0) if said else session.obstacle(0) is None


def test_versions_come_from_yaml_numbers_and_old_ones_have_no_outputs():
    assert (
        load_settings({"robot": "kuka_iiwa7", "robot.fri_version": 2.7}).robot.fri_version == "2.7"
    )
    with pytest.raises(TwinError, match="no outputs"):
        load_settings(
            {"robot": {"name": "kuka_iiwa7", "fri_version": 1.11, "gripper_output": "G.C"}}
        )


class LockStep:
    """The emulator and a session take turns over UDP, on a clock that counts cycles."""

    def __init__(self, stack, **values):
        self.body, settings = simulated(stack, "kuka_iiwa7", **values)
        self.emulator = stack.enter_context(closing(FriEmulator(self.body, settings)))
        self.emulator.patience, self.version, self.now = 6, settings.fri_version, 0
        given = self.emulator.driver_settings | {"timeout": 0.1}
        self.session = Session(MODEL, settings.model_copy(update=given))
        self.socket = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        self.socket.bind((self.emulator.address, given["port"]))
        self.tamper = lambda reply: reply

    def run(self, cycles, goal=None):
        for _ in range(cycles):
            self.now += PERIOD
            if goal:
                self.session.aim(goal, self.now)
            self.emulator.cycle()
            while select.select([self.socket], [], [], 0)[0]:
                self._answer(*self.socket.recvfrom(1500))
            self.session.watch(self.now)
            self.emulator.listen()
            self.body.world.advance(3)
        return self.body.read().joints

    def _answer(self, datagram, sender):
        try:
            reply = self.session.answer(Monitoring.decode(datagram, self.version), self.now)
        except Malformed:
            return
        if reply:
            self.socket.sendto(self.tamper(reply).encode(self.version), sender)

    def start(self):
        self.run(16)
        assert self.session.obstacle(self.now) is None
        self.session.enabled = True
        return self


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def moving(stack):
    pair = LockStep(stack).start()
    assert pair.run(12, ASIDE)[0] > 0.03
    return pair


@pytest.mark.parametrize("version", ["1.11", "1.16", "2.5", "2.7"])
def test_every_version_moves_the_arm(stack, version):
    pair = LockStep(stack, fri_version=version).start()
    goal = ArmState(MODEL.home + 0.05, 0)
    np.testing.assert_allclose(pair.run(40, goal), goal.joints, atol=1e-3)


def test_the_gripper_output_follows_its_polarity(stack):
    pair = LockStep(stack, gripper_output="Tool.Open", gripper_closes_on=False).start()
    pair.run(70, ArmState(MODEL.home, 1))
    assert pair.session.latest.outputs == {"Tool.Open": False}
    assert pair.session.gripper == 1 and pair.body.read().gripper > 0.99


def test_arming_again_while_the_gripper_closes_does_not_open_it(stack):
    pair = LockStep(stack).start()
    pair.run(10, ArmState(MODEL.home, 1))
    measured = ArmState(MODEL.home, pair.session.gripper)
    assert 0 < measured.gripper < 0.5
    pair.session.enable()
    pair.run(10, measured)
    assert pair.session.latest.outputs == {"Gripper.Close": True}
    pair.run(3, ArmState(MODEL.home, 0))
    assert pair.session.latest.outputs == {"Gripper.Close": False}


def test_in_t1_the_arm_keeps_to_the_reduced_speed(stack):
    pair = LockStep(stack, operation_mode="T1").start()
    moved = pair.run(60, ArmState(MODEL.home + np.array([1, -1, 0, 1, 0, 1, 0]), 0)) - MODEL.home
    assert moved[0] > 0.05 and not pair.emulator.aborts


def test_the_emulator_wants_the_interpolators_position_echoed(stack):
    pair = LockStep(stack)
    pair.tamper = lambda reply: replace(reply, position=pair.session.latest.measured)
    pair.run(30)
    assert pair.emulator.state == State.COMMANDING_WAIT


def test_the_emulator_aborts_on_a_jump(moving):
    moving.tamper = lambda reply: replace(reply, position=tuple(ASIDE.joints))
    assert moving.run(3)[0] < 0.2
    assert moving.emulator.aborts == ["a step above the speed limit"]


@pytest.mark.parametrize("fault", ["silent", "deaf", "late", "repeated", "corrupt"])
def test_a_few_bad_packets_do_not_disturb_the_motion(moving, fault):
    moving.emulator.inject(fault, 3)
    np.testing.assert_allclose(moving.run(100, ASIDE), ASIDE.joints, atol=2e-3)
    assert not moving.emulator.aborts and not moving.session.fault


def test_a_repeated_or_overtaken_message_is_not_answered(moving):
    latest = moving.session.latest
    for message in (latest, replace(latest, sequence=latest.sequence - 2)):
        assert not moving.session.answer(message, moving.now)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("silent", "sent nothing"),
        ("late", "sent nothing"),
        ("corrupt", "sent nothing"),
        ("deaf", "MONITORING_WAIT"),
        ("safety_stop", "safety stop"),
    ],
)
def test_a_lasting_fault_ends_in_a_hold_that_outlasts_reconnection(moving, fault, said):
    moving.emulator.inject(fault, 20)
    held = moving.run(20, ASIDE)
    assert said in moving.session.fault and held[0] < 0.15
    np.testing.assert_allclose(moving.run(30, ASIDE), held, atol=1e-3)
    assert moving.emulator.state == State.COMMANDING_ACTIVE
    moving.session.enabled = True
    np.testing.assert_allclose(moving.run(10), held, atol=1e-3)
    assert moving.run(20, ASIDE)[0] > held[0] + 0.05


@pytest.mark.parametrize(("fault", "said"), [("t1", "T1"), ("impedance", "position control")])
def test_a_change_of_mode_in_mid_motion_is_a_fault(moving, fault, said):
    moving.emulator.inject(fault)
    held = moving.run(40, ASIDE)
    assert said in moving.session.fault and held[0] < 0.2
    np.testing.assert_allclose(moving.run(10, ASIDE), held, atol=1e-3)


def test_a_stale_goal_is_given_up_while_the_replies_go_on(moving):
    halted = moving.run(40)
    np.testing.assert_allclose(moving.run(20), halted, atol=1e-4)
    assert halted[0] < 0.6 and not moving.emulator.aborts
