"""The process that talks to the robot, and makes it stand when the controller stalls or dies.

The robot is assumed to keep its last velocity. So this never waits for its parent: it answers
only when asked, and a target that is not renewed lapses.
"""

import math
import select
import signal
import socket
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection

from hardware.go1 import protocol
from hardware.go1.protocol import BadPacket, HighCmd, HighState, Mode
from twin.control.base import STILL, Velocity
from twin.errors import TwinError

PERIOD = 0.01
TARGET_LIFE = 0.25
SILENCE_LIMIT = 0.5
HALT_SECONDS = 0.5
"""Zero velocity is repeated this long, since any one datagram may be lost."""

_IDLE, _HALT = HighCmd(), HighCmd(Mode.WALK, protocol.TROT)


@dataclass(frozen=True)
class Status:
    state: HighState | None
    """The newest valid one, unless that is stale."""
    lost: bool
    """States stopped since the last `enable`, and targets are ignored until the next."""
    rejected: str
    """What was wrong with the newest packet, if anything."""


class Watch:
    """What to send when. Times are those of `time.monotonic`, which processes share."""

    def __init__(self) -> None:
        self._target, self._rejected = STILL, ""
        self._state: HighState | None = None
        self._target_at = self._state_at = self._walked_at = -math.inf
        self._enabled = self._lost = False

    def enable(self) -> None:
        self._enabled, self._lost, self._target_at = True, False, -math.inf

    def hold(self) -> None:
        self._enabled = False

    def aim(self, target: Velocity, given_at: float) -> None:
        self._target, self._target_at = target, given_at

    def hear(self, packet: bytes, now: float) -> None:
        try:
            self._state, self._state_at, self._rejected = protocol.decode_state(packet), now, ""
        except BadPacket as problem:
            self._rejected = str(problem)

    def status(self, now: float) -> Status:
        fresh = now - self._state_at < SILENCE_LIMIT
        return Status(self._state if fresh else None, self._lost, self._rejected)

    def command(self, now: float) -> HighCmd:
        self._lost |= self._enabled and now - self._state_at >= SILENCE_LIMIT
        if self._enabled and not self._lost and now - self._target_at <= TARGET_LIFE:
            self._walked_at = now
            return HighCmd(Mode.WALK, protocol.TROT, self._target)
        return _HALT if now - self._walked_at < HALT_SECONDS else _IDLE


def open_link(host: str, port: int) -> socket.socket:
    """A socket that hears that one address alone."""
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        link.connect((host, port))
    except (OSError, UnicodeError, TypeError) as error:
        link.close()
        raise TwinError(
            f"Cannot reach robot.address={host!r}: {error}. Give the Go1's IPv4 address or host "
            "name alone; its port is robot.port."
        ) from None
    link.setblocking(False)
    return link


def _send(link: socket.socket, command: HighCmd) -> None:
    # A network that is down may come back, and the robot's silence is what tells of it.
    with suppress(OSError):
        link.send(protocol.encode_command(command))


def make_stand(link: socket.socket) -> None:
    for command in [_HALT] * round(HALT_SECONDS / PERIOD) + [_IDLE] * 5:
        _send(link, command)
        time.sleep(PERIOD)


def serve(parent: Connection, host: str, port: int) -> None:
    ending: list[int] = []
    for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGINT):
        signal.signal(number, lambda received, _: ending.append(received))
    watch, has_walked, due = Watch(), False, 0.0
    with closing(open_link(host, port)) as link:
        parent.send("ready")
        try:
            while not ending:
                if (now := time.monotonic()) >= due:
                    command, due = watch.command(now), now + PERIOD
                    has_walked |= command.mode == Mode.WALK
                    _send(link, command)
                ready = select.select([link.fileno(), parent.fileno()], [], [], due - now)[0]
                if link.fileno() in ready:
                    with suppress(OSError):
                        watch.hear(link.recv(2048), time.monotonic())
                if parent.fileno() in ready:
                    verb, *arguments = parent.recv()
                    if verb == "status":
                        parent.send(watch.status(time.monotonic()))
                    else:
                        getattr(watch, verb)(*arguments)
        finally:
            if has_walked:
                make_stand(link)
