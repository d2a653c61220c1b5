"""Drivers whose link to the arm lives in a process of its own.

That process keeps the protocol's deadlines whatever the decoder does, and it is still there to
stop the arm when the program that commands it stalls or is killed.
"""

import socket
import sys
from abc import abstractmethod
from contextlib import closing, suppress
from multiprocessing.connection import Connection
from typing import Any

from twin import system
from twin.backends.worker import Worker
from twin.control.arm_model import ArmModel
from twin.control.driver import checked_command
from twin.control.robot import Arm, ArmState
from twin.errors import DeviceFault, TwinError

STALE_SECONDS = 0.1
"""An arm halts when its newest command is this old."""
_ANSWER_SECONDS = 10


class Link(Arm):
    """The half in the child process. Each of its failures leaves the arm stopped."""

    @abstractmethod
    def attend(self, parent: Connection) -> None:
        """Look after the arm until the parent has something to say. Never raises."""


def resolve_host(address: str | None, whose: str) -> str:
    if not address:
        raise TwinError(f"Set robot.address to the IP address of {whose}.")
    if ":" in address or "/" in address:
        raise TwinError("robot.address is a host name or IPv4 address alone. Set robot.port apart.")
    try:
        return socket.gethostbyname(address)
    except (OSError, ValueError, TypeError):
        raise TwinError(
            f"No host is called {address!r}. Set robot.address to the IP address of {whose}."
        ) from None


class RemoteArm(Arm):
    """The half in the parent. The child builds `link(model, *arguments)`."""

    def __init__(self, name: str, link: type[Link], model: ArmModel, *arguments: Any) -> None:
        self._model, self._enabled, self._ticket = model, False, 0
        self._worker = Worker(name, f"{__name__}:serve")
        try:
            self._worker.send((link, (model, *arguments)))
            self.limits = self._worker.receive()
        except BaseException:
            self.close()
            raise

    def _ask(self, verb: str) -> Any:
        self._ticket += 1
        try:
            self._worker.send((verb, self._ticket))
            ticket = None
            while ticket != self._ticket:  # Ctrl-C may have left an earlier answer unread.
                ticket, answer = self._worker.receive(_ANSWER_SECONDS)
            if isinstance(answer, TwinError):
                raise answer
        except TwinError:
            self._enabled = False
            raise
        return answer

    def read(self) -> ArmState:
        return self._ask("read")

    def enable(self) -> None:
        self._ask("enable")
        self._enabled = True

    def command(self, command: ArmState) -> None:
        goal = checked_command(command, self._model, self._enabled)
        self._worker.send(("command", (system.now(), goal)))

    def hold(self) -> None:
        with suppress(DeviceFault):
            self._worker.send(("hold", None))

    def close(self) -> None:
        self._worker.close()


def serve(parent: Connection) -> None:
    system.on_termination(sys.exit)  # So that the link is closed.
    kind, arguments = parent.recv()
    with closing(kind(*arguments)) as link:
        parent.send(link.limits)
        while True:
            link.attend(parent)
            verb, argument = parent.recv()
            if verb == "hold":
                link.hold()
            elif verb == "command":
                sent_at, goal = argument
                if system.now() - sent_at < STALE_SECONDS:
                    link.command(goal)
            else:
                try:
                    answer = link.read() if verb == "read" else link.enable()
                except TwinError as error:
                    answer = error
                parent.send((argument, answer))
