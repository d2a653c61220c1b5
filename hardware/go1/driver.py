"""The Go1's driver. The packets are sent by another process: see sender.py."""

import logging
import math
import time
from contextlib import closing, suppress

import numpy as np

from hardware.go1 import sender
from hardware.go1.protocol import HighState
from hardware.go1.settings import SIDES, DriverSettings
from robots.go1.model import SENSOR_REACH, Go1
from twin import system
from twin.backends.worker import Worker
from twin.control.base import BaseState, Velocity
from twin.control.robot import Robot
from twin.errors import DeviceFault, SafetyStop, TwinError

CONNECT_SECONDS = 2.0
_ANSWER_SECONDS = 1.0
_log = logging.getLogger(__name__)


class Go1Driver(Robot[BaseState, Velocity]):
    def __init__(self, model: Go1, settings: DriverSettings) -> None:
        # An empty host would mean this computer.
        if not (host := (settings.address or "").strip()):
            raise TwinError("Give the Go1's host in robot.address. There is no default.")
        self._speeds = model.speeds
        self._signs = 1, -1 if settings.flip_sideways else 1, -1 if settings.flip_yaw else 1
        self._range_order = settings.range_order.split(",") if settings.range_order else []
        self._name = f"The Go1 at {host}, UDP port {settings.port},"
        self._enabled = self._may_walk = self._warned_of_battery = False
        self.sender = Worker(
            "Go1's sender", f"{sender.__name__}:serve", host, settings.port, settings.local_port
        )
        try:
            self._link: tuple[str, int, int] = self.sender.receive()
            state = self._await_state()
        except BaseException:
            self.sender.close()
            raise
        if not self._range_order:
            _log.warning(
                "The Go1's obstacle sensors read %s m. Until robot.range_order says where they "
                "face, the first alone is used, to brake, and it may not face ahead.",
                ", ".join(f"{reading:.2f}" for reading in state.ranges),
            )

    def _await_state(self) -> HighState:
        deadline = system.now() + CONNECT_SECONDS
        while not (status := self._status()).state:
            if system.now() > deadline:
                raise TwinError(
                    f"{self._name} answers with {status.rejected}. twin speaks the protocol of "
                    "SDK 3.8, which needs Legged_sport 1.36.0 or later on the robot."
                    if status.rejected
                    else f"{self._name} does not answer. Check that it is switched on, that this "
                    "computer is on its network, and robot.address. It may still serve an earlier "
                    f"program: restart it, or give that one's port in robot.local_port (now "
                    f"{self._link[2]})."
                )
            time.sleep(sender.PERIOD)
        return status.state

    def _status(self) -> sender.Status:
        try:
            self.sender.send(("status",))
            status: sender.Status = self.sender.receive(_ANSWER_SECONDS)
        except DeviceFault:
            self._stand_without_sender()
            raise
        return status

    def _stand_without_sender(self) -> None:
        system.kill(self.sender.process)
        if self._may_walk:
            self._enabled = self._may_walk = False
            with suppress(TwinError), closing(sender.open_link(*self._link)) as link:
                sender.make_stand(link)

    def read(self) -> BaseState:
        status = self._status()
        if not status.state or (status.lost and self._enabled):
            what = f"sent packets with {status.rejected}" if status.rejected else "was silent"
            raise DeviceFault(
                f"{self._name} {what} for {sender.SILENCE_LIMIT:g} s. It is being told to stand, "
                "but may not hear: stop it with the remote, then check the network."
            )
        if status.yielded and self._enabled:
            self._enabled = self._may_walk = False
            raise SafetyStop(
                "Somebody used the Go1's remote, so twin has let go of the robot. Leave the "
                "buttons and sticks alone, and arm it again."
            )
        if status.state.battery is None and not self._warned_of_battery:
            self._warned_of_battery = True
            _log.warning("The Go1 does not report its battery. Watch the battery's lights.")
        return _base_state(status.state, self._range_order)

    def enable(self) -> None:
        self.read()
        if (state := self._status().state) and state.remote_in_use:
            raise SafetyStop("The Go1's remote is in use. Release its buttons and sticks first.")
        self.sender.send(("enable",))
        self._enabled = self._may_walk = True

    def command(self, command: Velocity) -> None:
        if not all(map(math.isfinite, command)):
            self.hold()
            raise SafetyStop(f"The velocity {command} is not finite. Check the controller.")
        limited = zip(command, self._speeds, self._signs, strict=True)
        target = tuple(sign * min(max(float(speed), -most), most) for speed, most, sign in limited)
        self.sender.send(("aim", target, system.now()))

    def hold(self) -> None:
        try:
            self.sender.send(("hold",))
        except DeviceFault:
            self._stand_without_sender()
        self._enabled = False

    def close(self) -> None:
        self.hold()
        with suppress(DeviceFault):
            self._status()  # A sender that hangs has not stopped the robot.
        self._may_walk = False
        self.sender.close()


def _base_state(state: HighState, range_order: list[str]) -> BaseState:
    # With no reading from the other sides, nothing can back off or step aside on a guess.
    facing = dict(zip(range_order or SIDES[:1], state.ranges, strict=False))
    ranges = (facing.get(side, 0.0) for side in SIDES)
    roll, pitch, yaw = state.attitude
    return BaseState(
        np.array(state.joints),
        (state.position[0], state.position[1], yaw),
        (state.velocity[0], state.velocity[1], state.yaw_rate),
        (roll, pitch),
        state.height,
        None if state.battery is None else min(state.battery / 100, 1.0),
        tuple(min(reading, SENSOR_REACH) if reading > 0 else 0.0 for reading in ranges),
    )
