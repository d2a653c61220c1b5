"""The Go1's driver. The packets are sent by another process: see sender.py."""

import math
import time
from contextlib import closing, suppress

import numpy as np

from hardware.go1 import sender
from hardware.go1.protocol import HighState
from hardware.go1.settings import DriverSettings
from robots.go1.model import SENSOR_REACH, Go1
from twin.backends.worker import Worker
from twin.control.base import BaseState, Velocity
from twin.control.robot import Robot
from twin.errors import DeviceFault, SafetyStop, TwinError

CONNECT_SECONDS = 2.0
_ANSWER_SECONDS = 1.0


class Go1Driver(Robot[BaseState, Velocity]):
    def __init__(self, model: Go1, settings: DriverSettings) -> None:
        # An empty host would mean this computer.
        if not (host := (settings.address or "").strip()):
            raise TwinError("Give the Go1's host in robot.address. There is no default.")
        self._speeds, self._address = model.speeds, (host, settings.port)
        self._name = f"The Go1 at {host}, UDP port {settings.port},"
        self._enabled = False
        self.sender = Worker("Go1's sender", f"{sender.__name__}:serve", *self._address)
        try:
            self.sender.receive()
            self._await_state()
        except BaseException:
            self.sender.close()
            raise

    def _await_state(self) -> None:
        deadline = time.monotonic() + CONNECT_SECONDS
        while not (status := self._status()).state:
            if time.monotonic() > deadline:
                raise TwinError(
                    f"{self._name} answers with {status.rejected}. twin speaks the protocol of "
                    "SDK 3.8, which needs Legged_sport 1.36.0 or later on the robot."
                    if status.rejected
                    else f"{self._name} does not answer. Check that it is switched on, that this "
                    "computer is on its network, and robot.address."
                )
            time.sleep(sender.PERIOD)

    def _status(self) -> sender.Status:
        try:
            self.sender.send(("status",))
            status: sender.Status = self.sender.receive(_ANSWER_SECONDS)
        except DeviceFault:
            self._stand_without_sender()
            raise
        return status

    def _stand_without_sender(self) -> None:
        self.sender.process.kill()
        if self._enabled:
            self._enabled = False
            with suppress(TwinError), closing(sender.open_link(*self._address)) as link:
                sender.make_stand(link)

    def read(self) -> BaseState:
        status = self._status()
        if not status.state or (status.lost and self._enabled):
            what = f"sent packets with {status.rejected}" if status.rejected else "was silent"
            raise DeviceFault(
                f"{self._name} {what} for {sender.SILENCE_LIMIT:g} s. It is being told to stand, "
                "but may not hear: stop it with the remote, then check the network."
            )
        return _base_state(status.state)

    def enable(self) -> None:
        self.read()
        self.sender.send(("enable",))
        self._enabled = True

    def command(self, command: Velocity) -> None:
        if not all(map(math.isfinite, command)):
            self.hold()
            raise SafetyStop(f"The velocity {command} is not finite. Check the controller.")
        limited = zip(command, self._speeds, strict=True)
        target = tuple(min(max(float(speed), -most), most) for speed, most in limited)
        self.sender.send(("aim", target, time.monotonic()))

    def hold(self) -> None:
        try:
            self.sender.send(("hold",))
        except DeviceFault:
            self._stand_without_sender()
        self._enabled = False

    def close(self) -> None:
        self.hold()
        self.sender.close()


def _base_state(state: HighState) -> BaseState:
    roll, pitch, yaw = state.attitude
    return BaseState(
        np.array(state.joints),
        (state.position[0], state.position[1], yaw),
        (state.velocity[0], state.velocity[1], state.yaw_rate),
        (roll, pitch),
        state.height,
        min(state.battery / 100, 1.0),
        tuple(min(reading, SENSOR_REACH) if reading > 0 else 0.0 for reading in state.ranges),
    )
