"""A Sunrise controller that runs an FRI position overlay, turning the joints of a simulated arm."""

import math
import socket
import time
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from hardware.kuka_iiwa7.protocol import (
    EXCELLENT,
    JOINT_IMPEDANCE,
    LONGEST_DATAGRAM,
    NO_CONTROL,
    POOR,
    POSITION_CONTROL,
    SEQUENCES,
    Command,
    Monitoring,
    State,
    is_newer,
)
from hardware.kuka_iiwa7.settings import DriverSettings
from hardware.protobuf import Malformed
from twin import system
from twin.arrays import Floats
from twin.errors import unknown_name

if TYPE_CHECKING:
    from twin.sim.arm import SimArm

PERIOD = 0.01
FAULTS = ("silent", "deaf", "late", "repeated", "corrupt", "safety_stop", "t1", "impedance", "none")
T1_SPEED = 0.25
"""m/s. In T1 the controller ends the motion when the tool goes faster."""
_REPLIES_FOR_GOOD_QUALITY = 10
# After a stall, this many cycles are made up at once.
_CATCH_UP = 5
# Measured, commanded and interpolated positions differ, so that echoing the wrong one fails.
_OFFSET, _ECHO_TOLERANCE = 1e-5, 1e-6


class FriEmulator:
    """`poll` keeps the wall clock. To run in lock-step with a client, call `cycle` and `listen`."""

    patience = 100
    """Unanswered cycles that end the overlay. A real controller allows far fewer."""

    def __init__(self, body: "SimArm", settings: DriverSettings) -> None:
        self._body, self._settings = body, settings
        self.address = "127.0.0.1"
        self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((self.address, 0))
        self._socket.setblocking(False)
        with socket.socket(type=socket.SOCK_DGRAM) as free:
            free.bind((self.address, 0))
            self._client = free.getsockname()
        # A busy computer can hold this process up for longer than a controller is ever silent.
        self.driver_settings: dict[str, Any] = {"port": self._client[1], "timeout": 0.5}
        self._outputs: dict[str, bool] = {}
        if settings.fri_version != "1.11":
            name = self.driver_settings["gripper_output"] = (
                settings.gripper_output or "Gripper.Close"
            )
            self._outputs[name] = not settings.gripper_closes_on
        self.aborts: list[str] = []
        """Why each overlay ended."""
        self._fault, self._fault_cycles = "none", 0.0
        self._delayed: list[bytes] = []
        self._sequence = self._answered = self._reflected = 0
        self._due = system.now()
        self._start_monitoring()

    def poll(self, timeout: float) -> None:
        """Send what is due and take replies, for `timeout` seconds."""
        deadline = system.now() + timeout
        while True:
            self.listen()
            self._due = max(self._due, system.now() - _CATCH_UP * PERIOD)
            while self._due <= system.now():
                self._due += PERIOD
                self.cycle()
            if (now := system.now()) >= deadline:
                return
            system.readable([self._socket], min(deadline, self._due) - now)

    def inject(self, fault: str, cycles: float = math.inf) -> None:
        """Start one of FAULTS. silent loses messages and deaf replies; late reorders messages."""
        if fault not in FAULTS:
            raise unknown_name("fault", fault, FAULTS)
        self._fault, self._fault_cycles = fault, cycles
        if fault == "safety_stop":
            self._abort("safety stop")

    def close(self) -> None:
        self._socket.close()

    def cycle(self) -> None:
        """Send one monitoring message."""
        if self._fault_cycles <= 0:
            self._fault = "none"
        self._fault_cycles -= 1
        if (self._sequence - self._answered) % SEQUENCES >= self.patience:
            self._abort("missed replies")
        self._sequence = (self._sequence + 1) % SEQUENCES
        datagram = self._monitoring().encode(self._settings.fri_version)
        if self._fault == "late":
            self._delayed.append(datagram)
        elif self._fault != "silent":
            sent = [datagram[:-3] if self._fault == "corrupt" else datagram, *self._delayed]
            self._delayed = []
            for each in sent * (2 if self._fault == "repeated" else 1):
                with suppress(OSError):
                    self._socket.sendto(each, self._client)

    def _monitoring(self) -> Monitoring:
        first_generation = self._settings.fri_version.startswith("1.")
        commanding = self.state >= State.COMMANDING_WAIT
        control = JOINT_IMPEDANCE if self._fault == "impedance" else POSITION_CONTROL
        return Monitoring(
            self._sequence,
            self._reflected,
            self.state,
            tuple(self._body.read().joints.tolist()),
            commanded=tuple(self.commanded.tolist()) if first_generation else None,
            interpolated=tuple(self._interpolated.tolist()) if commanding else None,
            outputs=self._outputs,
            quality=POOR if self.state == State.MONITORING_WAIT else EXCELLENT,
            safety_stop=int(self._fault == "safety_stop"),
            period_ms=round(1000 * PERIOD),
            time_ns=time.time_ns(),
            operation_mode=self._operation_mode,
            control_mode=control if commanding else NO_CONTROL,
        )

    @property
    def _operation_mode(self) -> str:
        return "T1" if self._fault == "t1" else self._settings.operation_mode

    def listen(self) -> None:
        """Take the replies that are waiting."""
        while system.readable([self._socket], 0):
            with suppress(Malformed, OSError):
                datagram = self._socket.recv(LONGEST_DATAGRAM)
                reply = Command.decode(datagram, self._settings.fri_version)
                if self._fault != "deaf" and is_newer(reply.reflected, self._answered):
                    self._take(reply)

    def _take(self, reply: Command) -> None:
        seconds = (reply.reflected - self._answered) % SEQUENCES * PERIOD
        self._answered, self._reflected = reply.reflected, reply.sequence
        if not is_newer(reply.reflected, self._entered_at):
            return  # It answers a message of an earlier state.
        if self.state == State.MONITORING_WAIT:
            self._replies += 1
            if self._replies >= _REPLIES_FOR_GOOD_QUALITY and self._fault != "safety_stop":
                self._enter(State.MONITORING_READY)
        elif self.state == State.MONITORING_READY:
            self._enter(State.COMMANDING_WAIT)
        elif not reply.position:
            self._abort("no position")
        elif self.state == State.COMMANDING_ACTIVE:
            self._follow(np.array(reply.position), reply.outputs, seconds)
        elif np.abs(self._interpolated - reply.position).max() < _ECHO_TOLERANCE:
            self.commanded = self._interpolated
            self._enter(State.COMMANDING_ACTIVE)

    def _follow(self, position: Floats, outputs: dict[str, bool], seconds: float) -> None:
        model = self._body.model
        if (np.abs(position - self.commanded) > 1.001 * model.joint_speeds * seconds).any():
            self._abort("a step above the speed limit")
        elif ((position < model.lower - _OFFSET) | (position > model.upper + _OFFSET)).any():
            self._abort("a position beyond the limits")
        elif self._operation_mode == "T1" and (
            math.dist(*map(model.tool_position, (position, self.commanded))) > T1_SPEED * seconds
        ):
            self._abort("a step above T1's speed")
        else:
            self._drive(position)
            for name in self._outputs.keys() & outputs.keys():
                self._outputs[name] = outputs[name]
                self._body.grip(outputs[name] == self._settings.gripper_closes_on)

    def _drive(self, position: Floats) -> None:
        self.commanded, body = position, self._body
        # Rounded, so that the world can rest while the command creeps up on its goal.
        goals, speeds = position.round(6).tolist(), body.model.joint_speeds.tolist()
        gaps = np.abs(position - body.read().joints).round(4).tolist()
        for name, goal, gap, top in zip(body.model.joint_names, goals, gaps, speeds, strict=True):
            body.drive(name, goal, min(max(gap / PERIOD, 0.02), top), body.efforts[name])

    def _enter(self, state: State) -> None:
        self.state, self._entered_at, self._replies = state, self._sequence, 0

    def _abort(self, reason: str) -> None:
        if self.state >= State.COMMANDING_WAIT:
            self.aborts.append(reason)
        if self.state != State.MONITORING_WAIT:
            self._start_monitoring()

    def _start_monitoring(self) -> None:
        pose = self._body.read().joints
        self._drive(pose)
        self.commanded = pose + _OFFSET
        self._interpolated: Floats = pose - _OFFSET
        self._enter(State.MONITORING_WAIT)
