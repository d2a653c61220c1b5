"""A Kortex server on loopback. It assumes the worst: a closed socket does not stop the arm."""

import math
import socket
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from hardware.kinova_gen3 import protocol
from hardware.kinova_gen3.emulated_arm import EMERGENCY_STOP, JOINT_FAULT, EmulatedArm, Refused
from hardware.kinova_gen3.protocol import (
    DEVICE_ERROR,
    LONGEST_DATAGRAM,
    NOTIFICATION,
    RESPONSE,
    TICK_SECONDS,
    Call,
    Frame,
    Refusal,
)
from hardware.kinova_gen3.settings import EMULATOR_USER, DriverSettings
from hardware.protobuf import Malformed, Message
from twin import system
from twin.errors import unknown_name

if TYPE_CHECKING:
    from twin.sim.arm import SimArm

_ARM_FAULTS = {"arm_fault": JOINT_FAULT, "emergency_stop": EMERGENCY_STOP}
FAULTS = ("silent", "split", "late", "refuse", "garbage", "dropped", "lossy", "none", *_ARM_FAULTS)
LATE_SECONDS = 0.7
_FIRST_SESSION = 0x2A
_PIECE, _PIECE_SECONDS = 20, 0.001
_Peer = socket.socket | tuple[str, int]
"""A TCP connection, or the sender of a datagram."""


@dataclass
class _Session:
    peer: _Peer
    lifetime: float
    patience: float
    """Seconds of silence after which the motion that it began is stopped."""
    heard_at: float


class KortexEmulator:
    login: tuple[str, str] | None = None
    """The only user and password to accept. Unset, any will do."""

    def __init__(self, body: "SimArm", settings: DriverSettings) -> None:
        self.arm = EmulatedArm(body)
        self._listener, self._datagrams = _neighbouring_ports()
        self.address, port = self._listener.getsockname()
        # A busy computer can hold this process up for longer than an arm takes to answer.
        self.driver_settings = {"port": port, "user": EMULATOR_USER, "timeout": 0.5}
        self.calls: deque[int] = deque(maxlen=1000)
        """What was asked lately."""
        self._streams: dict[socket.socket, bytearray] = {}
        self._outgoing: deque[tuple[float, socket.socket, bytes]] = deque()
        self._late: deque[tuple[float, tuple[str, int], bytes]] = deque()
        self._waiting: deque[tuple[socket.socket, Frame]] = deque()
        self._tick = system.now()
        self._sessions: dict[int, _Session] = {}
        self._mover: _Session | None = None
        self._next_session = _FIRST_SESSION
        self._fault, self._fault_requests = "none", 0.0

    def poll(self, timeout: float) -> None:
        """Serve requests for `timeout` seconds. At 0, serve those that are due."""
        deadline = system.now() + timeout
        while True:
            until = min(deadline, self._tick, self._outgoing[0][0] if self._outgoing else math.inf)
            watched = [self._listener, self._datagrams, *self._streams]
            for ready in system.readable(watched, until - system.now()):
                if ready is self._listener:
                    self._accept()
                elif ready is self._datagrams:
                    self._receive_datagram()
                else:
                    self._receive(ready)
            if (behind := system.now() - self._tick) >= 0:
                self._tick += TICK_SECONDS * (behind // TICK_SECONDS + 1)
                while self._waiting:
                    self._serve(*self._waiting.popleft())
            now = system.now()
            while self._outgoing and self._outgoing[0][0] <= now:
                _, peer, data = self._outgoing.popleft()
                with suppress(OSError):
                    peer.send(data)
            while self._late and self._late[0][0] <= now:
                _, sender, data = self._late.popleft()
                self._datagrams.sendto(data, sender)
            if self._mover and now - self._mover.heard_at > self._mover.patience:
                self._mover = None
                self.arm.stop()
            if now >= deadline:
                return

    def inject(self, fault: str, requests: float = math.inf) -> None:
        """Start one of FAULTS.

        silent is a cut cable, split also mixes notifications in, and lossy loses every third
        datagram.
        """
        if fault not in FAULTS:
            raise unknown_name("fault", fault, FAULTS)
        if fault in _ARM_FAULTS:
            self.arm.stop(_ARM_FAULTS[fault])
        elif fault == "dropped":
            self._drop(*self._streams)
        else:
            self._fault, self._fault_requests = fault, requests

    def close(self) -> None:
        self._drop(*self._streams)
        self._listener.close()
        self._datagrams.close()

    def _accept(self) -> None:
        peer, _ = self._listener.accept()
        peer.setblocking(False)
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._streams[peer] = bytearray()

    def _drop(self, *peers: socket.socket) -> None:
        for peer in peers:
            del self._streams[peer]
            peer.close()

    def _receive(self, peer: socket.socket) -> None:
        data = b""
        try:
            data = peer.recv(65536)
            self._streams[peer] += data
            while request := protocol.take_frame(self._streams[peer]):
                self._waiting.append((peer, request))
        except (OSError, Malformed):
            data = b""
        if not data:
            self._drop(peer)

    def _receive_datagram(self) -> None:
        with suppress(OSError, Malformed):
            data, sender = self._datagrams.recvfrom(LONGEST_DATAGRAM)
            self._serve(sender, protocol.read_datagram(data))

    def _serve(self, peer: _Peer, request: Frame) -> None:
        fault = self._fault if self._fault_requests > 0 else "none"
        self._fault_requests -= 1
        lost = fault == "lossy" and isinstance(peer, tuple) and request.message_id % 3 == 0
        if fault == "silent" or lost:
            return
        self.calls.append(request.call)
        response = replace(request, kind=RESPONSE, payload=b"")
        try:
            if fault == "refuse":
                raise Refused(Refusal.METHOD_FAILED)
            if request.call == Call.CREATE_SESSION:
                response = replace(response, session=self._log_in(peer, Message(request.payload)))
            else:
                response = replace(response, payload=self._execute(peer, request))
        except Malformed:
            response = replace(response, error=DEVICE_ERROR, refusal=Refusal.INVALID_PARAMETER)
        except Refused as refused:
            text = refused.refusal.name.lower().removeprefix("in_")
            details = protocol.error_details(refused.refusal, text)
            response = replace(
                response, error=DEVICE_ERROR, refusal=refused.refusal, payload=details
            )
        self._queue(peer, response, fault)

    def _queue(self, peer: _Peer, response: Frame, fault: str) -> None:
        data, due = response.encode(), system.now() + LATE_SECONDS * (fault == "late")
        if isinstance(peer, tuple):
            data = response.datagram()[:: -1 if fault == "garbage" else 1]
            if fault == "late":
                self._late.append((due, peer, data))
            else:
                self._datagrams.sendto(data, peer)
        elif fault == "split":
            data = replace(response, kind=NOTIFICATION, payload=b"").encode() + data
            for count, start in enumerate(range(0, len(data), _PIECE)):
                piece = data[start : start + _PIECE]
                self._outgoing.append((due + count * _PIECE_SECONDS, peer, piece))
        else:
            self._outgoing.append((due, peer, data[::-1] if fault == "garbage" else data))

    def _log_in(self, peer: _Peer, request: Message) -> int:
        if self.login and request.text(1) != self.login[0]:
            raise Refused(Refusal.UNKNOWN_USER)
        if self.login and request.text(3) != self.login[1]:
            raise Refused(Refusal.WRONG_PASSWORD)
        lifetime, patience = (request.uint(field) / 1000 or math.inf for field in (2, 4))
        number, self._next_session = self._next_session, self._next_session % 0xFFFF + 1
        self._sessions[number] = _Session(peer, lifetime, patience, system.now())
        return number

    def _execute(self, peer: _Peer, request: Frame) -> bytes:
        session, now = self._sessions.get(request.session), system.now()
        if not session or session.peer != peer or now - session.heard_at > session.lifetime:
            raise Refused(Refusal.INVALID_SESSION)
        session.heard_at = now
        if request.call == Call.CLOSE_SESSION:
            del self._sessions[request.session]
        if request.call in (Call.CLOSE_SESSION, Call.KEEP_ALIVE):
            return b""
        payload = self.arm.execute(request.call, Message(request.payload))
        if request.call == Call.JOINT_SPEEDS:
            self._mover = session
        return payload


def _neighbouring_ports() -> tuple[socket.socket, socket.socket]:
    """A free TCP port and the UDP port after it, like the arm's 10000 and 10001."""
    while True:
        listener = socket.create_server(("127.0.0.1", 0))
        datagrams = socket.socket(type=socket.SOCK_DGRAM)
        with suppress(OSError, OverflowError):
            datagrams.bind(("127.0.0.1", listener.getsockname()[1] + 1))
            datagrams.setblocking(False)
            return listener, datagrams
        listener.close()
        datagrams.close()
