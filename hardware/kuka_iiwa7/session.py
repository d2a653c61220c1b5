"""What the client answers, and when it gives up. It has no socket and no clock of its own."""

import numpy as np

from hardware.kuka_iiwa7.motion import Follower, GripperSwitch
from hardware.kuka_iiwa7.protocol import (
    DRIVE_ACTIVE,
    JOINT_POSITION_MODE,
    NO_CONTROL,
    POSITION_CONTROL,
    SEQUENCES,
    Angles,
    Command,
    Monitoring,
    State,
    is_newer,
)
from hardware.kuka_iiwa7.settings import DriverSettings
from hardware.remote_arm import STALE_SECONDS
from twin.control.arm_model import ArmModel
from twin.control.robot import ArmState, JointLimits

_LONGEST_CYCLE_MS = 25
# An interpolator this far (rad) from the arm would make it lunge.
_LARGEST_OFFSET = 0.2
# T1 allows the flange 0.25 m/s, which this share of the joints' speeds keeps to over the table.
_T1_SHARE = 0.1


def limits_of(model: ArmModel, settings: DriverSettings) -> JointLimits:
    share = _T1_SHARE if settings.operation_mode == "T1" else 1
    return JointLimits(share * model.joint_speeds, model.joint_accelerations)


class Session:
    def __init__(self, model: ArmModel, settings: DriverSettings) -> None:
        self._model, self._settings = model, settings
        self.limits = limits_of(model, settings)
        self.latest: Monitoring | None = None
        self.enabled = False
        self.fault: str | None = None
        """Why the session stopped following commands."""
        self.gripper = 0.0
        """Reckoned from the output and the time since it switched: there is no sensor."""
        self._heard_at = self._aimed_at = -np.inf
        self._heard = self._sequence = 0
        self._follower: Follower | None = None
        self._switch: GripperSwitch | None = None

    @property
    def moving(self) -> bool:
        return bool(self._follower and self._follower.velocity.any())

    def silent(self, now: float) -> bool:
        return now - self._heard_at > self._settings.timeout

    def wrong_mode(self) -> str | None:
        """What is set up differently on the controller, which no waiting will change."""
        latest, wanted = self.latest, self._settings.operation_mode
        if not latest:
            return None
        commanding = latest.state >= State.COMMANDING_WAIT
        if latest.operation_mode not in (None, wanted):
            return (
                f"is in operation mode {latest.operation_mode}, and robot.operation_mode is "
                f"{wanted}. Change that setting, or the mode at the smartPAD"
            )
        # Until the overlay starts there may be no control mode yet.
        if latest.control_mode != POSITION_CONTROL and (
            commanding or latest.control_mode != NO_CONTROL
        ):
            return (
                "is not in position control. Under impedance control it strays from its commands: "
                "choose position control in the Sunrise application"
            )
        if latest.period_ms * latest.multiplier > _LONGEST_CYCLE_MS:
            return "wants replies too seldom. Set the send period to 10 ms and the multiplier to 1"
        if commanding and latest.command_mode != JOINT_POSITION_MODE:
            return "asks for another command mode. Choose POSITION in the Sunrise application"
        return None

    def obstacle(self, now: float) -> str | None:
        """Why the arm cannot be commanded now."""
        latest = self.latest
        if not latest or self.silent(now):
            return f"sent nothing for {self._settings.timeout:g} s. Check the cable"
        if latest.safety_stop:
            return "is in a safety stop. Release it at the smartPAD"
        if wrong := self.wrong_mode():
            return wrong
        if latest.state == State.COMMANDING_WAIT and not _starts_at_the_arm(latest):
            return "would start from a pose that is not the arm's. Restart the Sunrise application"
        if latest.state != State.COMMANDING_ACTIVE:
            return (
                f"takes no commands (it is in {latest.state.name}). Check that the Sunrise "
                "application runs its overlay, and that the link's quality is good"
            )
        if any(drive != DRIVE_ACTIVE for drive in latest.drives):
            return "has a drive that is off. Enable the drives at the smartPAD"
        return None

    def enable(self) -> None:
        self.halt()
        self.enabled, self.fault, self._switch = True, None, None

    def watch(self, now: float) -> None:
        if self.enabled and (obstacle := self.obstacle(now)):
            self.enabled, self.fault, self._switch = False, obstacle, None
            self.halt()

    def aim(self, goal: ArmState, now: float) -> None:
        if not (self.enabled and self._follower and self.latest):
            return
        self._follower.aim(goal.joints)
        self._aimed_at = now
        closed = self._gripper_closed(self.latest)
        if closed is not None:
            self._switch = self._switch or GripperSwitch(closed, goal.gripper)
            self._switch.follow(goal.gripper)

    def halt(self) -> None:
        if self._follower:
            self._follower.halt()

    def answer(self, message: Monitoring, now: float) -> Command | None:
        earlier = self.latest
        if earlier and not is_newer(message.sequence, earlier.sequence):
            if not self.silent(now):
                return None  # Repeated, or overtaken on the way.
            self.watch(now)  # The controller has started counting afresh.
        self._reckon_gripper(message)
        self.latest, self._heard_at = message, now
        self.watch(now)
        if message.state < State.COMMANDING_WAIT:
            self._follower = None
        elif message.command_mode != JOINT_POSITION_MODE:
            return None
        self._heard = 0 if message.state == State.IDLE else self._heard + 1
        if self._heard < message.multiplier:
            return None
        reply = Command(self._sequence, message.sequence, self._position(message, now), self._set())
        self._heard, self._sequence = 0, (self._sequence + 1) % SEQUENCES
        return reply

    def _position(self, message: Monitoring, now: float) -> Angles | None:
        if message.state < State.COMMANDING_WAIT:
            return message.commanded
        if message.state == State.COMMANDING_WAIT:
            echo = message.interpolated if _starts_at_the_arm(message) else message.measured
            self._follower = Follower(np.array(echo), self._model, self.limits)
            return echo
        if not self._follower:
            start = np.array(message.commanded or message.measured)
            self._follower = Follower(start, self._model, self.limits)
        if now - self._aimed_at > STALE_SECONDS:
            self.halt()
        return tuple(self._follower.step(message.period_ms * message.multiplier / 1000).tolist())

    def _set(self) -> dict[str, bool]:
        name = self._settings.gripper_output
        if not (name and self._switch):
            return {}
        return {name: self._switch.closed == self._settings.gripper_closes_on}

    def _gripper_closed(self, message: Monitoring) -> bool | None:
        value = message.outputs.get(self._settings.gripper_output or "")
        return None if value is None else value == self._settings.gripper_closes_on

    def _reckon_gripper(self, message: Monitoring) -> None:
        travel = message.period_ms / 1000 / self._model.gripper_seconds if self.latest else 1
        self.gripper += travel if self._gripper_closed(message) else -travel
        self.gripper = min(max(self.gripper, 0.0), 1.0)


def _starts_at_the_arm(message: Monitoring) -> bool:
    start = message.interpolated
    return bool(start and np.abs(np.subtract(start, message.measured)).max() < _LARGEST_OFFSET)
