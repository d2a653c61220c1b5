"""The AX-18A arm: one sync write a step, and a few servos read in turn."""

import contextlib
import logging
from collections import deque
from collections.abc import Callable, Collection

import numpy as np

from hardware.ax18a.bus import Bus, MissedReply, Reply
from hardware.ax18a.protocol import (
    ANSWERS_ALL,
    FULL_SCALE,
    MODEL_NUMBER,
    SPEED_UNIT,
    STALL_TORQUE,
    TICK,
    Alarm,
    Register,
    word,
    words,
)
from hardware.ax18a.servos import JOINTS, Servo, servos_of
from hardware.ax18a.settings import FINGERS, DriverSettings
from robots.ax18a.model import FINGER_CLOSED, FINGER_OPEN, FINGER_TORQUE
from twin import system
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.robot import Arm, ArmState
from twin.errors import DeviceFault, SafetyStop, TwinError
from twin.timing import STEP_SECONDS

POLLS_A_STEP = 4
POLL_SECONDS = 0.008
"""No further servo is read in a step once reading has taken this long."""
PAIR_TOLERANCE = 15
"""Ticks by which the two servos of a joint may disagree."""
CATCH_UP_SECONDS = 0.1
SLOWEST = 0.1
"""rad/s, for closing the last ticks and for holding."""
WARM_MARGIN = 10
"""°C below a servo's own limit at which a warning is given."""
SLOWEST_BAUD = 57_600
"""Below it, the goals of one step alone take the whole step to send."""

_STATUS_SIZE = Register.TEMPERATURE - Register.TORQUE_LIMIT + 1
_POSITION_IN_STATUS = Register.POSITION - Register.TORQUE_LIMIT
_GRIP_LIMIT = round(FINGER_TORQUE / STALL_TORQUE * FULL_SCALE)
# How far the gripper's command must fall below the fingers to let go: about three ticks.
_RELEASE = 0.08
_SHUT_DOWN = "was shut down by an alarm. Support the arm, let it cool, and switch it off and on"
_SET_LEVEL = f"Set its Status Return Level to {ANSWERS_ALL} in Dynamixel Wizard"
_ADVICE = {
    Alarm.OVERHEAT: "has overheated. Support the arm, switch it off and let it cool for 20 minutes",
    Alarm.OVERLOAD: "is overloaded. Support the arm, free it, and switch it off and on again",
    Alarm.VOLTAGE: "has the wrong voltage. It needs 9 to 12 V",
    Alarm.ANGLE_LIMIT: "was sent a goal beyond its angle limits. Check robot.zero_offsets",
    Alarm.RANGE: "was sent a value out of range. Check that nothing else uses the bus",
    Alarm.INSTRUCTION: "was sent an unknown instruction. Check that nothing else uses the bus",
}
_log = logging.getLogger(__name__)


class AX18ADriver(Arm):
    """Arrays run over JOINTS. A joint's angle is its goal plus the error last measured on it."""

    def __init__(self, model: ArmModel, settings: DriverSettings) -> None:
        if not settings.address:
            raise TwinError(
                "Set robot.address to the arm's serial port, such as /dev/ttyUSB0 or COM3."
            )
        if settings.baud < SLOWEST_BAUD:
            raise TwinError(
                f"At {settings.baud} baud one step's goals take longer to send than the step "
                f"lasts. Set the servos to {SLOWEST_BAUD} or more, best 1000000, in Dynamixel "
                "Wizard, and robot.baud to the same."
            )
        self._servos = servos_of(settings)
        self._turns = deque(self._servos[::2] + self._servos[1::2])  # A pair's two take turns.
        self._fingers = [servo for servo in self._servos if servo.joint in FINGERS]
        self._max_missed = settings.max_missed_replies
        self._missed = 0
        self._warm_at: dict[Servo, int] = {}
        self._max_torques: dict[Servo, int] = {}
        self._torque_limits: dict[Servo, int] = {}
        """As set on enabling. Empty until then, and after a brown-out."""
        self._grip: tuple[float, float] | None = None
        """A grip from before enabling: how far the fingers are sent, and how far they got."""
        self._enabled = self._holding = False

        fingers = np.sort([_finger_angles(0), _finger_angles(1)], axis=0)
        self._lower, self._upper = np.r_[model.lower, fingers[0]], np.r_[model.upper, fingers[1]]
        finger_speed = abs(FINGER_OPEN - FINGER_CLOSED) / model.gripper_seconds
        self._top_speeds = np.r_[model.joint_speeds, finger_speed, finger_speed]
        self._goals: Floats = np.zeros(len(JOINTS))
        self._errors: Floats = np.zeros(len(JOINTS))

        self._bus = Bus(settings.address, settings.baud)
        try:
            for servo in self._servos:
                self._inspect(servo)
            self._goals = self._measure_pose()
        except BaseException as error:
            self.close()
            if isinstance(error, DeviceFault):  # It never worked, so this is a missing device.
                raise TwinError(str(error)) from error
            raise

    def read(self) -> ArmState:
        deadline = system.now() + POLL_SECONDS
        for _ in range(POLLS_A_STEP):
            if not self._poll_next() or system.now() > deadline:
                break
        angles = self._goals + self._errors
        return ArmState(angles[: -len(FINGERS)], self._gripper(angles))

    def _gripper(self, angles: Floats) -> float:
        left = np.mean([angles[JOINTS.index(f.joint)] * _side(f) for f in self._fingers])
        return float(np.clip((left - FINGER_OPEN) / (FINGER_CLOSED - FINGER_OPEN), 0, 1))

    def enable(self) -> None:
        pose = self._measure_pose()  # A limp arm may have been moved since it was connected.
        goals = pose.copy()
        for finger in self._fingers:
            index = JOINTS.index(finger.joint)
            goals[index] = self._finger_goal(finger, pose[index])
        self._goals, self._errors = goals, pose - goals
        self._grip = self._gripper(goals), self._gripper(pose)
        self._limit_torques()
        self._enabled = self._holding = True
        self._send(np.full(len(JOINTS), SLOWEST))
        for servo in self._servos:
            # Had that packet been lost, torque would throw the joint at some older goal.
            self._expect(servo, Register.GOAL, words(self._goal_tick(servo)))
        for servo in self._servos:
            self._set(servo, Register.TORQUE_ENABLE, b"\x01")

    def _finger_goal(self, finger: Servo, angle: float) -> float:
        """A finger squeezes only while its goal is inside the object, so such a goal is kept."""
        table = self._fetch(finger, Register.MODEL, Register.MOVING_SPEED)
        goal = finger.angle(word(table, Register.GOAL))
        closing = (goal - angle) * _side(finger) * (FINGER_CLOSED - FINGER_OPEN) > 0
        if not (closing and table[Register.TORQUE_ENABLE]):
            return angle
        index = JOINTS.index(finger.joint)
        return min(max(goal, min(self._lower[index], angle)), max(self._upper[index], angle))

    def _limit_torques(self) -> None:
        """Each a little below its value at power-up, so that any servo's restart shows."""
        limits = {}
        for servo in self._servos:
            limit = word(self._fetch(servo, Register.TORQUE_LIMIT, 2))
            if not limit:  # Writing another would clear the alarm.
                raise self._fault(servo, _SHUT_DOWN)
            wanted = _GRIP_LIMIT if servo in self._fingers else limit
            limits[servo] = max(1, min(wanted, self._max_torques[servo] - 1))
        for servo, limit in limits.items():
            self._set(servo, Register.TORQUE_LIMIT, words(limit))
        self._torque_limits = limits

    def _keeping_grip(self, gripper: float) -> float:
        """After arming, the command is where the fingers stand, which would hold nothing."""
        if self._grip:
            sent, reached = self._grip
            if max(reached - _RELEASE, 0) < gripper < sent:
                return sent
        self._grip = None
        return gripper

    def command(self, command: ArmState) -> None:
        if not (self._enabled and self._torque_limits):
            raise SafetyStop("The arm was commanded before it was enabled.")
        if not np.isfinite([*command.joints, command.gripper]).all():
            raise SafetyStop("The arm was commanded to a pose that is not finite.")
        wanted = np.r_[command.joints, _finger_angles(self._keeping_grip(command.gripper))]
        # A joint that starts beyond a limit may come back, and is not thrown there.
        lower, upper = np.minimum(self._lower, self._goals), np.maximum(self._upper, self._goals)
        # Servos have no timeout, so a goal is never more than a step away.
        stride = self._top_speeds * STEP_SECONDS
        move = np.clip(np.clip(wanted, lower, upper) - self._goals, -stride, stride)
        self._goals = self._goals + move
        self._holding = False
        # Arriving just as the next goal comes makes one motion of the steps.
        speeds = np.abs(move) / STEP_SECONDS + np.abs(self._errors) / CATCH_UP_SECONDS
        self._send(np.minimum(np.maximum(speeds, SLOWEST), self._top_speeds))

    def hold(self) -> None:
        if not self._enabled:
            return  # A goal would turn the torque on.
        if not self._holding:  # Holding again must not follow a sagging joint down.
            arm = slice(-len(FINGERS))
            self._goals[arm] += self._errors[arm]
            self._errors[arm] = 0
            self._holding = True
        # A silent finger may be restarting, and would take its goal at full torque.
        skipped = self._fingers if self._missed else []
        with contextlib.suppress(DeviceFault):
            self._send(np.full(len(JOINTS), SLOWEST), skipped)

    def close(self) -> None:
        self._bus.close()

    def _goal_tick(self, servo: Servo) -> int:
        return min(max(servo.tick(self._goals[JOINTS.index(servo.joint)]), 0), FULL_SCALE)

    def _send(self, speeds: Floats, skipped: Collection[Servo] = ()) -> None:
        data = {}
        for servo in (each for each in self._servos if each not in skipped):
            speed = max(1, round(speeds[JOINTS.index(servo.joint)] / SPEED_UNIT))
            data[servo.id] = words(self._goal_tick(servo), min(speed, FULL_SCALE))
        self._bus.sync_write(Register.GOAL, data)

    def _poll_next(self) -> bool:
        """Read the servo whose turn it is. One that misses keeps its turn for the next step."""
        servo = self._turns[0]
        try:
            reply = self._bus.read(servo.id, Register.TORQUE_LIMIT, _STATUS_SIZE)
        except MissedReply as miss:
            self._missed += 1
            if self._missed >= self._max_missed:
                raise self._unanswered(servo, miss) from None
            return False
        self._missed = 0
        self._turns.rotate(-1)
        status = self._checked(servo, reply)
        index = JOINTS.index(servo.joint)
        self._errors[index] = self._angle(servo, status[_POSITION_IN_STATUS:]) - self._goals[index]
        self._check_torque_limit(servo, word(status))
        if status[-1] >= self._warm_at.get(servo, 256):
            del self._warm_at[servo]
            _log.warning("The arm's %s is at %d °C, and will soon shut down.", servo, status[-1])
        return True

    def _check_torque_limit(self, servo: Servo, limit: int) -> None:
        if not limit:  # The alarm's own bit may be gone once the load is.
            raise self._fault(servo, _SHUT_DOWN)
        if limit != self._torque_limits.get(servo, limit):
            self._torque_limits = {}
            for finger in self._fingers:  # They would go on squeezing at full torque.
                with contextlib.suppress(DeviceFault):
                    if word(self._fetch(finger, Register.TORQUE_LIMIT, 2)) > _GRIP_LIMIT:
                        self._set(finger, Register.TORQUE_LIMIT, words(_GRIP_LIMIT))
            raise self._fault(
                servo,
                "has lost its torque limit: it restarted after a brown-out. Check the power "
                "supply and its cables",
            )

    def _inspect(self, servo: Servo) -> None:
        self._insist(servo, lambda: self._bus.ping(servo.id))
        try:
            model = word(self._fetch(servo, Register.MODEL, 2))
        except DeviceFault:
            self._insist(servo, lambda: self._bus.ping(servo.id))
            raise self._fault(servo, f"answers pings, but not reads. {_SET_LEVEL}") from None
        if model != MODEL_NUMBER:
            raise self._fault(servo, f"is model {model}, not an AX-18A. Check robot.ids")
        table = self._fetch(servo, Register.MODEL, Register.POSITION)
        ends = word(table, Register.LOWEST_GOAL), word(table, Register.HIGHEST_GOAL)
        if ends == (0, 0):
            raise self._fault(servo, "is in wheel mode. Set its angle limits in Dynamixel Wizard")
        if word(table, Register.TORQUE_LIMIT) == 0:
            raise self._fault(servo, _SHUT_DOWN)
        if table[Register.STATUS_RETURN_LEVEL] < ANSWERS_ALL:
            raise self._fault(servo, f"does not acknowledge writes. {_SET_LEVEL}")
        self._max_torques[servo] = word(table, Register.MAX_TORQUE)
        self._warm_at[servo] = table[Register.TEMPERATURE_LIMIT] - WARM_MARGIN

        index = JOINTS.index(servo.joint)
        lower, upper = sorted(servo.angle(end) for end in ends)
        if lower > self._lower[index] + 2 * TICK or upper < self._upper[index] - 2 * TICK:
            message = "The arm's %s turns only from %.2f to %.2f rad; its goals are kept to that."
            _log.warning(message, servo, lower, upper)
        self._lower[index] = max(self._lower[index], lower)
        self._upper[index] = min(self._upper[index], upper)

    def _measure_pose(self) -> Floats:
        pose: dict[str, float] = {}
        for servo in self._servos:
            angle = self._angle(servo, self._fetch(servo, Register.POSITION, 2))
            apart = round(servo.sign * (angle - pose.setdefault(servo.joint, angle)) / TICK)
            if abs(apart) > PAIR_TOLERANCE:
                raise self._fault(
                    servo,
                    f"is {abs(apart)} ticks from its partner, and they would fight. If both are "
                    f"mounted rightly, add {apart} to robot.pair_offsets.{servo.joint}",
                )
        return np.array([pose.get(joint, 0.0) for joint in JOINTS])

    def _angle(self, servo: Servo, status: bytes) -> float:
        if word(status) > FULL_SCALE:
            raise self._fault(servo, f"reports the impossible position {word(status)}. Replace it")
        return servo.angle(word(status))

    def _set(self, servo: Servo, address: int, data: bytes) -> None:
        self._insist(servo, lambda: self._bus.write(servo.id, address, data))
        self._expect(servo, address, data)

    def _expect(self, servo: Servo, address: int, data: bytes) -> None:
        if self._fetch(servo, address, len(data)) != data:
            raise self._fault(servo, f"did not take a write to address {address}. Check the cables")

    def _fetch(self, servo: Servo, address: int, size: int) -> bytes:
        return self._insist(servo, lambda: self._bus.read(servo.id, address, size))

    def _insist(self, servo: Servo, request: Callable[[], Reply]) -> bytes:
        for _ in range(self._max_missed):
            try:
                return self._checked(servo, request())
            except MissedReply as miss:
                fault = self._unanswered(servo, miss)
        raise fault

    def _checked(self, servo: Servo, reply: Reply) -> bytes:
        for alarm, advice in _ADVICE.items():
            if alarm in reply.alarms:
                raise self._fault(servo, advice)
        return reply.data

    def _unanswered(self, servo: Servo, miss: MissedReply) -> DeviceFault:
        return self._fault(
            servo,
            f"failed to answer {self._max_missed} times in a row, the last with {miss}. "
            "Check the arm's power and cables, robot.baud and robot.ids",
        )

    def _fault(self, servo: Servo, what: str) -> DeviceFault:
        return DeviceFault(f"On {self._bus.name}, servo id {servo.id} ({servo.joint}) {what}.")


def _finger_angles(gripper: float) -> tuple[float, float]:
    left = FINGER_OPEN + gripper * (FINGER_CLOSED - FINGER_OPEN)
    return left, -left


def _side(finger: Servo) -> int:
    return 1 if finger.joint == FINGERS[0] else -1
