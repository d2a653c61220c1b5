"""The robot, the camera and the EEG on one clock, with every check. It knows nothing of trials."""

import logging
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Protocol

import numpy as np

from twin.backends.clock import SimClock, WallClock
from twin.backends.parts import open_eeg, open_rig
from twin.backends.rig import build_model
from twin.control.eeg_watchdog import EEGWatchdog
from twin.eeg.feed import Feed
from twin.eeg.montage import match_channels
from twin.eeg.source import Activity
from twin.errors import SafetyStop
from twin.settings.model import Settings
from twin.spaces import RobotState
from twin.timing import STEPS_PER_SECOND, to_steps

_HOMING_LIMIT_SECONDS = 180
# So that one late step, which has its own limit, is never taken for a slow loop.
_LOST_LATENESSES = 2


class Attendant(Protocol):
    """Somebody who follows the loop live. Called in every step, also on the way home."""

    def use_slack(self) -> None:
        """The step's command is out, so work done now does not delay the robot."""

    def tick(self) -> None:
        """The step's time is up. Raising SafetyStop stops the robot."""


class Workcell:
    def __init__(self, settings: Settings, classes: tuple[str, ...], has_camera: bool) -> None:
        self.settings, self.model = settings, build_model(settings)
        with ExitStack() as stack:
            self.rig = open_rig(self.model, settings, has_camera)
            stack.callback(self.rig.close)
            self.eeg = open_eeg(settings, classes)
            stack.callback(self.eeg.close)
            self.supervisor = self.rig.new_supervisor(self.model, settings)
            self._opened = stack.pop_all()
        self.feed, self.clock = Feed(self.eeg), SimClock()
        self.robot_state: RobotState = {}
        self.attendant: Attendant | None = None
        self._watchdog = EEGWatchdog(self.eeg.channels, self.eeg.sfreq, settings.safety)
        self._pace: WallClock | None = None
        self._warned_of_slowness = False

    def restart(self, eeg: np.random.SeedSequence, camera: np.random.SeedSequence) -> None:
        """Start afresh and disarmed."""
        self.supervisor.disarm()
        if not self.rig.physical:
            self.rig.restart(np.random.default_rng(camera))
            self.supervisor = self.rig.new_supervisor(self.model, self.settings)
        if self.rig.camera:
            self.rig.camera.frame()  # The first is slow, and must not make a step late.
        self.eeg.reset(eeg)
        self.feed.restart()
        self.clock = WallClock() if self.rig.on_wall_clock or self.eeg.live else SimClock()

    def begin_stage(self, calibrating: bool) -> None:
        self.eeg.begin_stage(calibrating)
        if calibrating:
            self.supervisor.disarm()
            self.supervisor.stop_reason = None  # Nothing moves until the robot is armed again.
        self.feed.hand_over()  # What came before belongs to no stage.
        self._pace = None if calibrating else self._new_pace()
        self.clock.resume()

    def _new_pace(self) -> WallClock | None:
        """While somebody watches, simulated time keeps to the wall clock."""
        watched = self.settings.gui or self.attendant
        return WallClock() if watched and not isinstance(self.clock, WallClock) else None

    def check_ready(self, channels: Sequence[str] | None = None) -> None:
        """Watch EEG, camera and robot for a second, and raise if arming would be unsafe."""
        self._watch(channels)
        self.clock.resume()
        for _ in range(STEPS_PER_SECOND):
            self.advance()
            self._watchdog.check_quality(self.feed.newest)
        self.supervisor.take_over()

    def _watch(self, channels: Sequence[str] | None) -> None:
        self._watchdog.watch(match_channels(channels or self.eeg.channels, self.eeg.channels))

    def arm(self, channels: Sequence[str] | None = None) -> None:
        self._watch(channels)
        self.supervisor.arm()
        self._armed_at = self.clock.steps
        self.clock.resume()

    def go_home(self) -> None:
        deadline = self.clock.steps + to_steps(_HOMING_LIMIT_SECONDS / self.settings.safety.speed)
        while self.supervisor.armed and not self.supervisor.step_home():
            self.advance()
            if self.clock.steps > deadline:
                raise SafetyStop("The robot did not get home. Check what is in its way.")

    def stand_still(self) -> RobotState:
        self.supervisor.move(np.zeros(len(self.supervisor.motion_names)))
        return self.advance()

    def idle(self) -> RobotState:
        """Let a step pass outside a trial."""
        self._pace = self._pace or self._new_pace()
        try:
            return self.stand_still()
        except BaseException as error:
            if self.supervisor.armed:
                self.supervisor.stop_for(error)
            raise

    def advance(self, activity: Activity | None = None) -> RobotState:
        """One step of the world. With no activity, a recording waits."""
        self._keep_time()
        self._inject_faults()
        self.rig.advance()
        if activity or not self.eeg.script:
            self._watchdog.check_freshness(self.feed.pull(activity or Activity()))
        if self.supervisor.armed and not self.feed.muted:
            self._watchdog.check_quality(self.feed.newest)
        if self.rig.camera:
            self.rig.camera.check()
        self.robot_state = self.supervisor.observe()
        return self.robot_state

    def advance_without_eeg(self) -> RobotState:
        """A simulated step of a disarmed robot, whose samples the caller takes later."""
        self.clock.tick()
        if not (self.rig.resting and self.robot_state):
            self.rig.advance()
            self.robot_state = self.supervisor.observe()
        return self.robot_state

    def _keep_time(self) -> None:
        if self.attendant:
            self.attendant.use_slack()
        late = self.clock.tick()
        if self.attendant:
            self.attendant.tick()
        if self._pace:
            self._pace.tick()
        if late > self.settings.safety.max_lateness and self.supervisor.armed:
            raise SafetyStop(
                f"The loop overran: a step came {1000 * late:.0f} ms late. Close other programs, "
                "speed up the controller, or raise safety.max_lateness."
            )
        if self.clock.lost > _LOST_LATENESSES * self.settings.safety.max_lateness:
            self._fall_behind()

    def _fall_behind(self) -> None:
        reason = (
            f"The loop is too slow: its steps take {1000 * self.clock.period:.0f} ms and not 25, "
            "which stretches every cue and speed. Close other programs, or speed up the "
            "controller and the decoder."
        )
        self.clock.resume()
        if self.supervisor.armed:
            raise SafetyStop(reason)
        if not self._warned_of_slowness:
            self._warned_of_slowness = True
            logging.getLogger(__name__).warning(reason)

    def _inject_faults(self) -> None:
        if not self.supervisor.armed:
            return
        faults, step = self.settings.faults, self.clock.steps - self._armed_at - 1
        if faults.eeg_lost_at is not None and step == to_steps(faults.eeg_lost_at):
            self.feed.cut()
        if faults.robot_lost_at is not None and step == to_steps(faults.robot_lost_at):
            self.rig.lose_robot()

    def close(self) -> None:
        with self._opened:
            self.supervisor.disarm()
