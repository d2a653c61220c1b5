"""The Gen3, steered by joint speeds. Those never expire, so every way out of here sends a stop."""

import getpass
import logging
import math
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from ipaddress import ip_address
from multiprocessing.connection import Connection

import numpy as np

from hardware.kinova_gen3 import protocol
from hardware.kinova_gen3.client import CLEARING, PATIENT_SECONDS, Client
from hardware.kinova_gen3.protocol import JOINTS, SINGLE_LEVEL, Call, Feedback, Status
from hardware.kinova_gen3.settings import EMULATOR_USER, PASSWORD_VARIABLE, DriverSettings
from hardware.protobuf import Malformed, Message, uint
from hardware.remote_arm import STALE_SECONDS, Link, RemoteArm, resolve_host
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.robot import ArmState
from twin.errors import DeviceFault, TwinError
from twin.timing import STEP_SECONDS

_KEEP_ALIVE_SECONDS = 0.2
_ARRIVED = 2e-4
_GRIPPER_STEP = 0.01
_log = logging.getLogger(__name__)


class KortexDriver(RemoteArm):
    def __init__(self, model: ArmModel, settings: DriverSettings) -> None:
        host = resolve_host(settings.address, "the Gen3")
        if not settings.user:
            raise TwinError("Set robot.user to your account on the Gen3. There is no default.")
        emulated = settings.user == EMULATOR_USER and ip_address(host).is_loopback
        password = "" if emulated else _password(f"{settings.user} on {host}")
        super().__init__("Kortex client", KortexLink, model, settings, host, password)


def _password(account: str) -> str:
    if password := os.environ.get(PASSWORD_VARIABLE):
        return password
    if sys.stdin and sys.stdin.isatty():
        with suppress(EOFError):
            return getpass.getpass(f"Password of {account}: ")
    raise TwinError(
        f"The Gen3 needs the password of {account}. Put it in the environment variable "
        f"{PASSWORD_VARIABLE}, or run twin in a terminal to be asked."
    )


class KortexLink(Link):
    """While a speed stands, nothing is sent but what the parent asks for, and a stop."""

    def __init__(self, model: ArmModel, settings: DriverSettings, host: str, password: str) -> None:
        self._model, self._joints = model, model.home
        self._enabled = self._moving = False
        self._fault: DeviceFault | None = None
        self._grip: float | None = None
        try:
            self._client = Client(host, settings.port, settings.timeout)
            try:
                self._start(settings, password)
            except BaseException:
                self._client.close()
                raise
        except DeviceFault as error:  # It never worked, so this is a missing device.
            raise TwinError(str(error)) from None

    def _start(self, settings: DriverSettings, password: str) -> None:
        client = self._client
        client.log_in(str(settings.user), password)
        with self._stopping_on_failure():
            count = Message(client.call(Call.ACTUATOR_COUNT, b"", PATIENT_SECONDS).payload).uint(1)
        if count != JOINTS:
            raise client.fault(f"has {count} joints. twin drives the model with {JOINTS}")
        if settings.clear_faults:
            client.call(Call.CLEAR_FAULTS, b"", PATIENT_SECONDS)
            deadline = time.monotonic() + PATIENT_SECONDS
            while self._status() != Status.READY and time.monotonic() < deadline:
                time.sleep(0.1)
        self.read()
        if not self._has_gripper:
            _log.warning("The Gen3 reports no gripper, and will grasp nothing.")

    def _status(self) -> int:
        with self._stopping_on_failure():
            return Message(self._client.call(Call.ARM_STATE).payload).uint(1)

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        try:
            yield
        except (DeviceFault, Malformed) as error:
            self.hold()
            self._enabled = False
            if isinstance(error, Malformed):
                raise self._client.fault(f"sent a reply that makes no sense: {error}") from None
            raise

    @contextmanager
    def _reporting_later(self) -> Iterator[None]:
        """For work that the parent does not wait for. Its next `read` raises the fault."""
        try:
            with self._stopping_on_failure():
                yield
        except DeviceFault as fault:
            self._fault = self._fault or fault

    def attend(self, parent: Connection) -> None:
        while True:
            if self._moving:
                due = self._commanded_at + STALE_SECONDS
            else:
                due = self._client.sent_at + _KEEP_ALIVE_SECONDS
            wait = due - time.monotonic()
            if (wait > 0 or not self._moving) and parent.poll(max(wait, 0)):
                return
            with self._reporting_later():
                if self._moving:
                    self._stop()
                    self._grip = None  # The stop may have caught the fingers half way.
                else:
                    self._client.call(Call.KEEP_ALIVE)

    def read(self) -> ArmState:
        fault, self._fault = self._fault, None
        if fault:
            raise fault
        with self._stopping_on_failure():
            return self._measure()

    def _measure(self) -> ArmState:
        feedback = Feedback.decode(self._client.call(Call.FEEDBACK).payload)
        if feedback.faults or feedback.status == Status.FAULT:
            banks = ", ".join(f"{bank} {bits:#x}" for bank, bits in feedback.faults.items())
            raise self._client.fault(f"is in fault ({banks or 'no bank says why'}). {CLEARING}")
        if self._enabled:
            self._check_ready(feedback.status)
        turned = np.radians([actuator[0] for actuator in feedback.actuators])
        signed = (turned + math.pi) % math.tau - math.pi
        self._joints = self._model.nearest_turn(signed, self._joints)
        self._measured_at, self._has_gripper = time.monotonic(), feedback.gripper is not None
        return ArmState(self._joints, min(max((feedback.gripper or 0) / 100, 0.0), 1.0))

    def _check_ready(self, status: int) -> None:
        if status not in (Status.READY, Status.MANUALLY_CONTROLLED):
            raise self._client.fault(
                f"is not ready (arm state {status}). Close other programs that command it, and "
                "look at its Kortex web app"
            )

    def enable(self) -> None:
        self._grip = self.read().gripper
        with self._stopping_on_failure():
            self._client.call(Call.SET_SERVOING_MODE, uint(1, SINGLE_LEVEL), PATIENT_SECONDS)
            self._check_ready(self._status())
        self._enabled = True

    def command(self, command: ArmState) -> None:
        if not self._enabled:
            return
        self._commanded_at = time.monotonic()
        with self._reporting_later():
            if self._commanded_at - self._measured_at > STEP_SECONDS:
                self._measure()
            self._steer(self._model.nearest_turn(command.joints, self._joints) - self._joints)
            self._squeeze(command.gripper)

    def _steer(self, gap: Floats) -> None:
        """At these speeds the goal is reached just as the command goes stale, so never passed."""
        arrived = np.abs(gap).max() < _ARRIVED
        if arrived and not self._moving:
            return
        speeds = np.zeros(JOINTS) if arrived else gap / STALE_SECONDS
        speeds /= max(1, (np.abs(speeds) / (0.99 * self._model.joint_speeds)).max())
        self._moving = True  # Even if the answer is lost, the arm may have heard.
        self._client.call(Call.JOINT_SPEEDS, protocol.joint_speeds(np.degrees(speeds).tolist()))
        self._moving = not arrived

    def _squeeze(self, grip: float) -> None:
        if not self._has_gripper or grip == self._grip:
            return
        if self._grip is None or grip in (0, 1) or abs(grip - self._grip) > _GRIPPER_STEP:
            self._client.call(Call.GRIPPER, protocol.gripper_position(grip))
            self._grip = grip

    def _stop(self) -> None:
        """If the stop does not get through, stay silent: the arm's own timeout then ends it."""
        try:
            self._client.call(Call.STOP)
        except DeviceFault:
            if self._moving:
                self._client.hang_up()
            raise
        finally:
            self._moving = False

    def hold(self) -> None:
        if self._enabled:
            with suppress(DeviceFault):
                self._stop()

    def close(self) -> None:
        self.hold()
        self._client.close()
