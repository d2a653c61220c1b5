"""The bus and the emulator, each against packets from the SDK."""

import os
import select
import threading
import time
from contextlib import ExitStack, closing

import numpy as np
import pytest

pytest.importorskip("dynamixel_sdk")

from hardware.ax18a.bus import Bus, MissedReply
from hardware.ax18a.emulator import PACKET_GAP_SECONDS, BusEmulator
from hardware.ax18a.protocol import SPEED_UNIT, Alarm, Register, word, words
from hardware.ax18a.settings import DriverSettings
from tests.support.ax18a import Joints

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


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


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
