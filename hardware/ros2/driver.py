"""The ROS 2 driver. Its node lives in a process of its own, which hears every state as it comes."""

from multiprocessing.connection import Connection as Pipe

import numpy as np

from hardware.gripper import Gripper, Stuck
from hardware.remote_arm import Link, RemoteArm
from hardware.ros2.connecting import Connection
from hardware.ros2.graph import Graph
from hardware.ros2.naming import Naming
from hardware.ros2.outlets import Action, Topic
from hardware.ros2.plan import TIMES, Plan
from hardware.ros2.settings import RosSettings, parse_address
from twin import system
from twin.control.arm_model import ArmModel
from twin.control.robot import ArmState
from twin.errors import DeviceFault, TwinError

_WAKE_SECONDS = 0.01
_FINGER_PAUSE = 0.3
# A share of the stroke.
_OPENED = 0.05
# Radians. An arm that moves less than the first stands, and one that is off by the second lags.
_STILL, _BEHIND = 0.01, 0.05
_IGNORED_STEPS = 16
_STANDING_SECONDS, _BRAKING_SECONDS = 0.15, 2
# A healthy arm trails the end of its trajectory by less than this.
_TRAILING_SECONDS = 0.15
# A controller hears at best effort, so a gripper's last position is sent this often.
_REPEATS = 20


class RosDriver(RemoteArm):
    def __init__(self, model: ArmModel, settings: RosSettings) -> None:
        # The robot's own settings are mixed into this class, which no other process can import.
        own = RosSettings(**{name: getattr(settings, name) for name in RosSettings.model_fields})
        parse_address(own.address)
        Naming(model, own)
        super().__init__("ROS 2 node", RosLink, model, own)


class RosLink(Link):
    def __init__(self, model: ArmModel, settings: RosSettings) -> None:
        self._model, self._enabled = model, False
        self._graph = Graph(parse_address(settings.address).domain, settings.localhost)
        try:
            self._ros = Connection(self._graph, model, settings)
            if fault := self._ros.fault():
                raise TwinError(self._words(fault))
        except BaseException:
            self._graph.close()
            raise
        self._states, self._settling = self._ros.states, Gripper(model, _FINGER_PAUSE)
        self._asked: float | None = None
        """Where the fingers were last told to go. Until then, they are left as they are."""
        self._left_at = 0.0
        """Where they were at the last command."""
        self._start_from_here()

    def _words(self, fault: str) -> str:
        domain, controller = self._ros.address
        return f"The arm at {domain}{controller} {fault}."

    def _share(self) -> float:
        return self._ros.naming.share(self._states.positions(self._ros.fingers))

    def _start_from_here(self) -> None:
        self._plan = Plan(self._states.arm, self._model.joint_speeds)
        share = self._share() if self._asked is None else self._asked
        self._grip = Plan(np.array([share]), np.array([1 / self._model.gripper_seconds]))
        self._untouched, self._repeats = True, 0
        self._settling.accept(self._share(), share)
        self._stood_at, self._updates, self._ignored = self._states.arm, 0, 0

    def attend(self, parent: Pipe) -> None:
        while not parent.poll(_WAKE_SECONDS):
            self._graph.spin()

    def _fail(self, fault: str) -> DeviceFault:
        self.hold()
        self._enabled = False
        return DeviceFault(self._words(fault))

    def read(self) -> ArmState:
        self._graph.spin()
        # It may be this process that was held up.
        trusted = self._graph.wait(lambda: self._states.are_fresh(system.now()), _WAKE_SECONDS)
        if fault := self._ros.fault() or self._is_ignored():
            self._enabled &= trusted  # No hold may aim at a state that is not.
            raise self._fail(fault)
        share = self._share()
        try:
            self._settling.see(share, system.now())
        except Stuck as stuck:
            self._settling.accept(share)
            raise self._fail(f"has a gripper that {stuck}. Check its controller") from None
        return ArmState(self._states.arm, share, self._settling.busy)

    def _is_ignored(self) -> str:
        """A controller that is inactive, or refuses the trajectories, says so only in its log."""
        joints, updates = self._states.arm, self._states.updates
        behind = np.abs(self._plan.at(system.now()) - joints).max() > _BEHIND
        if not (self._enabled and behind) or np.abs(joints - self._stood_at).max() > _STILL:
            self._stood_at, self._ignored = joints, 0
        self._ignored += updates != self._updates
        self._updates = updates
        if self._ignored <= _IGNORED_STEPS:
            return ""
        return (
            "does not follow its trajectories. Check that nothing blocks it, that it is not "
            "stopped, and that its controller is active and logs no error"
        )

    def enable(self) -> None:
        """It sends nothing: the controller holds the arm already."""
        self.hold()
        self._enabled, deadline = False, system.now() + _BRAKING_SECONDS
        while True:
            before = self.read().joints
            self._graph.wait(lambda: False, _STANDING_SECONDS)
            if np.abs(self.read().joints - before).max() < _STILL:
                break
            if system.now() > deadline:
                raise self._fail("keeps moving. Stop the other program that commands it")
        if not max(self._left_at - _OPENED, _OPENED) < self._share() < (self._asked or 0):
            self._asked = None  # They do not press on anything, so they stay where they are.
        self._start_from_here()
        self._enabled = True

    def command(self, command: ArmState) -> None:
        now = system.now()
        if not (self._enabled and self._states.are_fresh(now)):
            return
        self._plan.aim(self._model.nearest_turn(command.joints, self._plan.end), now)
        if self._ros.gripper:
            self._move_fingers(command.gripper, now)
        self._send()

    def _move_fingers(self, share: float, now: float) -> None:
        gripper, fingers, self._left_at = self._ros.gripper, self._ros.fingers, self._share()
        self._settling.ask(share, now)
        # Sent as a goal, the fingers' own position would loosen their grip.
        if not isinstance(gripper, Action) and (self._settling.busy or not self._untouched):
            self._repeats = _REPEATS if share != self._asked else self._repeats
            self._asked, self._untouched = share, False
        self._grip.aim(self._grip.end if self._untouched else np.array([share]), now)
        target = self._settling.start(self._left_at, now)
        if isinstance(gripper, Action) and target is not None:
            self._asked = target
            gripper.send(fingers[0], float(self._ros.naming.positions(fingers, target)[0]))

    def _send(self) -> None:
        ros, points = self._ros, self._plan.points
        grip = np.array([ros.naming.positions(ros.fingers, s) for s in self._grip.points[:, 0]])
        if ros.gripper is ros.arm:
            ros.arm.send(ros.naming.arm + ros.fingers, np.hstack([points, grip]))
            return
        ros.arm.send(ros.naming.arm, points)
        if isinstance(ros.gripper, Topic) and self._repeats:
            ros.gripper.send(ros.fingers, grip)
            self._repeats -= bool(np.ptp(self._grip.points) < 1e-3)

    def hold(self) -> None:
        """The trajectory under way is the braking. An arm that is held back must not push on."""
        now = system.now()
        if self._enabled and self._states.are_fresh(now):
            leeway = _STILL + _TRAILING_SECONDS * np.abs(self._states.velocity)
            if self._plan.draw_back(self._states.arm, leeway, now):
                self._grip.aim(self._grip.end, now)
                self._send()
        if self._settling.target is None:
            self._settling.interrupt(self._share())

    def close(self) -> None:
        try:
            self._graph.spin()
            self.hold()
            if self._enabled:  # A node that is gone at once may take its last message with it.
                self._graph.wait(lambda: False, float(TIMES[-1]))
        finally:
            self._ros.close()
            self._graph.close()
