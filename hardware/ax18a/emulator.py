"""A bus of AX-18A servos behind a stand-in for its cable, turning the joints of a simulated arm."""

import math
import time
from collections import deque
from collections.abc import Iterator
from typing import TYPE_CHECKING

from hardware.ax18a.emulated_servo import EmulatedServo
from hardware.ax18a.protocol import (
    ANSWERS_READS,
    BITS_A_BYTE,
    BROADCAST,
    TABLE_SIZE,
    Alarm,
    Instruction,
    Register,
)
from hardware.ax18a.servos import servos_of
from hardware.ax18a.settings import FINGERS, DriverSettings
from hardware.ax18a.wires import open_wire
from twin import system
from twin.errors import unknown_name

if TYPE_CHECKING:
    from twin.sim.arm import SimArm

LATE_SECONDS = 0.05
"""Just longer than the SDK waits, so that a late reply falls into the next request's turn."""
PACKET_GAP_SECONDS = 0.1
"""After this much silence a servo forgets an unfinished packet."""
_SHUTDOWNS = {"overload": Alarm.OVERLOAD, "overheat": Alarm.OVERHEAT}
_LEVELS = {"reads_only": ANSWERS_READS, "pings_only": 0}
_SPOILT = ("silent", "corrupt", "late", "short")
FAULTS = (*_SPOILT, "echo", "unplugged", "brown_out", "none", *_SHUTDOWNS, *_LEVELS)
# Above this rate a packet takes less time than this process can keep.
_FASTEST_TIMED_BAUD = 115_200


class BusEmulator:
    def __init__(self, body: "SimArm", settings: DriverSettings) -> None:
        self._body = body
        self.servos = {
            wiring.id: EmulatedServo(wiring, body.measure(wiring.joint)[0])
            for wiring in servos_of(settings)
        }
        self._joints: dict[str, list[EmulatedServo]] = {}
        for servo in self.servos.values():
            self._joints.setdefault(servo.wiring.joint, []).append(servo)
        self.received: deque[tuple[float, bytes]] = deque(maxlen=1000)
        """The latest packets, each with its `system.now()`."""
        self._faults: dict[int, tuple[str, float]] = {}
        self._echo = False
        self._incoming = bytearray()
        self._heard_at = 0.0
        self._delayed: deque[tuple[float, bytes]] = deque()
        self._byte_seconds = BITS_A_BYTE / settings.baud * (settings.baud <= _FASTEST_TIMED_BAUD)
        self._on_the_wire: deque[tuple[float, bytes]] = deque()
        self._wire_free_at = 0.0
        self._wire, self._open = open_wire(), True
        self.address = self._wire.address
        self._drive_body()

    def poll(self, timeout: float) -> None:
        """Serve requests for `timeout` seconds. At 0, serve those that are waiting."""
        deadline = system.now() + timeout
        while self._open:
            queues = (self._on_the_wire, self._serve), (self._delayed, self._wire.write)
            until = min([deadline, *(queue[0][0] for queue, _ in queues if queue)])
            if data := self._wire.read(until - system.now()):
                self._receive(data)
            for queue, deliver in queues:
                while queue and queue[0][0] <= system.now():
                    deliver(queue.popleft()[1])
            if system.now() >= deadline:
                return
        time.sleep(max(0, timeout))

    def inject(self, fault: str, replies: float = math.inf) -> None:
        """Start one of FAULTS, on every servo or, as in "silent:3", on one.

        silent, corrupt, late and short spoil so many replies, while writes still take effect.
        none ends them and the echo.
        """
        kind, _, target = fault.partition(":")
        if kind not in FAULTS:
            raise unknown_name("fault", kind, FAULTS)
        if target and target not in map(str, self.servos):
            raise unknown_name("servo id", target, map(str, self.servos))
        if kind == "unplugged":
            self.close()
        elif kind in ("echo", "none"):
            self._echo = kind == "echo"
        for number in [int(target)] if target else self.servos:
            servo = self.servos[number]
            if kind in _SHUTDOWNS:
                servo.shut_down(_SHUTDOWNS[kind])
            elif kind == "brown_out":
                servo.restart(self._body.measure(servo.wiring.joint)[0])
            elif kind in _LEVELS:
                servo.table[Register.STATUS_RETURN_LEVEL] = _LEVELS[kind]
            else:
                self._faults[number] = kind, replies
        self._drive_body()

    def close(self) -> None:
        if self._open:
            self._open = False
            self._wire.close()

    def _receive(self, data: bytes) -> None:
        if system.now() - self._heard_at > PACKET_GAP_SECONDS:
            self._incoming.clear()
        self._heard_at = system.now()
        self._incoming += data
        for packet in _take_packets(self._incoming):
            self._on_the_wire.append((self._occupy_wire(packet), packet))

    def _occupy_wire(self, packet: bytes) -> float:
        """When its last byte arrives. Requests and replies share the one wire."""
        start = max(self._wire_free_at, system.now())
        self._wire_free_at = start + len(packet) * self._byte_seconds
        return self._wire_free_at

    def _serve(self, packet: bytes) -> None:
        self.received.append((system.now(), packet))
        if self._echo:
            self._wire.write(packet)
        number, instruction, parameters = packet[2], packet[4], packet[5:-1]
        intact = packet[-1] == _checksum(packet[2:-1])
        if number == BROADCAST and intact:
            self._broadcast(instruction, parameters)
        elif servo := self.servos.get(number):
            answer = (
                self._execute(servo, instruction, parameters) if intact else (Alarm.CHECKSUM, b"")
            )
            if servo.answers(instruction):
                self._reply(number, *answer)

    def _broadcast(self, instruction: int, parameters: bytes) -> None:
        if instruction == Instruction.SYNC_WRITE and len(parameters) > 2:
            address, size = parameters[:2]
            for start in range(2, len(parameters) - size, size + 1):
                if servo := self.servos.get(parameters[start]):
                    servo.write(address, parameters[start + 1 : start + 1 + size])
            self._drive_body()
        else:
            for servo in self.servos.values():
                self._execute(servo, instruction, parameters)

    def _execute(
        self, servo: EmulatedServo, instruction: int, parameters: bytes
    ) -> tuple[Alarm, bytes]:
        if instruction == Instruction.PING:
            return Alarm(0), b""
        if instruction == Instruction.READ and len(parameters) == 2:
            address, size = parameters
            if address + size > TABLE_SIZE:
                return Alarm.RANGE, b""
            angle, velocity, torque = self._body.measure(servo.wiring.joint)
            servo.sense(angle, velocity, torque / len(self._joints[servo.wiring.joint]))
            return Alarm(0), bytes(servo.table[address : address + size])
        if instruction == Instruction.WRITE and len(parameters) > 1:
            refusal = servo.write(parameters[0], parameters[1:])
            self._drive_body()
            return refusal, b""
        return Alarm.INSTRUCTION, b""

    def _drive_body(self) -> None:
        for joint, servos in self._joints.items():
            pulling = [servo for servo in servos if servo.effort] or servos
            goal = sum(servo.goal for servo in pulling) / len(pulling)
            speed = min(servo.speed for servo in pulling)
            effort = sum(servo.effort for servo in pulling)
            self._body.drive(joint, goal, speed, effort)
            if joint in FINGERS:
                for geared in set(FINGERS) - set(self._joints):  # A gripper with one servo.
                    self._body.drive(geared, -goal, speed, effort)

    def _reply(self, number: int, alarms: Alarm, data: bytes) -> None:
        fault, left = self._faults.pop(number, ("none", 0))
        if left > 1:
            self._faults[number] = fault, left - 1
        data = b"" if fault == "short" else data
        body = bytes([number, len(data) + 2, alarms | self.servos[number].alarms, *data])
        packet = b"\xff\xff" + body + bytes([_checksum(body) ^ (fault == "corrupt")])
        if fault == "late":
            self._delayed.append((system.now() + LATE_SECONDS, packet))
        elif fault != "silent" and self._byte_seconds:
            self._delayed.append((self._occupy_wire(packet), packet))
        elif fault != "silent":
            self._wire.write(packet)


def _checksum(body: bytes) -> int:
    return ~sum(body) & 0xFF


def _take_packets(buffer: bytearray) -> Iterator[bytes]:
    """Remove whole packets from the front. They are cut by length, as data may hold FF FF."""
    while len(buffer) >= 4:
        if buffer[:2] != b"\xff\xff" or buffer[2] == 0xFF or buffer[3] < 2:
            del buffer[0]
        elif len(buffer) >= (size := buffer[3] + 4):
            packet = bytes(buffer[:size])
            del buffer[:size]
            yield packet
        else:
            return
