"""The Gen3, steered by joint speeds. Those never expire, so every way out of here sends a stop."""

import logging
import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection

import numpy as np

from hardware.gripper import Gripper, Stuck
from hardware.kinova_gen3 import protocol
from hardware.kinova_gen3.client import CLEARING, PATIENT_SECONDS, Client, Refused, Request
from hardware.kinova_gen3.protocol import JOINTS, SINGLE_LEVEL, Call, Feedback, Frame, Status
from hardware.kinova_gen3.settings import DriverSettings
from hardware.kinova_gen3.soft_limits import ask_limits
from hardware.kinova_gen3.tracking import Tracker
from hardware.protobuf import Malformed, Message, uint
from hardware.remote_arm import STALE_SECONDS, Link
from twin import system
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.robot import ArmState
from twin.errors import DeviceFault, TwinError
from twin.timing import STEP_SECONDS

# One missed step. Stopped any later, the arm could not brake within the room that was planned.
_OVERDUE_SECONDS = 2 * STEP_SECONDS
_KEEP_ALIVE_SECONDS = 0.2
# A step waits this long for feedback, and then makes do with the last.
_FEEDBACK_SECONDS = 0.008
_WAKE_SECONDS = 0.01
# More calls than this would only queue up behind the arm's tick.
_IN_FLIGHT = 2
# rad/s.
_STILL = 0.02
# An arm that has not quite arrived after this long is stopped for its gripper all the same.
_ARRIVING_SECONDS = 1.5
_log = logging.getLogger(__name__)


class KortexLink(Link):
    """While a speed stands, nothing is sent but what the parent asks for, and a stop."""

    def __init__(self, model: ArmModel, settings: DriverSettings, host: str, password: str) -> None:
        self._model, self._timeout = model, settings.timeout
        self._joints, self._fingers = model.home, 0.0
        self._reported: deque[float] = deque(maxlen=3)
        """The fingers' positions that the parent was last told."""
        self._measured_at = self._commanded_at = self._asked_at = -math.inf
        self._enabled = self._speed_stands = self._stopping = self._just_enabled = False
        self._fault: DeviceFault | None = None
        self._gripper = Gripper(model, settings.finger_pause)
        try:
            self._commands = self._feedback = Client(host, settings.port, settings.timeout)
            try:
                with self._stopping_on_failure():
                    self._start(settings, host, password)
            except BaseException:
                self.close()
                raise
        except DeviceFault as error:  # It never worked, so this is a missing device.
            raise TwinError(str(error)) from None

    def _start(self, settings: DriverSettings, host: str, password: str) -> None:
        client = self._commands
        client.log_in(str(settings.user), password)
        count = Message(client.call(Call.ACTUATOR_COUNT, b"", PATIENT_SECONDS).payload).uint(1)
        if count != JOINTS:
            raise client.fault(f"has {count} joints. twin drives the model with {JOINTS}")
        if settings.clear_faults:
            client.call(Call.CLEAR_FAULTS, b"", PATIENT_SECONDS)
            deadline = system.now() + PATIENT_SECONDS
            while self._status() != Status.READY and system.now() < deadline:
                time.sleep(0.1)
        self.limits = ask_limits(client)
        self._tracker = Tracker(self._model, self.limits, settings.latency)
        port = settings.feedback_port or settings.port + 1
        try:
            self._feedback = Client(host, port, settings.timeout, udp=True)
            self._feedback.log_in(str(settings.user), password)
        except DeviceFault:
            if self._feedback is not client:
                self._feedback.close()
            self._feedback = client
            _log.warning(
                "The Gen3 gives no feedback on UDP port %d, so it comes over TCP and the arm "
                "follows less closely. Check the firewall and robot.feedback_port.",
                port,
            )
        self._measure()
        if not self._has_gripper:
            _log.warning("The Gen3 reports no gripper, and will grasp nothing.")

    @property
    def _clients(self) -> list[Client]:
        return [self._feedback, self._commands] if self._feedback.udp else [self._commands]

    def _status(self) -> int:
        return Message(self._commands.call(Call.ARM_STATE, b"", PATIENT_SECONDS).payload).uint(1)

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        try:
            yield
        except (DeviceFault, Malformed) as error:
            self._stop_for_good()
            if isinstance(error, Malformed):
                raise self._commands.fault(f"sent a reply that makes no sense: {error}") from None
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
            with self._reporting_later():
                self._listen(_WAKE_SECONDS, parent)
            if parent.poll():
                return

    def _keep_alive(self) -> None:
        for client in self._clients:
            idle = client.connected and (client.udp or not client.pending)
            if idle and system.now() > client.sent_at + _KEEP_ALIVE_SECONDS:
                client.send(Call.KEEP_ALIVE)

    def _listen(self, seconds: float, *others: Connection) -> None:
        """Take in the next answers, and stop an arm whose commands have ceased."""
        clients = [client for client in self._clients if client.connected]
        overdue = self._commanded_at + _OVERDUE_SECONDS
        if self._speed_stands and not self._stopping:
            seconds = min(seconds, overdue - system.now())
        system.readable([*(client.socket for client in clients), *others], seconds)
        if system.now() > overdue:
            self._pause()
        for client in clients:
            for request, response in client.collect():
                self._take(request, response)
        if not self._speed_stands:
            self._keep_alive()

    def _take(self, request: Request, response: Frame) -> None:
        now = system.now()
        if request.call == Call.JOINT_SPEEDS:
            self._tracker.taken_up(now - request.sent_at)
        elif request.call == Call.STOP and self._stopping and not self._in_flight(Call.STOP):
            self._speed_stands = self._stopping = False
        elif request.call == Call.FEEDBACK:
            # UDP is answered at once, and TCP on the arm's next tick.
            moment = request.sent_at if self._feedback.udp else now
            if moment > self._measured_at:
                self._update(Feedback.decode(response.payload), moment)

    def _in_flight(self, call: Call) -> bool:
        return any(request.call == call for request in self._commands.pending.values())

    def read(self) -> ArmState:
        fault, self._fault = self._fault, None
        if fault and not isinstance(fault, Refused):
            raise fault
        with self._stopping_on_failure():
            self._measure()  # After a refusal, the fault banks may say more.
        if fault:
            raise fault
        self._reported.append(self._fingers)
        return ArmState(self._joints, self._fingers, self._gripper.busy)

    def _measure(self) -> None:
        """Ask for feedback. It is waited for at length only when the last is stale."""
        began = system.now()
        self._ask_feedback()
        while self._measured_at < began:
            waited = system.now() - began
            self._listen(_FEEDBACK_SECONDS - waited if waited < _FEEDBACK_SECONDS else 0.002)
            now = system.now()
            if now - self._measured_at < STALE_SECONDS:
                if now - began >= _FEEDBACK_SECONDS:
                    return
            elif waited > self._timeout:
                raise self._feedback.silence(self._timeout)
            elif now - self._asked_at > STEP_SECONDS:
                self._ask_feedback()

    def _ask_feedback(self) -> None:
        self._asked_at = system.now()
        if not self._in_flight(Call.FEEDBACK):
            self._feedback.send(Call.FEEDBACK)

    def _update(self, feedback: Feedback, moment: float) -> None:
        if feedback.faults or feedback.status == Status.FAULT:
            banks = ", ".join(f"{bank} {bits:#x}" for bank, bits in feedback.faults.items())
            raise self._commands.fault(f"is in fault ({banks or 'no bank says why'}). {CLEARING}")
        if self._enabled:
            self._check_ready(feedback.status)
        turned, speeds = np.radians([actuator[:2] for actuator in feedback.actuators]).T
        signed = (turned + math.pi) % math.tau - math.pi
        self._joints = self._model.nearest_turn(signed, self._joints)
        self._still = bool(np.abs(speeds).max() < _STILL)
        self._measured_at, self._has_gripper = moment, feedback.gripper is not None
        self._fingers = min(max((feedback.gripper or 0) / 100, 0.0), 1.0)
        try:
            self._gripper.see(self._fingers, moment)
        except Stuck as stuck:
            raise self._commands.fault(
                f"has a gripper that {stuck}. Free its fingers, or restart the arm"
            ) from None

    def _check_ready(self, status: int) -> None:
        if status not in (Status.READY, Status.MANUALLY_CONTROLLED):
            raise self._commands.fault(
                f"is not ready (arm state {status}). Close other programs that command it, and "
                "look at its Kortex web app"
            )

    def enable(self) -> None:
        """Waits until an arm that is still braking stands."""
        self.hold()
        deadline = system.now() + PATIENT_SECONDS
        self.read()
        with self._stopping_on_failure():
            while self._speed_stands or not self._still:
                if system.now() > deadline:
                    raise self._commands.fault("keeps moving. Close other programs that command it")
                time.sleep(STEP_SECONDS)
                self._measure()
            self._commands.call(Call.SET_SERVOING_MODE, uint(1, SINGLE_LEVEL), PATIENT_SECONDS)
            self._check_ready(self._status())
        self._tracker.reset()
        self._enabled = self._just_enabled = True

    def command(self, command: ArmState) -> None:
        if not self._enabled:
            return
        now = self._commanded_at = system.now()
        with self._reporting_later():
            if now - self._asked_at > 2 * STEP_SECONDS:
                self._measure()
            self._tracker.aim(self._model.nearest_turn(command.joints, self._joints), now)
            if self._just_enabled:
                # Sent as a target, the fingers' own position would loosen their grip.
                self._gripper.accept(self._fingers, *self._reported)
                self._just_enabled = False
            if self._has_gripper:
                self._gripper.ask(command.gripper, now)
            if self._gripper.target is not None or now - self._measured_at > 2 * STALE_SECONDS:
                self._pause()
                return
            speeds = self._tracker.speeds(self._joints, self._measured_at)
            rested = now - (self._tracker.resting_since or now)
            if speeds.any() and not (self._gripper.busy and rested > _ARRIVING_SECONDS):
                self._steer(speeds)
            elif self._speed_stands:
                self._pause()
            elif self._still and self._tracker.resting_since is not None:
                self._grip(now)

    def _steer(self, speeds: Floats) -> None:
        if len(self._commands.pending) < _IN_FLIGHT:
            self._speed_stands, self._stopping = True, False
            payload = protocol.joint_speeds(np.degrees(speeds).tolist())
            self._commands.send(Call.JOINT_SPEEDS, payload)

    def _grip(self, now: float) -> None:
        if (target := self._gripper.start(self._fingers, now)) is not None:
            self._commands.send(Call.GRIPPER, protocol.gripper_position(target))

    def _pause(self) -> None:
        """End the speed that stands. It counts as standing until the arm confirms the stop."""
        if self._speed_stands and not self._stopping:
            self._stopping = True
            self._commands.send(Call.STOP)

    def _stop_for_good(self) -> None:
        """If the stop does not get through, stay silent: the arm's own timeout then ends it."""
        if self._enabled:
            self._enabled = False
            self._gripper.interrupt(self._fingers)
            try:
                self._commands.call(Call.STOP)
            except DeviceFault:
                if self._speed_stands:
                    for client in self._clients:
                        client.hang_up()
            self._speed_stands = self._stopping = False

    def hold(self) -> None:
        if self._enabled:
            self._tracker.reset()
            self._gripper.interrupt(self._fingers)
            with self._reporting_later():
                self._stopping = self._speed_stands
                self._commands.send(Call.STOP)

    def close(self) -> None:
        self._stop_for_good()
        for client in self._clients:
            client.close()
