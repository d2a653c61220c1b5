"""What stands in for the serial cable between a driver and the emulated servos."""

import os
import socket
from abc import ABC, abstractmethod
from contextlib import suppress

from twin import system


class Wire(ABC):
    """Drivers may come and go. Nothing waits for one that does not read."""

    address: str
    """For robot.address."""

    @abstractmethod
    def read(self, timeout: float) -> bytes:
        """What has come, or nothing."""

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    @abstractmethod
    def close(self) -> None: ...


def open_wire() -> Wire:
    return PtyWire() if system.has_serial_ptys() else SocketWire()


class PtyWire(Wire):
    """A pseudo-terminal, which any program takes for a serial port."""

    def __init__(self) -> None:
        # The driver's end is kept open as well, or the first driver to leave would hang up.
        self._ours, self._theirs, self.address = system.open_serial_pty()

    def fileno(self) -> int:
        return self._ours

    def read(self, timeout: float) -> bytes:
        return os.read(self._ours, 4096) if system.readable([self], timeout) else b""

    def write(self, data: bytes) -> None:
        with suppress(BlockingIOError):
            os.write(self._ours, data)

    def close(self) -> None:
        os.close(self._ours)
        os.close(self._theirs)


class SocketWire(Wire):
    """TCP on loopback. Like a serial port, it serves one program at a time."""

    def __init__(self) -> None:
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._driver: socket.socket | None = None
        self.address = f"socket://127.0.0.1:{self._listener.getsockname()[1]}"

    def read(self, timeout: float) -> bytes:
        ready = system.readable([self._listener, *filter(None, [self._driver])], timeout)
        if self._driver and self._driver in ready:
            with suppress(ConnectionError):
                if data := self._driver.recv(4096):
                    return data
            self._hang_up()
        elif ready:
            self._admit(self._listener.accept()[0])
        return b""

    def _admit(self, driver: socket.socket) -> None:
        if self._driver:
            driver.close()
            return
        driver.setblocking(False)
        driver.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._driver = driver

    def write(self, data: bytes) -> None:
        if self._driver:
            with suppress(BlockingIOError, ConnectionError):
                self._driver.send(data)

    def _hang_up(self) -> None:
        if self._driver:
            self._driver.close()
            self._driver = None

    def close(self) -> None:
        self._hang_up()
        self._listener.close()
