"""A function in a process of its own, which ends when its parent does.

Unlike `multiprocessing`, this never imports the user's main script again. The child has its own
session, so Ctrl-C reaches only the parent, which can then stop the robot in good order.
"""

import os
import socket
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from twin import registry
from twin.errors import DeviceFault, TwinError

_START_SECONDS = 120


class Worker:
    """Runs `function(connection, *arguments)`, named as `module:function`.

    The connection raises EOFError in the child once the parent has closed it or died.
    """

    def __init__(self, name: str, function: str, *arguments: Any) -> None:
        self._name = name
        ours, theirs = socket.socketpair()
        paths = [str(Path(__file__).parents[2]), *filter(None, sys.path)]
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, str(theirs.fileno())],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                start_new_session=True,
                env={**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"},
            )
        self.connection = Connection(ours.detach())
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
            self.process.kill()
            self.process.wait()


def _serve(connection: Connection) -> None:
    with suppress(EOFError, ConnectionError):
        paths, function, arguments = connection.recv()
        sys.path += [path for path in paths if path not in sys.path]
        try:
            registry.resolve(function)(connection, *arguments)
        except TwinError as error:
            connection.send(TwinError(str(error)))


if __name__ == "__main__":
    _serve(Connection(int(sys.argv[1])))
