"""The FRI client. The controller speaks first, and a process of its own answers each message."""

import logging
import socket
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

import numpy as np

from hardware.kuka_iiwa7.protocol import LONGEST_DATAGRAM, Monitoring, State
from hardware.kuka_iiwa7.session import Session
from hardware.kuka_iiwa7.settings import DriverSettings
from hardware.protobuf import Malformed
from hardware.remote_arm import Link, RemoteArm, resolve_host
from twin import system
from twin.backends.worker import parent_has_spoken
from twin.control.arm_model import ArmModel
from twin.control.robot import ArmState
from twin.errors import DeviceFault, TwinError

_QUIET_SECONDS = 2
# The controller takes some seconds to judge the link, and only then starts the overlay.
_ENABLE_SECONDS = 8
_BRAKING_SECONDS = 1
_WAKE_SECONDS = 0.02
# However many datagrams wait, the parent is heard after this many.
_BATCH = 200
_log = logging.getLogger(__name__)


class FriDriver(RemoteArm):
    def __init__(self, model: ArmModel, settings: DriverSettings) -> None:
        host = resolve_host(settings.address, "the Sunrise controller's FRI port")
        super().__init__("FRI client", FriLink, model, settings, host)
        if not settings.gripper_output:
            _log.warning(
                "The iiwa has no gripper, and will grasp nothing. See robot.gripper_output."
            )


class FriLink(Link):
    def __init__(self, model: ArmModel, settings: DriverSettings, host: str) -> None:
        self._settings, self._host = settings, host
        self._session = Session(model, settings)
        self.limits = self._session.limits
        self._socket = _listen(host, settings.port)
        self._advice = "Start the Sunrise application after twin, and check its address and port"
        try:
            self._await_controller()
        except TwinError:
            self._socket.close()
            raise

    def _await_controller(self) -> None:
        session, settings = self._session, self._settings
        quietly = min(settings.connect_timeout, _QUIET_SECONDS)
        if not self._serve_until(lambda: bool(session.latest), quietly):
            print(
                f"Waiting up to {settings.connect_timeout:g} s for the Sunrise application on "
                f"{self._host}. Start it now, and answer its dialogs.",
                file=sys.stderr,
            )
            # An orphan would keep the port from the next run.
            self._serve_until(
                lambda: bool(session.latest) or parent_has_spoken(),
                settings.connect_timeout - quietly,
            )
        if not session.latest:
            raise TwinError(
                f"No FRI message from {self._host} reached {self._socket.getsockname()[0]}, UDP "
                f"port {settings.port}, in {settings.connect_timeout:g} s. {self._advice}."
            )
        if settings.gripper_output not in (None, *session.latest.outputs):
            raise TwinError(
                f"The iiwa has no gripper output {settings.gripper_output!r}. Its boolean outputs "
                f"are: {', '.join(session.latest.outputs) or 'none'}. Register it in the Sunrise "
                "application, or correct robot.gripper_output."
            )
        # The overlay's modes show only once it starts. Arming checks them again.
        self._serve_until(self._shows_modes, _QUIET_SECONDS)
        if wrong := session.wrong_mode():
            raise TwinError(str(self._fault(wrong)))

    def _shows_modes(self) -> bool:
        latest = self._session.latest
        return bool(
            self._session.wrong_mode() or (latest and latest.state >= State.COMMANDING_WAIT)
        )

    def _answer_waiting(self) -> None:
        version = self._settings.fri_version
        for _ in range(_BATCH):
            try:
                datagram, sender = self._socket.recvfrom(LONGEST_DATAGRAM)
            except OSError:
                break
            if sender[0] != self._host:
                self._advice = f"Something sends from {sender[0]}: check robot.address"
                continue
            try:
                message = Monitoring.decode(datagram, version)
            except Malformed as error:
                self._advice = f"What came is not FRI {version} ({error}): check robot.fri_version"
                continue
            if reply := self._session.answer(message, system.now()):
                with suppress(OSError):  # The silence that follows is the fault.
                    self._socket.sendto(reply.encode(version), sender)
        self._session.watch(system.now())

    def _serve_until(self, done: Callable[[], bool], seconds: float) -> bool:
        deadline = system.now() + seconds
        while not done() and system.now() < deadline:
            system.readable([self._socket], _WAKE_SECONDS)
            self._answer_waiting()
        return done()

    def attend(self, parent: Connection) -> None:
        while True:
            ready = system.readable([self._socket, parent], _WAKE_SECONDS)
            self._answer_waiting()
            if parent in ready:
                return

    def _fault(self, what: str) -> DeviceFault:
        return DeviceFault(f"The iiwa at {self._host} {what}.")

    def read(self) -> ArmState:
        session, now = self._session, system.now()
        fault, session.fault = session.fault, None
        if fault or session.silent(now) or not session.latest:
            raise self._fault(fault or str(session.obstacle(now)))
        return ArmState(np.array(session.latest.measured), session.gripper)

    def enable(self) -> None:
        session = self._session
        self._come_to_rest()
        self._serve_until(
            lambda: bool(session.wrong_mode()) or not session.obstacle(system.now()),
            _ENABLE_SECONDS,
        )
        if obstacle := session.obstacle(system.now()):
            raise self._fault(obstacle)
        session.enable()

    def command(self, command: ArmState) -> None:
        self._session.aim(command, system.now())

    def hold(self) -> None:
        self._session.halt()

    def close(self) -> None:
        """Falling silent in mid-motion would leave the braking to the controller."""
        self._come_to_rest()
        self._socket.close()

    def _come_to_rest(self) -> None:
        self.hold()
        self._serve_until(lambda: not self._session.moving, _BRAKING_SECONDS)


def _listen(host: str, port: int) -> socket.socket:
    """On the one interface that faces the controller."""
    listener = socket.socket(type=socket.SOCK_DGRAM)
    try:
        with socket.socket(type=socket.SOCK_DGRAM) as route:
            route.connect((host, port))  # This looks up the route, and sends nothing.
            listener.bind((route.getsockname()[0], port))
    except OSError as error:
        listener.close()
        raise TwinError(
            f"Cannot listen for {host} on UDP port {port}: {error.strerror}. Check the network, "
            "robot.port, and that no other FRI client runs."
        ) from None
    listener.setblocking(False)
    return listener
