import math
from dataclasses import replace

import numpy as np
import pytest

from hardware.go1 import protocol
from hardware.go1.protocol import BadPacket, HighCmd, HighState, Mode
from hardware.go1.sender import Watch
from twin.control.base import STILL
from twin.errors import TwinError
from twin.settings.loading import load_settings


def packet_of(size, parts):
    packet = bytearray(size)
    for offset, text in parts.items():
        packet[offset : offset + len(bytes.fromhex(text))] = bytes.fromhex(text)
    return bytes(packet)


HALT, WALK = HighCmd(Mode.WALK, 1), HighCmd(Mode.WALK, 1, (0.25, -0.125, 0.5))
# What the vendor's SDK sends for these commands, and what it accepts as this state.
COMMANDS = [
    (HighCmd(), {125: "0b0ffcd8"}),
    (HighCmd(Mode.STAND), {22: "01", 125: "663cf3b8"}),
    (HALT, {22: "0201", 125: "46c274bb"}),
    (WALK, {22: "0201", 53: "0000803e 000000be 0000003f", 125: "b023a7b5"}),
    (HighCmd(Mode.LIE_DOWN), {22: "05", 125: "65ec0e3c"}),
]
STATE = HighState(
    attitude=(0, 0, 0.5),
    joints=(0, 0, -1.5, *[0] * 9),
    battery=87,
    foot_forces=(10, 20, 30, 40),
    mode=2,
    gait=1,
    position=(1.5, -0.5, 0),
    height=0.25,
    velocity=(0.25, -0.125),
    yaw_rate=0.5,
)
FIELDS = {
    22: "0000803f",
    70: "0000003f",
    152: "0000c0bf",
    838: "57",
    869: "0a0014001e002800",
    885: "02",
    890: "01",
    895: "0000c03f 000000bf",
    907: "0000803e 0000803e 000000be",
    923: "0000003f",
}
MASKED = packet_of(1087, {0: "feefee", **FIELDS, 1083: "0181d117"})
PLAIN = packet_of(1087, {0: "feef00", **FIELDS, 1083: "22e3371e"})


def test_the_crc_equals_its_vectors_and_its_definition():
    assert protocol.crc(bytes(4)) == 0xC704DD7B
    assert protocol.crc(b"12345678") == 0xFEFC54F9
    words, value = np.random.default_rng(0).integers(2**32, size=50).astype("<u4"), 0xFFFFFFFF
    for word in words.tolist():
        value ^= word
        for _ in range(32):
            value = (value << 1 & 0xFFFFFFFF) ^ (0x04C11DB7 if value >> 31 else 0)
    assert protocol.crc(words.tobytes()) == value


@pytest.mark.parametrize(("command", "parts"), COMMANDS)
def test_commands_equal_the_vectors(command, parts):
    packet = packet_of(129, {0: "feefee", **parts})
    assert protocol.encode_command(command) == packet
    assert protocol.decode_command(packet) == command


@pytest.mark.parametrize("packet", [MASKED, PLAIN])
def test_states_equal_the_vectors(packet):
    assert protocol.encode_state(STATE, masked=packet is MASKED) == packet
    assert protocol.decode_state(packet) == STATE


def test_damaged_or_empty_states_are_refused():
    flipped = [
        MASKED[:at] + bytes([MASKED[at] ^ 1 << at % 8]) + MASKED[at + 1 :]
        for at in (*range(1080), *range(1083, 1087))
    ]
    senseless = [replace(STATE, quaternion=(0,) * 4), replace(STATE, height=math.nan)]
    for packet in (*flipped, *map(protocol.encode_state, senseless), b"", MASKED[:-1], bytes(1087)):
        with pytest.raises(BadPacket):
            protocol.decode_state(packet)


def changed(parts):
    """The plain state with other bytes at some offsets."""
    body = packet_of(1083, {0: "feef00", **FIELDS, **parts})
    return body + protocol.crc(body[:1080]).to_bytes(4, "little")


def test_only_a_whole_battery_block_of_zeros_is_unknown():
    assert protocol.decode_state(changed({838: "00"})).battery is None
    assert protocol.decode_state(changed({838: "00", 849: "b80b"})).battery == 0


@pytest.mark.parametrize(
    ("parts", "in_use"),
    [
        ({1039: "feef", 1043: "0000003e"}, False),  # Its header, and a stick that is not centred.
        ({1041: "0100"}, True),
        ({1041: "0080"}, True),
        *(({offset: "000000bf"}, True) for offset in (1043, 1047, 1051, 1059)),
    ],
)
def test_the_remotes_buttons_and_sticks_are_read(parts, in_use):
    assert protocol.decode_state(changed(parts)).remote_in_use == in_use


def test_one_press_is_enough_and_nothing_undoes_it_later():
    watch = Watch()
    watch.hear(MASKED, 0)
    watch.enable()
    watch.aim(WALK.velocity, 0)
    assert watch.command(0) == WALK and watch.parting_seconds(9) == 0.5
    watch.hear(changed({1041: "0002"}), 0.01)
    watch.hear(MASKED, 0.02)
    assert [watch.command(now) for now in (0.02, 0.1, 0.12)] == [HALT, HALT, HighCmd()]
    assert watch.status(0.12).yielded and watch.parting_seconds(0.12) == 0


def test_the_order_of_the_sensors_names_each_side_once():
    for order in ("behind,left,right,ahead", ["behind", "left", "right", "ahead"]):
        settings = load_settings({"scenario": "teleop", "robot.range_order": order})
        assert settings.robot.range_order == "behind,left,right,ahead"
    with pytest.raises(TwinError, match="once"):
        load_settings({"scenario": "teleop", "robot.range_order": "ahead,left,left,behind"})


def test_unsafe_commands_are_refused_or_clamped():
    for command in (*map(HighCmd, (3, 4, 7, 9, 10, 200)), HighCmd(2, 1, (math.inf, 0, 0))):
        with pytest.raises(ValueError):
            protocol.encode_command(command)
    fast = protocol.encode_command(HighCmd(Mode.WALK, 1, (9, -9, 9)))
    assert protocol.decode_command(fast).velocity == (1.5, -1, 4)


def test_the_low_level_port_is_refused():
    with pytest.raises(TwinError, match="motors directly"):
        load_settings({"scenario": "teleop", "robot.port": 8007})


def test_a_stale_target_becomes_a_halt_and_then_idle():
    watch = Watch()

    def command_at(now):
        watch.hear(MASKED, now)
        return watch.command(now)

    watch.aim(WALK.velocity, 0)
    assert command_at(0) == HighCmd()
    watch.enable()
    assert command_at(0.1) == HighCmd()
    watch.aim(WALK.velocity, 1)
    assert [command_at(now) for now in (1.24, 1.26, 1.73, 1.75)] == [WALK, HALT, HALT, HighCmd()]


def test_after_a_silence_targets_are_ignored_until_it_is_enabled_again():
    watch = Watch()
    watch.hear(MASKED, 0)
    watch.enable()
    watch.aim(WALK.velocity, 0.4)
    assert watch.command(0.49) == WALK
    assert watch.command(0.51) == HALT
    watch.hear(MASKED, 0.6)
    watch.aim(WALK.velocity, 0.6)
    assert watch.command(0.6).velocity == STILL
    assert watch.status(0.6).lost
    watch.enable()
    watch.aim(WALK.velocity, 0.7)
    assert watch.command(0.7) == WALK
