"""Checked requests on a servo bus. The SDK frames the packets; which reply counts is decided here.

A reply names its servo but not its request, and the SDK takes whatever comes first: an echo of the
request, a short reply, or a late one to an earlier request.
"""

import contextlib
import os
import socket
import sys
import time
from collections import defaultdict, deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from hardware.ax18a.protocol import BITS_A_BYTE, TABLE_SIZE, Alarm, Instruction
from twin import system
from twin.errors import DeviceFault, TwinError, import_extra

sdk = import_extra("dynamixel_sdk", "hardware")

_MOST_BYTES_A_REQUEST = 512
_SPARE_LENGTHS = 6
_POLL_SECONDS = 0.0005


class MissedReply(Exception):
    """One request got no usable reply. It may be tried again."""


@dataclass(frozen=True)
class Reply:
    alarms: Alarm
    data: bytes


class _Port(sdk.PortHandler):  # type: ignore[name-defined]
    allowance = 0
    _socket: socket.socket | None = None

    def setupPort(self, baud: int) -> bool:
        if not self.port_name.startswith("socket://"):
            return bool(super().setupPort(baud))
        self.ser = import_extra("serial", "hardware").serial_for_url(self.port_name, baud)
        self.is_open, self.tx_time_per_byte = True, 1000 * BITS_A_BYTE / baud
        self._socket = line = self.ser._socket
        # Or a request would wait for the acknowledgement of goals, which nothing answers.
        line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return True

    def getCurrentTime(self) -> float:
        """In milliseconds. The SDK's clock can be set back, and ticks at 15.6 ms on Windows."""
        return 1000 * system.now()

    def readPort(self, length: int) -> bytes:
        # The SDK looks at its deadline only when bytes stop coming, which noise never does.
        data: bytes = self.ser.read(length) if self.allowance > 0 else b""
        self.allowance -= len(data)
        if not data and not self.ser.timeout:
            time.sleep(_POLL_SECONDS)
        return data

    def writePort(self, packet: list[int]) -> int:
        if self._socket:
            return self._socket.send(bytes(packet))
        if sys.platform == "win32":
            return int(self.ser.write(packet))
        # pyserial checks its deadline after the bytes have left, so a stalled process would look
        # like a lost port. This never blocks, and fails only if the port takes no more.
        return os.write(self.ser.fileno(), bytes(packet))


class Bus:
    def __init__(self, path: str, baud: int) -> None:
        self.name = f"{path} at {baud} baud"
        self._packets = sdk.PacketHandler(1.0)
        self._port = _Port(path)
        self._unanswered: dict[int, deque[int]] = defaultdict(lambda: deque(maxlen=_SPARE_LENGTHS))
        try:
            if not self._port.setBaudRate(baud):
                raise ValueError("the SDK has no such baud rate")
            self._port.ser.exclusive = True
            # At the SDK's 0, waiting for a reply takes a core. Windows leaves so short a timeout
            # to each adapter's driver, so there the port is polled.
            self._port.ser.timeout = 0 if sys.platform == "win32" else 0.002
            self._port.ser.write_timeout = 0.25  # For Windows.
        except (OSError, ValueError) as error:
            self.close()
            raise TwinError(
                f"Cannot open {self.name}: {error}. Check robot.address and the cable, that no "
                "other program uses the port, and that you may (on Linux, the dialout group)."
            ) from error
        with contextlib.suppress(AttributeError, NotImplementedError, OSError, ValueError):
            self._port.ser.set_low_latency_mode(True)  # USB adapters hold replies back 16 ms.

    def ping(self, servo: int) -> Reply:
        return self._ask(servo, Instruction.PING, b"", 0)

    def read(self, servo: int, address: int, size: int) -> Reply:
        """After a miss, asks for spare bytes: the length then tells a late reply from this one."""
        unanswered = self._unanswered[servo]
        lengths = range(size, TABLE_SIZE - address + 1)
        length = next((n for n in lengths if n not in unanswered), size)
        unanswered.append(length)
        reply = self._ask(servo, Instruction.READ, bytes([address, length]), length)
        unanswered.clear()  # A servo answers in order, so nothing older is still to come.
        return Reply(reply.alarms, reply.data[:size])

    def write(self, servo: int, address: int, data: bytes) -> Reply:
        """All acknowledgements look alike, so read back what matters."""
        return self._ask(servo, Instruction.WRITE, bytes([address, *data]), 0)

    def sync_write(self, address: int, data: Mapping[int, bytes]) -> None:
        """One packet for several servos. None of them answers it."""
        size = len(next(iter(data.values())))
        body = [byte for servo, values in data.items() for byte in (servo, *values)]
        with self._using_port():
            result = self._packets.syncWriteTxOnly(self._port, int(address), size, body, len(body))
            self._require_sent(result)

    def close(self) -> None:
        if self._port.is_open:
            with contextlib.suppress(OSError):
                self._port.closePort()

    def _ask(self, servo: int, instruction: int, parameters: bytes, size: int) -> Reply:
        request = [0, 0, servo, len(parameters) + 2, int(instruction), *parameters, 0]
        problem = "no reply"
        with self._using_port():
            self._require_sent(self._packets.txPacket(self._port, request))
            self._port.setPacketTimeout(len(request) + size + 6)
            self._port.allowance = _MOST_BYTES_A_REQUEST
            while True:
                packet, result = self._packets.rxPacket(self._port)
                if result != sdk.COMM_SUCCESS:
                    problem = problem if result == sdk.COMM_RX_TIMEOUT else "a corrupt reply"
                    break
                if packet == request or packet[2] != servo:
                    continue
                if packet[4] & Alarm.CHECKSUM:
                    problem = "a report that the request was corrupt"
                    break
                if packet[3] == size + 2:
                    return Reply(Alarm(packet[4]), bytes(packet[5 : 5 + size]))
                problem = "a late or short reply"
        raise MissedReply(problem)

    def _require_sent(self, result: int) -> None:
        if result != sdk.COMM_SUCCESS:
            raise OSError(self._packets.getTxRxResult(result))

    @contextlib.contextmanager
    def _using_port(self) -> Iterator[None]:
        self._port.is_using = False  # An exception or Ctrl-C in mid-request leaves it set.
        try:
            yield
        except Exception as error:  # pyserial lets through termios.error, which is no OSError.
            raise DeviceFault(
                f"Lost the arm's port, {self.name} ({error}). Check the USB cable."
            ) from error
