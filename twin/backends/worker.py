"""A function in a process of its own, which ends when its parent does.

Unlike `multiprocessing`, this never imports the user's main script again. Ctrl-C and a closed
terminal reach only the parent, so the child is still there to stop a robot in good order.
"""

import math
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from twin import registry, system
from twin.errors import DeviceFault, TwinError

_START_SECONDS = 120
# On Windows, Ctrl-C does not end a wait for a socket.
_LONGEST_WAIT = 0.1
_PARTING_SECONDS = 1
_parent: Connection | None = None


class _Channel(Connection):
    """A connection over a socket, which behaves alike on every system."""

    def poll(self, timeout: float | None = 0.0) -> bool:
        deadline = math.inf if timeout is None else system.now() + timeout
        while not system.readable([self], min(deadline - system.now(), _LONGEST_WAIT)):
            if system.now() >= deadline:
                return False
        return True

    def recv(self) -> Any:
        try:
            return super().recv()
        except ConnectionError:  # How Windows tells of a process that has died.
            raise EOFError from None

    def close(self) -> None:
        if not self.closed:
            system.hang_up(self, _PARTING_SECONDS)
        super().close()


class Worker:
    """Runs `function(connection, *arguments)`, named as `module:function`.

    The connection raises EOFError in the child once the parent has closed it or died.
    """

    def __init__(self, name: str, function: str, *arguments: Any) -> None:
        self._name = name
        system.sharpen_timers()
        paths = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
        self.process, ours = system.start_detached(
            ["-P", "-m", __name__], {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        )
        self.connection: Connection = _Channel(ours.detach())
        self.send((paths, function, arguments))

    def send(self, message: Any) -> None:
        try:
            self.connection.send(message)
        except OSError:
            raise DeviceFault(f"The {self._name} has ended unexpectedly.") from None

    def receive(self, timeout: float = _START_SECONDS) -> Any:
        """The next message. A TwinError in the child is raised here."""
        try:
            if not self.connection.poll(timeout):
                raise DeviceFault(f"The {self._name} did not answer within {timeout:g} s.")
            message = self.connection.recv()
        except (EOFError, OSError):
            raise DeviceFault(f"The {self._name} has ended unexpectedly.") from None
        if isinstance(message, TwinError):
            raise message
        return message

    def greeting(self) -> Any:
        """Its first message. If that fails, it is ended."""
        try:
            return self.receive()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        self.connection.close()
        try:
            self.process.wait(3)
        except subprocess.TimeoutExpired:
            system.kill(self.process)


def parent_has_spoken() -> bool:
    """In a worker that expects no message yet, this means that its parent has ended."""
    return _parent is not None and _parent.poll()


def _serve() -> None:
    global _parent
    system.sharpen_timers()
    _parent = connection = _Channel(system.socket_to_parent().detach())
    with suppress(EOFError, ConnectionError):
        paths, function, arguments = connection.recv()
        sys.path += [path for path in paths if path not in sys.path]
        try:
            registry.resolve(function)(connection, *arguments)
        except TwinError as error:
            connection.send(TwinError(str(error)))
    connection.close()


if __name__ == "__main__":
    registry.resolve("twin.backends.worker:_serve")()  # Not this copy, which nobody can import.
