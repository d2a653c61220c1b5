"""The driver and the emulator: each against packets from the SDK, then together."""

import os
import select
import threading
import time
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest

pytest.importorskip("dynamixel_sdk")

from hardware.ax18a.bus import Bus, MissedReply
from hardware.ax18a.driver import AX18ADriver
from hardware.ax18a.emulator import PACKET_GAP_SECONDS, BusEmulator
from hardware.ax18a.protocol import SPEED_UNIT, TICK, Alarm, Register, word, words
from hardware.ax18a.servos import JOINTS, servos_of
from hardware.ax18a.settings import DriverSettings
from robots.ax18a.model import AX18A, FINGER_CLOSED, FINGER_OPEN
from twin.control.robot import ArmState
from twin.errors import DeviceFault, SafetyStop, TwinError
from twin.settings.loading import dump_settings, load_settings
from twin.sim.arm import SimArm
from twin.sim.world import World

pytestmark = pytest.mark.realtime

VECTORS = {
    "ping": ("ffff010201fb", "ffff010200fc"),
    "model": ("ffff0104020002f6", "ffff0104001200e8"),
    "position": ("ffff0104022402d2", "ffff0104000002f8"),
    "overload": ("ffff0104022402d2", "ffff0104200002d8"),
    "corrupt": ("ffff0104022402d2", "ffff0104000002f9"),
    "block": ("ffff0204022408cb", "ffff020a0000026404c800782821"),
    "torque_on": ("ffff0104031801de", "ffff010200fc"),
    "goal": ("ffff0105031e0002d6", "ffff010200fc"),
    "limit": ("ffff02050322d703f9", "ffff020200fb"),
    "sync_goals": ("fffffe0e831e04 0290016400 036f026400 7f", ""),
    "sync_off": ("fffffe08831801 0200 0300 58", ""),
}


class Joints:
    """Stands in for the physics: joints stay where the test puts them."""

    def __init__(self):
        self.state = dict.fromkeys(JOINTS, (0.0, 0.0, 0.0))
        self.driven = {}

    def measure(self, joint):
        return self.state[joint]

    def drive(self, joint, goal, speed, effort):
        self.driven[joint] = goal, speed, effort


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


def exchange(stack, request, *replies):
    """Run `request(bus)` against canned replies. Gives the requests' bytes and the outcome."""
    wire, end = os.openpty()
    stack.callback(os.close, wire)
    stack.callback(os.close, end)
    bus = stack.enter_context(closing(Bus(os.ttyname(end), 1_000_000)))
    bus._port.tx_time_per_byte = 10  # Gives a busy machine time to answer.
    heard = []

    def answer():
        for reply in replies:
            if select.select([wire], [], [], 5)[0]:
                heard.append(os.read(wire, 256))
                os.write(wire, bytes.fromhex(reply))

    thread = threading.Thread(target=answer)
    thread.start()
    try:
        return heard, request(bus)
    finally:
        thread.join()


def why_missed(bus):
    with pytest.raises(MissedReply) as miss:
        bus.read(1, Register.POSITION, 2)
    return str(miss.value)


@pytest.mark.parametrize(
    ("name", "ask", "expected"),
    [
        ("ping", lambda bus: bus.ping(1).alarms, 0),
        ("model", lambda bus: word(bus.read(1, Register.MODEL, 2).data), 18),
        ("position", lambda bus: word(bus.read(1, Register.POSITION, 2).data), 512),
        ("overload", lambda bus: bus.read(1, Register.POSITION, 2).alarms, Alarm.OVERLOAD),
        ("corrupt", why_missed, "a corrupt reply"),
        ("block", lambda bus: bus.read(2, Register.POSITION, 8).data.hex(), "00026404c8007828"),
        ("torque_on", lambda bus: bus.write(1, Register.TORQUE_ENABLE, b"\1").alarms, 0),
        ("goal", lambda bus: bus.write(1, Register.GOAL, words(512)).alarms, 0),
        ("limit", lambda bus: bus.write(2, Register.TORQUE_LIMIT, words(983)).alarms, 0),
        ("sync_goals", lambda b: b.sync_write(30, {2: words(400, 100), 3: words(623, 100)}), None),
        ("sync_off", lambda bus: bus.sync_write(24, {2: b"\0", 3: b"\0"}), None),
    ],
)
def test_the_bus_speaks_the_vectors(stack, name, ask, expected):
    request, reply = VECTORS[name]
    assert exchange(stack, ask, reply) == ([bytes.fromhex(request)], expected)


def test_a_late_reply_is_not_taken_for_the_next_request(stack):
    def ask_twice(bus):
        with pytest.raises(MissedReply):
            bus.read(1, Register.MODEL, 2)
        return word(bus.read(1, Register.POSITION, 2).data)

    late_then_right = VECTORS["model"][1] + "ffff010500000200f7"
    assert exchange(stack, ask_twice, "", late_then_right)[1] == 512


@pytest.mark.parametrize("name", VECTORS)
def test_the_emulator_speaks_the_vectors_however_they_are_cut(stack, name, monkeypatch):
    # A stall of this machine between the pieces is no silence on the bus.
    monkeypatch.setattr("hardware.ax18a.emulator.PACKET_GAP_SECONDS", np.inf)
    request, reply = map(bytes.fromhex, VECTORS[name])
    body = Joints()
    body.state["shoulder"] = (0, 100 * SPEED_UNIT, -2 * 1.8 * 200 / 1023)
    emulator = stack.enter_context(closing(BusEmulator(body, DriverSettings())))
    if name in ("overload", "corrupt"):
        emulator.inject(f"{name}:1")
    port = os.open(emulator.address, os.O_RDWR | os.O_NOCTTY)
    stack.callback(os.close, port)
    for piece in (b"\x00\xff" + request[:3], request[3:]):
        os.write(port, piece)
        emulator.poll(0.01)
    assert (os.read(port, 64) if select.select([port], [], [], len(reply))[0] else b"") == reply
    if name == "sync_goals":
        assert body.driven["shoulder"][:2] == pytest.approx((112 * 0.0051183, 1.1624), abs=1e-4)
    if name == "sync_off":
        assert body.driven["shoulder"][2] == 0


def test_the_emulator_forgets_an_unfinished_packet_after_a_silence(stack):
    request = bytes.fromhex(VECTORS["position"][0])
    emulator = stack.enter_context(closing(BusEmulator(Joints(), DriverSettings())))
    port = os.open(emulator.address, os.O_RDWR | os.O_NOCTTY)
    stack.callback(os.close, port)
    for piece in (request[:5], request):
        time.sleep(PACKET_GAP_SECONDS + 0.01)
        os.write(port, piece)
        emulator.poll(0.05)
    assert [packet for _, packet in emulator.received] == [request]


def test_the_emulator_outlives_random_packets(stack):
    emulator = stack.enter_context(closing(BusEmulator(Joints(), DriverSettings())))
    port = os.open(emulator.address, os.O_RDWR | os.O_NOCTTY)
    stack.callback(os.close, port)
    random = np.random.default_rng(0)
    for _ in range(400):
        data = random.integers(0, 60, random.integers(0, 9)).tolist()
        body = [random.choice([1, 2, 254]), len(data) + 2, random.choice([1, 2, 3, 6, 131]), *data]
        os.write(port, bytes([255, 255, *body, ~sum(body) & 255]))
        emulator.poll(0)
    emulator.poll(0.05)
    assert len(emulator.received) == 400
    assert {len(servo.table) for servo in emulator.servos.values()} == {50}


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
