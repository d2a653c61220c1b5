"""The Kortex client and emulator, each against the bytes of the vendor's API."""

import random
import select
import socket
import time
from contextlib import ExitStack, closing, suppress

import numpy as np
import pytest

from hardware.kinova_gen3 import protocol
from hardware.kinova_gen3.client import Client, Refused
from hardware.kinova_gen3.emulator import KortexEmulator
from hardware.kinova_gen3.protocol import REQUEST, RESPONSE, Call, Feedback, Frame, Refusal
from hardware.kinova_gen3.soft_limits import ask_limits
from hardware.protobuf import Malformed, Message, float32, nested, uint
from tests.support.arms import put, simulated
from twin.errors import DeviceFault

REQUESTS = {
    "create": (
        "07784574526f4b070000002a0a140d0000001115010000001d01000110251200000012120a047573"
        "657210904e1a047061737320f403"
    ),
    "keepalive": "07784574526f4b07000000110a0f0d000000111502002a001d03000110",
    "servoing": "07784574526f4b070000001a0a140d000000111503002a001d98000210250200000012020802",
    "arm_state": "07784574526f4b07000000110a0f0d000000111504002a001daf000210",
    "clear": "07784574526f4b07000000110a0f0d000000111505002a001d92000210",
    "speeds": (
        "07784574526f4b070000003c0a140d000000111506002a001d84000210252400000012240a051500"
        "0020410a0208010a0208020a070803150000b0c00a0208040a0208050a020806"
    ),
    "twist": (
        "07784574526f4b07000000260a140d000000111507002a001d79000210250e000000120e0803120a"
        "0dcdcc4c3d35000020c1"
    ),
    "gripper": (
        "07784574526f4b07000000250a140d000000111508002a001d88000210250d000000120d08031209"
        "0a070801150000003f"
    ),
    "feedback": "07784574526f4b07000000110a0f0d000000111509002a001d03000310",
    "stop": "07784574526f4b07000000110a0f0d00000011150a002a001d70000210",
    "estop": "07784574526f4b07000000110a0f0d00000011150b002a001d91000210",
    "close": "07784574526f4b07000000110a0f0d00000011150d002a001d02000110",
}
RESPONSES = {
    "create": "07784574526f4b07000000110a0f0d000000131501002a001d01000110",
    "arm_state": "07784574526f4b070000001a0a140d000000131504002a001daf000210250200000012020807",
    "feedback": (
        "07784574526f4b070000006e0a140d000000131509002a001d03000310255600000012560d010000"
        "00121210076d0000003f7d0000803e85010000b4421a001a0f25000070412d000000c0350000c03f"
        "1a0525000034431a0525000066431a001a052500005c421a05250000b442220a9201073a05250000"
        "4842"
    ),
    "error": (
        "07784574526f4b07000000230a140d16300013150c002a001d84000210250b000000120b08031016"
        "1a056661756c74"
    ),
}
SESSION = 0x2A
SPEEDS = protocol.joint_speeds([10, 0, 0, -5.5, 0, 0, 0])
CALLS = {
    "keepalive": (Call.KEEP_ALIVE, b""),
    "servoing": (Call.SET_SERVOING_MODE, uint(1, protocol.SINGLE_LEVEL)),
    "arm_state": (Call.ARM_STATE, b""),
    "clear": (Call.CLEAR_FAULTS, b""),
    "speeds": (Call.JOINT_SPEEDS, SPEEDS),
    "twist": (Call.TWIST, uint(1, 3) + nested(2, float32(1, 0.05), float32(6, -10))),
    "gripper": (Call.GRIPPER, protocol.gripper_position(0.5)),
    "feedback": (Call.FEEDBACK, b""),
    "stop": (Call.STOP, b""),
    "estop": (Call.EMERGENCY_STOP, b""),
}
ACTUATORS = tuple((a, -2, 1.5) if a == 15 else (a, 0, 0) for a in (0, 15, 180, 230, 0, 55, 90))
FEEDBACK = Feedback(1, 7, (0.5, 0, 0.25, 90, 0, 0), ACTUATORS, 50, {})


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


def test_the_client_sends_the_vendors_bytes_and_reads_its_responses(stack):
    server = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    client = Client(*server.getsockname(), timeout=5)
    peer = stack.enter_context(server.accept()[0])

    def check(name):
        assert peer.recv(999).hex() == REQUESTS[name]

    peer.sendall(bytes.fromhex(RESPONSES["create"]))
    client.log_in("user", "pass")
    check("create")
    for number, (name, (call, payload)) in enumerate(CALLS.items(), 2):
        plain = Frame(RESPONSE, call, number, SESSION).encode().hex()
        peer.sendall(bytes.fromhex(RESPONSES.get(name, plain)))
        response = client.call(call, payload)
        check(name)
        if name == "feedback":
            assert Feedback.decode(response.payload) == FEEDBACK
    peer.sendall(bytes.fromhex(RESPONSES["error"]))
    with pytest.raises(DeviceFault, match=r"'joint speeds': in fault \(code 3, sub-code 22\)"):
        client.call(Call.JOINT_SPEEDS, SPEEDS)
    peer.recv(999)
    peer.sendall(Frame(RESPONSE, Call.CLOSE_SESSION, 13, SESSION).encode())
    client.close()
    check("close")


class Wire:
    """A bare connection to the emulator."""

    def __init__(self, stack):
        self.body, settings = simulated(stack, "kinova_gen3")
        self.emulator = stack.enter_context(closing(KortexEmulator(self.body, settings)))
        place = self.emulator.address, self.emulator.driver_settings["port"]
        self.socket = stack.enter_context(socket.create_connection(place, 5))
        self.emulator.poll(0.001)

    def send(self, data):
        self.socket.sendall(data if isinstance(data, bytes) else bytes.fromhex(REQUESTS[data]))
        while not select.select([self.socket], [], [], 0)[0]:
            self.emulator.poll(0.001)
        return self.socket.recv(9999)

    def frame(self, data):
        return protocol.take_frame(bytearray(self.send(data)))


def test_the_emulator_obeys_the_vendors_bytes_and_answers_in_them(stack):
    wire = Wire(stack)
    assert wire.frame("speeds").refusal == Refusal.INVALID_SESSION
    assert wire.send("create").hex() == RESPONSES["create"]
    assert wire.send("arm_state").hex() == RESPONSES["arm_state"]
    put(wire.body, np.radians([-5, 15, 180, -130, 0, 55, 90]))
    for name in ("keepalive", "servoing", "speeds", "gripper"):
        assert not wire.frame(name).error
    wire.body.world.advance(240)
    feedback = Feedback.decode(wire.frame("feedback").payload)
    degrees = np.array(feedback.actuators)[[0, 1, 3], 0]
    # At 1 rad/s², getting up to 10 and 5.5°/s costs 0.87 and 0.26°.
    np.testing.assert_allclose([*degrees, feedback.gripper], [4.13, 15, 224.76, 50], atol=0.1)
    assert not wire.frame("stop").error and not wire.emulator.arm.speeds.any()
    wire.send("estop")
    again = Frame(REQUEST, Call.JOINT_SPEEDS, 12, SESSION, SPEEDS).encode()
    assert wire.send(again).hex() == RESPONSES["error"]
    assert not wire.frame("clear").error and not wire.frame(again).error
    assert not wire.frame("close").error and wire.frame("feedback").error


def test_udp_carries_the_vendors_frames_bare_in_a_session_of_its_own(stack):
    wire = Wire(stack)
    udp = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    udp.settimeout(5)
    udp.connect((wire.emulator.address, wire.emulator.driver_settings["port"] + 1))

    def ask(name):
        udp.send(bytes.fromhex(REQUESTS[name])[12:])
        wire.emulator.poll(0.001)
        return udp.recv(9999)

    assert ask("create") == bytes.fromhex(RESPONSES["create"])[12:]
    assert Feedback.decode(protocol.read_datagram(ask("feedback")).payload).status == 7
    assert wire.frame("feedback").refusal == Refusal.INVALID_SESSION


def test_the_client_sends_the_vendors_frames_bare_over_udp(stack):
    server = stack.enter_context(socket.socket(type=socket.SOCK_DGRAM))
    server.bind(("127.0.0.1", 0))
    client = Client(*server.getsockname(), timeout=5, udp=True)
    stack.callback(client.hang_up)
    server.sendto(bytes.fromhex(RESPONSES["create"])[12:], client.socket.getsockname())
    client.log_in("user", "pass")
    assert server.recv(999) == bytes.fromhex(REQUESTS["create"])[12:]


def test_the_emulator_answers_tcp_only_on_its_tick(stack):
    wire = Wire(stack)
    wire.send("create")
    start = time.monotonic()
    for _ in range(6):
        wire.send("keepalive")
    assert time.monotonic() - start > 4 * protocol.TICK_SECONDS


def speeds_request(degrees):
    return Frame(REQUEST, Call.JOINT_SPEEDS, 2, SESSION, protocol.joint_speeds(degrees)).encode()


def test_the_emulator_keeps_to_its_soft_limits_and_brakes_slowly(stack):
    wire = Wire(stack)
    wire.send("create")
    wire.send(speeds_request([79] + [0] * 6))
    wire.body.world.advance(240)
    angle, speed, _ = wire.body.measure(wire.body.model.joint_names[0])
    assert speed == pytest.approx(0.8727, abs=0.005)
    wire.send("stop")
    wire.body.world.advance(240)
    assert wire.body.read().joints[0] - angle == pytest.approx(0.8727**2 / 2, abs=0.01)


def test_zero_speeds_cancel_the_emulators_gripper_and_haste_locks_it(stack):
    wire = Wire(stack)
    wire.send("create")
    wire.send("gripper")
    wire.body.world.advance(24)
    wire.send(speeds_request([0] * 7))
    wire.body.world.advance(120)
    assert 0.1 < wire.body.read().gripper < 0.25
    wire.send(bytes.fromhex(REQUESTS["gripper"]) * 2)
    assert wire.emulator.arm.gripper_locked


class Answers:
    """A client whose arm has these answers by control mode, and refuses the other modes."""

    def __init__(self, payloads):
        self.payloads = payloads

    def call(self, call, payload, timeout):
        assert call == 16 << 16 | 19
        if (mode := Message(payload).uint(1)) not in self.payloads:
            raise Refused("no")
        return Frame(RESPONSE, call, 1, SESSION, self.payloads[mode])


def test_the_lowest_soft_limits_count_packed_or_not():
    packed = protocol.soft_limits(1, [30] * 4 + [60] * 3, [40] * 7)
    unpacked = float32(4, 45) * 7 + float32(5, 20) * 7
    limits = ask_limits(Answers({1: packed, 2: protocol.soft_limits(2, [0] * 7, []), 4: unpacked}))
    np.testing.assert_allclose(np.degrees(limits.speeds), [30] * 4 + [45] * 3)
    np.testing.assert_allclose(np.degrees(limits.accelerations), [20] * 7)


def test_an_arm_that_reports_no_limits_gets_kinovas_defaults(caplog):
    limits = ask_limits(Answers({1: float32(4, np.nan) * 7}))
    assert limits.speeds.tolist() == [0.8727] * 7 and "reports no speed limits" in caplog.text
    assert limits.accelerations.tolist() == [1] * 4 + [10] * 3


def test_feedback_is_encoded_as_the_vendor_does():
    frame = Frame(RESPONSE, Call.FEEDBACK, 9, SESSION, FEEDBACK.encode())
    assert frame.encode().hex() == RESPONSES["feedback"]


def test_every_fault_bank_is_read():
    parts = ["base", "wrist", "gripper", *(f"joint {number}" for number in range(1, 8))]
    for bank in (f"{part} {letter}" for part in parts for letter in "AB"):
        sent = Feedback(1, 4, (), ACTUATORS, 0, {bank: 0x400})
        assert Feedback.decode(sent.encode()).faults == {bank: 0x400}


def test_the_emulator_refuses_six_joints_and_too_much_speed(stack):
    wire = Wire(stack)
    wire.send("create")
    for speeds, refusal in (([1] * 6, 57), ([81] + [0] * 6, 60), ([np.nan] * 7, 60)):
        assert wire.frame(speeds_request(speeds)).refusal == refusal


def test_frames_survive_any_splitting_and_joining():
    rng, data = random.Random(0), bytes.fromhex("".join(REQUESTS.values()))
    for _ in range(30):
        stream, frames, at = bytearray(), [], 0
        while at < len(data):
            size = rng.choice([1, 3, 11, 200])
            stream += data[at : at + size]
            at += size
            while frame := protocol.take_frame(stream):
                frames.append(frame.encode().hex())
        assert frames == list(REQUESTS.values())


def test_a_wrong_prefix_or_an_absurd_length_is_refused():
    for data in (b"HTTP/1.1", bytes.fromhex(REQUESTS["stop"][:16] + "7fffffff")):
        with pytest.raises(Malformed):
            protocol.take_frame(bytearray(data))


def test_damaged_feedback_gives_finite_angles_or_is_refused():
    rng, read = random.Random(0), 0
    for _ in range(1000):
        payload = bytearray(FEEDBACK.encode())
        payload[rng.randrange(len(payload))] = rng.randrange(256)
        with suppress(Malformed):
            angles = [actuator[0] for actuator in Feedback.decode(bytes(payload)).actuators]
            assert len(angles) == 7 and np.isfinite(angles).all()
            read += 1
    assert 100 < read < 1000
