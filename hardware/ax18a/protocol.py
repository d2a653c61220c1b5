"""The AX-18A's instructions, control table, error bits and units."""

import math
from enum import IntEnum, IntFlag

MODEL_NUMBER = 18
BROADCAST = 254
TABLE_SIZE = 50
FULL_SCALE = 1023
"""The highest position, speed and torque limit."""
TICK = math.radians(300) / FULL_SCALE
SPEED_UNIT = 0.111 * math.tau / 60
"""rad/s. A moving speed of 0 means as fast as the servo can."""
FREE_SPEED = 97 * math.tau / 60
STALL_TORQUE = 1.8
ANSWERS_READS, ANSWERS_ALL = 1, 2
"""Status return levels. At 0 a servo answers pings alone."""
BITS_A_BYTE = 10


class Instruction(IntEnum):
    PING = 0x01
    READ = 0x02
    WRITE = 0x03
    SYNC_WRITE = 0x83


class Register(IntEnum):
    MODEL = 0
    ID = 3
    LOWEST_GOAL = 6
    HIGHEST_GOAL = 8
    TEMPERATURE_LIMIT = 11
    MAX_TORQUE = 14
    STATUS_RETURN_LEVEL = 16
    TORQUE_ENABLE = 24
    GOAL = 30
    MOVING_SPEED = 32
    TORQUE_LIMIT = 34
    POSITION = 36
    SPEED = 38
    LOAD = 40
    VOLTAGE = 42
    TEMPERATURE = 43
    MOVING = 46


class Alarm(IntFlag):
    VOLTAGE = 0x01
    ANGLE_LIMIT = 0x02
    OVERHEAT = 0x04
    RANGE = 0x08
    CHECKSUM = 0x10
    OVERLOAD = 0x20
    INSTRUCTION = 0x40


def word(data: bytes | bytearray, at: int = 0) -> int:
    return int.from_bytes(data[at : at + 2], "little")


def words(*values: int) -> bytes:
    return b"".join(value.to_bytes(2, "little") for value in values)
