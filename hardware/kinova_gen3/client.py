"""One Kortex session, over TCP or UDP: calls with deadlines, matched to their responses by id."""

import socket
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from hardware.kinova_gen3 import protocol
from hardware.kinova_gen3.protocol import (
    LONGEST_DATAGRAM,
    MESSAGE_IDS,
    REQUEST,
    RESPONSE,
    Call,
    Frame,
    Refusal,
)
from hardware.kinova_gen3.settings import PASSWORD_VARIABLE
from hardware.protobuf import Malformed
from twin import system
from twin.errors import DeviceFault

CONNECTION_MS = 500
"""After this much silence, the arm itself ends this session's motion."""
SESSION_MS = 10_000
PATIENT_SECONDS = 3
"""For connecting and the calls that set the arm up."""
_RESEND_SECONDS = 0.5
# However much arrives, the caller gets its turn after this many reads.
_BATCH = 100
CLEARING = "Remove the cause, then clear it in the Kortex web app or with robot.clear_faults=true"
_LOGIN = f"Check robot.user and the password ({PASSWORD_VARIABLE}, or the prompt)"
_ADVICE: dict[int, str] = {
    Refusal.WRONG_PASSWORD: _LOGIN,
    Refusal.UNKNOWN_USER: _LOGIN,
    Refusal.IN_FAULT: CLEARING,
    Refusal.IN_EMERGENCY_STOP: CLEARING,
    Refusal.SPEED_TOO_LARGE: "Lower safety.speed, or raise the arm's own speed limits",
    Refusal.SESSION_NOT_IN_CONTROL: "Close other programs that command the arm",
}


class Refused(DeviceFault):
    """The arm answered with an error."""


@dataclass(frozen=True)
class Request:
    call: Call
    sent_at: float
    timeout: float


class Client:
    """Whatever goes wrong is a DeviceFault. No message ever shows a frame's bytes.

    The loop uses `send` and `collect`, which never wait. `call` is for setting up and ending.
    """

    def __init__(self, host: str, port: int, timeout: float, udp: bool = False) -> None:
        self._name = f"The Gen3 at {host}, {'UDP ' * udp}port {port},"
        self.udp, self._timeout = udp, timeout
        self._stream = bytearray()
        self._message_id = self._session = 0
        self.pending: dict[int, Request] = {}
        """The requests without an answer yet, by message id."""
        self.sent_at = system.now()
        self.socket = socket.socket(type=socket.SOCK_DGRAM if udp else socket.SOCK_STREAM)
        self.socket.settimeout(PATIENT_SECONDS)
        try:
            self.socket.connect((host, port))
        except (OSError, OverflowError) as error:
            self.socket.close()
            raise self.fault(
                f"cannot be reached ({getattr(error, 'strerror', None) or error}). Check its "
                "power, the cable, robot.address and robot.port"
            ) from None
        self.socket.setblocking(False)
        if not udp:
            self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    @property
    def connected(self) -> bool:
        return self.socket.fileno() >= 0

    def fault(self, what: str) -> DeviceFault:
        return DeviceFault(f"{self._name} {what}.")

    def silence(self, seconds: float) -> DeviceFault:
        return self.fault(f"did not answer within {seconds:g} s. Check the cable")

    def log_in(self, user: str, password: str) -> None:
        payload = protocol.login(user, password, SESSION_MS, CONNECTION_MS)
        self._session = self.call(Call.CREATE_SESSION, payload, PATIENT_SECONDS).session

    def send(self, call: Call, payload: bytes = b"", timeout: float | None = None) -> None:
        self._message_id = (self._message_id + 1) % MESSAGE_IDS
        frame = Frame(REQUEST, call, self._message_id, self._session, payload)
        self.sent_at = system.now()
        with self._on_the_wire():
            self.socket.sendall(frame.datagram() if self.udp else frame.encode())
        self.pending[self._message_id] = Request(call, self.sent_at, timeout or self._timeout)

    def collect(self) -> list[tuple[Request, Frame]]:
        """The answers that have come. Notifications and late responses are passed over."""
        # Taken first: if it was this process that was held up, the answer is there.
        now, answers = system.now(), []
        with self._on_the_wire():
            frames = list(self._arrived())
        for frame in frames:
            if frame.kind == RESPONSE and (request := self.pending.pop(frame.message_id, None)):
                answers.append((request, frame))
        for request, frame in answers:
            if frame.error:
                raise self._refusal(request.call, frame)
        for message_id, request in list(self.pending.items()):
            if now > request.sent_at + request.timeout:
                del self.pending[message_id]
                if not self.udp:  # A datagram may just be lost.
                    raise self.silence(request.timeout)
        return answers

    def call(self, call: Call, payload: bytes = b"", timeout: float | None = None) -> Frame:
        """Send one request and wait for its answer. Earlier requests are forgotten."""
        timeout = timeout or self._timeout
        deadline = system.now() + timeout
        self.pending.clear()
        self.send(call, payload, timeout)
        while True:
            now = system.now()
            for _, response in self.collect():
                return response
            if now > deadline:
                raise self.silence(timeout)
            if self.udp and now > self.sent_at + _RESEND_SECONDS:
                self.send(call, payload, timeout)
            system.readable([self.socket], min(deadline - now, _RESEND_SECONDS))

    def _arrived(self) -> Iterator[Frame]:
        with suppress(BlockingIOError):
            for _ in range(_BATCH):
                data = self.socket.recv(LONGEST_DATAGRAM)
                if self.udp:
                    yield protocol.read_datagram(data)
                    continue
                if not data:
                    raise ConnectionError
                self._stream += data
                while frame := protocol.take_frame(self._stream):
                    yield frame

    @contextmanager
    def _on_the_wire(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            self.hang_up()
            raise self.fault("dropped the connection. Check its power and the cable") from None
        except Malformed as error:
            self.hang_up()
            raise self.fault(f"sent what is not Kortex: {error}. Check robot.port") from None

    def _refusal(self, call: Call, response: Frame) -> Refused:
        reasons = {int(each): each.name.lower().replace("_", " ") for each in Refusal}
        return Refused(
            f"{self._name} refused '{call.name.lower().replace('_', ' ')}': "
            f"{reasons.get(response.refusal, 'error')} (code {response.error}, sub-code "
            f"{response.refusal}). "
            f"{_ADVICE.get(response.refusal, 'Look in its Kortex web app')}."
        )

    def hang_up(self) -> None:
        """Give the connection up, with a last stop that may still get through."""
        if not self.udp:
            with suppress(OSError):
                self.socket.sendall(Frame(REQUEST, Call.STOP, 0, self._session).encode())
        self.socket.close()

    def close(self) -> None:
        if self._session:
            with suppress(DeviceFault):
                self.call(Call.CLOSE_SESSION)
        self.socket.close()
