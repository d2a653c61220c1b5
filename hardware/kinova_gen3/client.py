"""One Kortex session over TCP: calls with deadlines, matched to their responses by id."""

import socket
import time
from contextlib import suppress

from hardware.kinova_gen3 import protocol
from hardware.kinova_gen3.protocol import MESSAGE_IDS, REQUEST, RESPONSE, Call, Frame, Refusal
from hardware.kinova_gen3.settings import PASSWORD_VARIABLE
from hardware.protobuf import Malformed
from twin.errors import DeviceFault

CONNECTION_MS = 500
"""After this much silence, the arm itself ends this session's motion."""
SESSION_MS = 10_000
PATIENT_SECONDS = 3
"""For connecting and the calls that set the arm up."""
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


class Client:
    """Whatever goes wrong is a DeviceFault. No message ever shows a frame's bytes."""

    def __init__(self, host: str, port: int, timeout: float) -> None:
        self._name, self._timeout = f"The Gen3 at {host}, port {port},", timeout
        self._stream = bytearray()
        self._message_id = self._session = 0
        self.sent_at = time.monotonic()
        try:
            self._socket = socket.create_connection((host, port), PATIENT_SECONDS)
        except OSError as error:
            raise self.fault(
                f"cannot be reached ({error.strerror or error}). Check its power, the cable, "
                "robot.address and robot.port"
            ) from None
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def fault(self, what: str) -> DeviceFault:
        return DeviceFault(f"{self._name} {what}.")

    def log_in(self, user: str, password: str) -> None:
        payload = protocol.login(user, password, SESSION_MS, CONNECTION_MS)
        self._session = self.call(Call.CREATE_SESSION, payload, PATIENT_SECONDS).session

    def call(self, call: Call, payload: bytes = b"", timeout: float | None = None) -> Frame:
        timeout, name = timeout or self._timeout, call.name.lower().replace("_", " ")
        self._message_id = (self._message_id + 1) % MESSAGE_IDS
        request = Frame(REQUEST, call, self._message_id, self._session, payload)
        self.sent_at = time.monotonic()
        try:
            self._socket.settimeout(timeout)
            self._socket.sendall(request.encode())
            response = self._response(time.monotonic() + timeout)
        except TimeoutError:
            raise self.fault(f"did not answer within {timeout:g} s. Check the cable") from None
        except OSError:
            raise self.fault("dropped the connection. Check its power and the cable") from None
        except Malformed as error:
            self.hang_up()
            raise self.fault(f"sent what is not Kortex: {error}. Check robot.port") from None
        if response.error:
            reasons = {int(each): each.name.lower().replace("_", " ") for each in Refusal}
            raise self.fault(
                f"refused '{name}': {reasons.get(response.refusal, 'error')} (code "
                f"{response.error}, sub-code {response.refusal}). "
                + _ADVICE.get(response.refusal, "Look at the arm's Kortex web app")
            )
        return response

    def _response(self, deadline: float) -> Frame:
        """Notifications and late responses are passed over."""
        while True:
            # If it was this process that was held up, the answer is there: look once more.
            left = deadline - time.monotonic()
            self._socket.settimeout(max(left, 0.001))
            if not (data := self._socket.recv(65536)):
                raise ConnectionError
            self._stream += data
            while frame := protocol.take_frame(self._stream):
                if frame.kind == RESPONSE and frame.message_id == self._message_id:
                    return frame
            if left < 0:
                raise TimeoutError

    def hang_up(self) -> None:
        """Give the connection up, with a last stop that may still get through."""
        with suppress(OSError):
            self._socket.sendall(Frame(REQUEST, Call.STOP, 0, self._session).encode())
        self._socket.close()

    def close(self) -> None:
        if self._session:
            with suppress(DeviceFault):
                self.call(Call.CLOSE_SESSION)
        self._socket.close()
