"""The driver against the emulator."""

import threading
import time
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest

pytest.importorskip("dynamixel_sdk")

from hardware.ax18a.driver import AX18ADriver
from hardware.ax18a.emulator import BusEmulator
from hardware.ax18a.protocol import SPEED_UNIT, TICK, Register, word
from hardware.ax18a.servos import JOINTS, servos_of
from hardware.ax18a.settings import DriverSettings
from robots.ax18a.model import AX18A, FINGER_CLOSED, FINGER_OPEN
from tests.support.ax18a import Joints
from twin.control.robot import ArmState
from twin.errors import DeviceFault, SafetyStop, TwinError
from twin.settings.loading import dump_settings, load_settings
from twin.sim.arm import SimArm
from twin.sim.world import World

pytestmark = pytest.mark.realtime


class Bench:
    """An emulator that is served by a thread, and drivers on its port."""

    def __init__(self, stack, body=None, **wiring):
        self.stack, self.wiring = stack, wiring
        self.body = body or Joints()
        self.model = AX18A(DriverSettings())
        self.emulator = stack.enter_context(
            closing(BusEmulator(self.body, DriverSettings(**wiring)))
        )
        self.turn, self.done = threading.Lock(), threading.Event()
        thread = threading.Thread(target=self.serve)
        thread.start()
        stack.callback(thread.join)
        stack.callback(self.done.set)

    def serve(self):
        while not self.done.wait(0.0002):
            with self.turn:
                self.emulator.poll(0)

    @contextmanager
    def settled(self):
        """Everything sent so far has been served, and nothing more is until the block ends."""
        with self.turn:
            self.emulator.poll(0.002)
            yield self.emulator

    def inject(self, *fault):
        with self.settled():
            self.emulator.inject(*fault)

    def sent(self):
        with self.settled():
            packets = [packet for _, packet in self.emulator.received]
            self.emulator.received.clear()
        return packets

    def driven(self, joint):
        with self.settled():
            return self.body.driven[joint]

    def connect(self, enable=True, **changes):
        settings = DriverSettings(address=self.emulator.address, **self.wiring | changes)
        arm = self.stack.enter_context(closing(AX18ADriver(self.model, settings)))
        if enable:
            arm.enable()
        return arm


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def bench(stack):
    return Bench(stack)


def read_for(arm, steps):
    return [arm.read() for _ in range(steps)][-1]


def test_pairs_mirror_exactly_and_angles_survive_the_round_trip():
    settings = DriverSettings(zero_offsets={"shoulder": 7}, pair_offsets={"shoulder": -4})
    leader, mirror = [servo for servo in servos_of(settings) if servo.joint == "shoulder"]
    assert (leader.id, mirror.id, leader.tick(0), leader.tick(1.97)) == (2, 3, 519, 134)
    for angle in np.random.default_rng(0).uniform(-1, 1.9, 200):
        assert mirror.tick(angle) == 1023 - leader.tick(angle) - 4
        assert mirror.angle(mirror.tick(angle)) == pytest.approx(angle, abs=TICK / 2)


def test_connecting_reading_and_holding_write_nothing_until_enabled(bench):
    bench.body.state["elbow"] = (-1.0, 0, 0)
    arm = bench.connect(enable=False)
    assert arm.read().joints == pytest.approx([0, 0, -1, 0], abs=TICK)
    arm.hold()
    with pytest.raises(SafetyStop):
        arm.command(arm.read())
    assert {packet[4] for packet in bench.sent()} == {1, 2}

    bench.body.state["elbow"] = (-1.95, 0, 0)  # It sags past its limit before being enabled.
    arm.enable()
    arm.command(arm.read())
    assert bench.driven("elbow")[0] == pytest.approx(-1.95, abs=TICK)
    assert bench.driven("left_finger")[2] == pytest.approx(0.1, abs=0.002)


def test_goals_keep_to_the_limits_and_speeds_are_never_zero(bench):
    bench.emulator.servos[1].store(Register.HIGHEST_GOAL, 600)
    arm = bench.connect()
    bench.sent()
    for _ in range(110):
        arm.command(ArmState(np.full(4, 9.0), 5.0))
    speeds = {word(packet, at) for packet in bench.sent() for at in range(10, 47, 5)}
    assert min(speeds) > 0
    assert max(speeds) <= np.ceil(bench.model.joint_speeds.max() / SPEED_UNIT)
    goals = [bench.driven(joint)[0] for joint in JOINTS]
    limits = [88 * TICK, *bench.model.upper[1:], FINGER_CLOSED, -FINGER_CLOSED]
    assert goals == pytest.approx(limits, abs=TICK)
    with pytest.raises(SafetyStop, match="finite"):
        arm.command(ArmState(np.zeros(4), np.nan))


def test_holding_is_one_packet_that_stops_where_the_arm_is_and_keeps_the_grip(bench):
    arm = bench.connect()
    for _ in range(40):
        arm.command(ArmState(np.full(4, 0.5), 1.0))
    bench.body.state["pan"] = (0.2, 0, 0)
    read_for(arm, 12)
    bench.inject("silent")
    bench.sent()
    arm.hold()
    assert [packet[4:7].hex() for packet in bench.sent()] == ["831e04"]
    assert bench.driven("pan")[0] == pytest.approx(0.2, abs=TICK)
    assert bench.driven("left_finger")[0] == pytest.approx(FINGER_CLOSED, abs=TICK)
    assert all(bench.driven(joint)[2] > 0 for joint in JOINTS)


@pytest.mark.parametrize("fault", ["silent", "corrupt", "late", "short"])
def test_a_bad_reply_is_retried_and_a_run_of_them_is_a_fault(bench, fault):
    arm = bench.connect()
    bench.inject(f"{fault}:1", 1)
    bench.body.state["pan"] = (0.3, 0, 0)
    pans = [arm.read().joints[0] for _ in range(12)]
    assert set(np.round(pans, 2)) <= {0, 0.3}
    assert pans[-1] == pytest.approx(0.3, abs=TICK)
    bench.inject(f"{fault}:5")
    with pytest.raises(DeviceFault, match=f"{bench.emulator.address} at 1000000 baud, servo id 5"):
        read_for(arm, 40)


def test_an_adapter_that_echoes_works(bench):
    bench.inject("echo")
    arm = bench.connect()
    arm.command(arm.read())
    assert read_for(arm, 8).joints == pytest.approx(0)


@pytest.mark.parametrize(
    ("fault", "words_"),
    [("overload:3", "id 3 .* overloaded"), ("overheat:8", "id 8 .* 20 min"), ("unplugged", "USB")],
)
def test_alarms_and_a_pulled_plug_are_faults_and_holding_still_does_not_raise(bench, fault, words_):
    arm = bench.connect()
    bench.inject(fault)
    with pytest.raises(DeviceFault, match=words_):
        read_for(arm, 16)
    arm.hold()
    arm.close()
    arm.hold()


@pytest.mark.parametrize(
    ("register", "value", "complaint"),
    [(0, 12, "model 12"), (8, 0, "wheel mode"), (34, 0, "shut down")],
)
def test_an_unfit_servo_is_refused(bench, register, value, complaint):
    bench.emulator.servos[4].store(register, value)
    with pytest.raises(TwinError, match=f"id 4 .*{complaint}") as error:
        bench.connect()
    assert error.value.exit_status == 2


@pytest.mark.parametrize("fault", ["reads_only:4", "pings_only:4"])
def test_a_servo_that_acknowledges_no_writes_is_refused_on_connecting(bench, fault):
    bench.inject(fault)
    with pytest.raises(TwinError, match=r"id 4 .*Status Return Level to 2") as error:
        bench.connect(enable=False)
    assert error.value.exit_status == 2


def test_a_bus_too_slow_for_a_step_is_refused_and_the_next_rate_works(stack):
    slow = Bench(stack, baud=19_200)
    with pytest.raises(TwinError, match=r"19200 baud.*robot\.baud"):
        slow.connect()
    assert not slow.sent()
    bench = Bench(stack, baud=57_600)
    arm, began = bench.connect(), time.monotonic()
    bench.body.state["pan"] = (0.3, 0, 0)
    for _ in range(12):
        arm.command(ArmState(np.zeros(4), 0))
        state = arm.read()
    assert state.joints[0] == pytest.approx(0.3, abs=TICK)
    assert time.monotonic() - began > 12 * 48 * 10 / 57_600  # The wire took its time.


@pytest.mark.parametrize("fault", ["brown_out", "brown_out:7", "brown_out:3"])
def test_a_brown_out_is_a_fault_that_leaves_the_fingers_gentle(bench, fault):
    arm, closed = bench.connect(), ArmState(np.zeros(4), 1.0)
    bench.inject(fault)
    with pytest.raises(DeviceFault, match="brown-out"):
        for _ in range(16):
            arm.command(closed)
            arm.read()
    with pytest.raises(SafetyStop):
        arm.command(closed)
    arm.hold()
    assert [bench.driven(joint)[2] for joint in JOINTS[-2:]] == pytest.approx([0.1] * 2, abs=0.002)
    arm.enable()
    arm.command(read_for(arm, 16))


def test_a_stop_for_silence_does_not_close_fingers_that_have_restarted(bench):
    arm = bench.connect()
    arm.command(ArmState(np.zeros(4), 1.0))
    bench.inject("silent")
    with pytest.raises(DeviceFault):
        read_for(arm, 16)
    bench.inject("brown_out")
    arm.hold()
    assert bench.driven("left_finger")[2] == 0 < bench.driven("shoulder")[2]


def test_a_shutdown_whose_alarm_has_passed_is_noticed_and_never_cleared(bench):
    arm = bench.connect()
    with bench.settled() as emulator:
        emulator.servos[8].store(Register.TORQUE_LIMIT, 0)
    for attempt in (lambda: read_for(arm, 16), arm.enable):
        with pytest.raises(DeviceFault, match=r"id 8 .*shut down"):
            attempt()
    assert word(bench.emulator.servos[8].table, Register.TORQUE_LIMIT) == 0


@pytest.mark.parametrize("reconnect", [False, True])
def test_arming_again_keeps_squeezing_until_the_gripper_is_opened(bench, reconnect):
    arm = bench.connect()
    for _ in range(40):
        arm.command(ArmState(np.zeros(4), 1.0))
    bench.body.state |= {"left_finger": (-0.1, 0, 0), "right_finger": (0.1, 0, 0)}
    arm.hold()
    if reconnect:
        arm.close()
        arm = bench.connect(enable=False)
    measured = read_for(arm, 16)
    assert 0.5 < measured.gripper < 0.6
    arm.enable()
    for _ in range(20):
        assert bench.driven("left_finger")[0] == pytest.approx(FINGER_CLOSED, abs=TICK)
        arm.command(measured)
    for _ in range(20):
        arm.command(ArmState(np.zeros(4), 0.4))
    assert bench.driven("left_finger")[0] == pytest.approx(0.4 * FINGER_CLOSED, abs=TICK)


def test_wrong_wiring_is_refused_with_the_fix(stack, tmp_path):
    bench = Bench(stack, pair_offsets={"elbow": 40})
    with pytest.raises(TwinError, match=r"add 40 to robot\.pair_offsets\.elbow"):
        bench.connect(pair_offsets={})
    with pytest.raises(TwinError, match=r"id 9 .*no reply.*robot\.ids"):
        bench.connect(ids={"pan": 9})
    bench.connect()
    with pytest.raises(TwinError, match="other program"):
        bench.connect()
    for address in (None, str(tmp_path / "absent")):
        with pytest.raises(TwinError, match=r"robot\.address"):
            AX18ADriver(bench.model, DriverSettings(address=address))


def test_a_gripper_with_one_servo_closes_both_fingers(stack):
    settings = load_settings({"robot": "ax18a", "robot.ids.left_finger": "none"})
    dumped = dump_settings(settings)["robot"]
    assert load_settings({"robot": dumped}).robot == settings.robot
    bench = Bench(stack, ids=settings.robot.ids)
    bench.body.state["right_finger"] = (-FINGER_OPEN, 0, 0)
    arm = bench.connect()
    assert arm.read().gripper == pytest.approx(0, abs=0.02)
    for _ in range(60):
        arm.command(ArmState(np.zeros(4), 1.0))
    assert bench.driven("left_finger")[0] == pytest.approx(FINGER_CLOSED, abs=TICK)


@pytest.mark.parametrize(
    "bad",
    ["ids.pan=2", "ids.pan=none", "ids.wrist=9", "signs.pan=0", "baud=7", "pair_offsets.pan=1"],
)
def test_impossible_wiring_is_refused_in_the_settings(bad):
    key, value = bad.split("=")
    with pytest.raises(TwinError, match=f"robot.{key.partition('.')[0]}"):
        load_settings({"robot": "ax18a", f"robot.{key}": value})


def test_a_simulated_arm_tracks_a_path_smoothly_through_the_bus(stack):
    world = stack.enter_context(closing(World()))
    body = SimArm(world, AX18A(DriverSettings()))
    bench = Bench(stack, body)
    arm = bench.connect()
    start = arm.read().joints
    path = start + np.outer(1 - np.cos(np.linspace(0, np.pi, 60)), [-0.4, -0.3, 0.3, 0.4])
    true, reported = [], []
    for goal in path:
        arm.command(ArmState(goal, 0.0))
        with bench.settled():
            world.step()
            true.append(body.read().joints)
        reported.append(arm.read().joints)
    assert np.abs(true - path).max() < 0.02
    assert np.abs(np.subtract(reported, true)).max() < 0.02
    assert np.abs(np.diff(true, 2, axis=0)).max() < 0.015
