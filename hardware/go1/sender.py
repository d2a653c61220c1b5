"""The process that talks to the robot, and makes it stand when the controller stalls or dies.

The robot is assumed to keep its last velocity. So this never waits for its parent: it answers
only when asked, and a target that is not renewed lapses. The robot serves one address and port
at a time, so whatever is to be obeyed must leave from the same ones.
"""

import math
import socket
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection

from hardware.go1 import protocol
from hardware.go1.protocol import BadPacket, HighCmd, HighState, Mode
from twin import system
from twin.control.base import STILL, Velocity
from twin.errors import TwinError

PERIOD = 0.01
TARGET_LIFE = 0.25
SILENCE_LIMIT = 0.5
HALT_SECONDS = 0.5
"""Zero velocity is repeated this long, since any one datagram may be lost."""
YIELD_SECONDS = 0.1
"""For the remote it is repeated only this long, so as not to undo what the operator does."""
USUAL_LOCAL_PORT = 8090

_IDLE, _HALT = HighCmd(), HighCmd(Mode.WALK, protocol.TROT)


@dataclass(frozen=True)
class Status:
    state: HighState | None
    """The newest valid one, unless that is stale."""
    lost: bool
    """States stopped since the last `enable`, and targets are ignored until the next."""
    yielded: bool
    """The same, because somebody used the remote."""
    rejected: str
    """What was wrong with the newest packet, if anything."""


class Watch:
    """What to send when. Times are those of `system.now`, which processes share."""

    def __init__(self) -> None:
        self._target, self._rejected = STILL, ""
        self._state: HighState | None = None
        self._target_at = self._state_at = self._halt_until = -math.inf
        self._enabled = self._lost = self._yielded = False
        self.has_walked = False
        """And nobody has used the remote since, so the robot is twin's to stop."""

    def enable(self) -> None:
        self._enabled, self._target_at = True, -math.inf
        self._lost = self._yielded = False

    def hold(self) -> None:
        self._enabled = False

    def aim(self, target: Velocity, given_at: float) -> None:
        self._target, self._target_at = target, given_at

    def hear(self, packet: bytes, now: float) -> None:
        try:
            self._state, self._state_at, self._rejected = protocol.decode_state(packet), now, ""
        except BadPacket as problem:
            self._rejected = str(problem)
            return
        if self._state.remote_in_use:
            self._yielded |= self._enabled
            self._halt_until = min(self._halt_until, now + YIELD_SECONDS)
            self.has_walked = False

    def status(self, now: float) -> Status:
        fresh = now - self._state_at < SILENCE_LIMIT
        return Status(self._state if fresh else None, self._lost, self._yielded, self._rejected)

    def command(self, now: float) -> HighCmd:
        self._lost |= self._enabled and now - self._state_at >= SILENCE_LIMIT
        obeying = self._enabled and not (self._lost or self._yielded)
        if obeying and now - self._target_at <= TARGET_LIFE:
            self._halt_until, self.has_walked = now + HALT_SECONDS, True
            return HighCmd(Mode.WALK, protocol.TROT, self._target)
        return _HALT if now < self._halt_until else _IDLE

    def parting_seconds(self, now: float) -> float:
        """How long zero velocity is still owed, were this to end now."""
        return HALT_SECONDS if self.has_walked else max(0.0, self._halt_until - now)


def open_link(host: str, port: int, local_port: int | None) -> socket.socket:
    """A socket that hears that one address alone."""
    try:
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as route:
            route.connect((host, port))  # This looks up the route, and sends nothing.
            here, there = route.getsockname()[0], route.getpeername()
    except (OSError, UnicodeError, TypeError) as error:
        raise TwinError(
            f"Cannot reach robot.address={host!r}: {error}. Give the Go1's IPv4 address or host "
            "name alone; its port is robot.port."
        ) from None
    # The usual port lets one run follow another, as far as the robot can tell.
    for number in [local_port] if local_port else [USUAL_LOCAL_PORT, 0]:
        link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            link.bind((here, number))
            link.connect(there)
        except OSError as error:
            link.close()
            problem = error.strerror
        else:
            link.setblocking(False)
            return link
    raise TwinError(
        f"Cannot send from UDP port {local_port}: {problem}. End the program that has it, or "
        "change robot.local_port."
    )


def _send(link: socket.socket, command: HighCmd) -> None:
    # A network that is down may come back, and the robot's silence is what tells of it.
    with suppress(OSError):
        link.send(protocol.encode_command(command))


def make_stand(link: socket.socket, seconds: float = HALT_SECONDS) -> None:
    for command in [_HALT] * round(seconds / PERIOD) + [_IDLE] * 5:
        _send(link, command)
        time.sleep(PERIOD)


def serve(parent: Connection, host: str, port: int, local_port: int | None) -> None:
    ending: list[bool] = []
    system.on_termination(lambda: ending.append(True))
    watch, due = Watch(), 0.0
    with closing(open_link(host, port, local_port)) as link:
        parent.send((*link.getpeername(), link.getsockname()[1]))
        try:
            while not ending:
                if (now := system.now()) >= due:
                    _send(link, watch.command(now))
                    due = now + PERIOD
                ready = system.readable([link, parent], due - now)
                if link in ready:
                    with suppress(OSError):
                        watch.hear(link.recv(2048), system.now())
                if parent in ready:
                    verb, *arguments = parent.recv()
                    if verb == "status":
                        parent.send(watch.status(system.now()))
                    else:
                        getattr(watch, verb)(*arguments)
        finally:
            make_stand(link, watch.parting_seconds(system.now()))
