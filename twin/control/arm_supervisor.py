"""Takes an arm where it is told, and home, on clear paths and at allowed speeds."""

import math
from collections.abc import Generator
from functools import cached_property
from operator import sub

import numpy as np
from gymnasium import spaces

from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.follower import Follower
from twin.control.guard import Guard
from twin.control.homing import HomePlanner, NoWayHome, Route
from twin.control.robot import Arm, ArmState
from twin.control.rotations import quaternion
from twin.control.separation import SLOW_SPEED, Separation, Verdict
from twin.control.supervisor import Supervisor
from twin.control.tool_motion import ToolMotion
from twin.errors import SafetyStop, TwinError
from twin.settings.control import SafetySettings
from twin.timing import STEP_SECONDS, to_steps

# Shares of the speed limits for the first motion after arming, and for later trips home.
_FIRST_SPEED, _HOMING_SPEED = 0.15, 0.6
_HOME_TOLERANCE = 0.01
_LINES_PLANNED_A_STEP = 2
_PATIENCE_STEPS = to_steps(30)
_HAND_IN_THE_WAY = "A person's hand keeps the arm from going home."
# A limp arm may have sagged this far past a limit (rad) and still be armed.
_LIMIT_SLACK = 0.1
# Fingers that read less are open, and those that read more hold nothing.
_OPEN, _EMPTY = 0.05, 0.97


class ArmSupervisor(Supervisor):
    """Actions move a goal. The line to it is always clear, and the arm can always stop there."""

    model: ArmModel
    motion_names: tuple[str, ...] = ("x", "y", "z", "gripper")

    def __init__(self, robot: Arm, model: ArmModel, settings: SafetySettings) -> None:
        super().__init__(robot, model, settings)
        self.state_space = spaces.Dict(
            joints=spaces.Box(-100, 100, model.home.shape, np.float32),
            tool=spaces.Box(-2, 2, (3,), np.float32),
            tool_goal=spaces.Box(-2, 2, (3,), np.float32),
            gripper=spaces.Box(0, 1, (1,), np.float32),
        )
        if model.steerable:
            self.motion_names += ("roll", "pitch", "yaw")
            for name in ("orientation", "orientation_goal"):
                self.state_space[name] = spaces.Box(-1, 1, (4,), np.float32)
        speeds, self._accelerations = model.joint_speeds, model.joint_accelerations
        if robot.limits:
            speeds = np.minimum(speeds, robot.limits.speeds)
            self._accelerations = np.minimum(self._accelerations, robot.limits.accelerations)
        self._speeds, self._tool_speed = speeds * settings.speed, model.tool_speed * settings.speed
        self._measured: ArmState | None = None
        self._steps, self._grasped_at = 0, 0.0
        self.goal = robot.read()
        """The latest command."""
        self._start_from(self.goal)

    @cached_property
    def guard(self) -> Guard:
        return Guard(self.model, self.settings, self.surroundings)

    @cached_property
    def _separation(self) -> Separation:
        return Separation(self.guard, self.surroundings, self.settings.person_distance)

    @cached_property
    def _tool_motion(self) -> ToolMotion:
        return ToolMotion(self.model, self.settings, self.guard, self._speeds)

    def _start_from(self, state: ArmState) -> None:
        # Fingers that press on something read less than they were told, and must press on.
        pressing = self._may_hold(state.gripper) and self.goal.gripper > state.gripper
        self.goal = ArmState(state.joints, self.goal.gripper if pressing else state.gripper)
        self._follower = Follower(state.joints, self._speeds, self._accelerations)
        self._commanded_tool = self._tool_goal = self.model.tool_position(state.joints)
        self._homing_speed, self._blocked_steps = _FIRST_SPEED, 0
        self._homing = self._slow = self._held_back = False
        self._delay = "The arm has found no clear way home."
        self._route: Route = []
        self._planning: Generator[None, None, Route] | None = None

    def take_over(self) -> None:
        state, model, settings = self.robot.read(), self.model, self.settings
        beyond = np.maximum(model.lower - state.joints, state.joints - model.upper)
        if not beyond.max() <= _LIMIT_SLACK:
            raise TwinError(
                f"Joint {model.joint_names[int(beyond.argmax())]} is {beyond.max():.2f} rad past "
                "its limit. Move it back by hand, or correct the arm's zero offsets."
            )
        home = model.tool_position(model.home)
        if (home < settings.workspace_min).any() or (home > settings.workspace_max).any():
            raise TwinError(
                f"The arm's home, {np.round(home, 3).tolist()} m, is outside the workspace. "
                "Widen safety.workspace_min or safety.workspace_max."
            )
        self.guard.check_home()
        self._start_from(state)
        if self.guard.load is None and self._may_hold(state.gripper):
            self.guard.grasp(state.joints, standing=False)
            self._grasped_at = state.gripper
        self._forget_path()
        if not self._at_home():
            self._planning = HomePlanner(model, self.guard.pairs(), state.joints).plan()
            try:
                while not self._plan_a_little():
                    pass
            except NoWayHome as error:
                raise TwinError(
                    f"{error} It was not moved. Guide it nearer to its home by hand, or widen "
                    "safety.workspace_min, safety.workspace_max or safety.keep_out."
                ) from None

    def arm(self) -> None:
        super().arm()
        # An arm that was just stopped coasts, and is enabled only once it stands.
        state = self.robot.read()
        if np.abs(state.joints - self.goal.joints).max() > _HOME_TOLERANCE / 10:
            self._start_from(state)

    def observe(self) -> dict[str, Floats]:
        state, model = self.robot.read(), self.model
        self._steps += 1
        if state is not self._measured:
            if not math.isfinite(sum(state.joints.tolist())):
                raise SafetyStop("The arm reported a joint angle that is not a number.")
            self._measured, self._tool = state, model.tool_position(state.joints)
            if self.armed:
                self._check_tracking(state)
                self._track_load(state)
        observed = {
            "joints": state.joints.astype(np.float32),
            "tool": self._tool.astype(np.float32),
            "tool_goal": self._tool_goal.astype(np.float32),
            "gripper": np.array([state.gripper], np.float32),
        }
        if model.steerable:
            for name, joints in (("", state.joints), ("_goal", self._follower.goal)):
                turn = quaternion(model.tool_rotation(joints))
                observed[f"orientation{name}"] = turn.astype(np.float32)
        return observed

    def _check_tracking(self, state: ArmState) -> None:
        lags = list(map(abs, map(sub, state.joints.tolist(), self.goal.joints.tolist())))
        if (lag := max(lags)) > self.settings.max_tracking_error:
            raise SafetyStop(
                f"Joint {self.model.joint_names[lags.index(lag)]} is {lag:.2f} rad "
                "from where it was sent. Something blocks the arm, or a motor has failed."
            )

    def _may_hold(self, gripper: float) -> bool:
        return gripper > _OPEN and (gripper < _EMPTY or not self.model.feels_grip)

    def _track_load(self, state: ArmState) -> None:
        """Whatever is held was taken where the fingers last closed."""
        if not self._may_hold(state.gripper):
            self.guard.release()
            self._grasped_at = state.gripper
        elif state.gripper > self._grasped_at + _OPEN:
            self.guard.grasp(state.joints, standing=True)
            self._grasped_at = state.gripper
        elif state.gripper < self._grasped_at - _OPEN:
            self._grasped_at = state.gripper

    def parting(self) -> str:
        if not (self.armed and self._measured):
            return ""
        lag = np.abs(self._measured.joints - self.goal.joints)
        name = self.model.joint_names[int(lag.argmax())]
        strayed = lag.max() > self.settings.max_tracking_error / 3
        return f"Joint {name} is {np.degrees(lag.max()):.0f}° from its command." if strayed else ""

    def _move(self, motion: Floats) -> None:
        x, y, z, closing, *turn = motion.tolist()
        follower, steering = self._follower, bool(x or y or z or any(turn))
        if closing:
            change = closing * STEP_SECONDS / self.model.gripper_seconds
            self.goal = ArmState(self.goal.joints, min(max(self.goal.gripper + change, 0.0), 1.0))
        if steering or not follower.resting:
            goal = follower.goal
            if self._homing:
                follower.brake()
            self._route, self._planning, self._homing = [], None, False
            self._separation.look(self._steps, follower.stopping_seconds)
            before = follower.goal
            if steering and not (self._gripping or self._held_back):
                self._steer(motion)
            if follower.goal is before:
                self._mind_the_person()
            self._follow(goal, 1)
        self.robot.command(self.goal)

    @property
    def _gripping(self) -> bool:
        return bool(self._measured and self._measured.gripping)

    def _mind_the_person(self) -> bool:
        """Brake, and say so, if a hand has come into the arm's way."""
        follower = self._follower
        verdict = self._separation.judge(follower.joints, follower.goal, follower.goal)
        self._slow = verdict is not Verdict.FREE
        if verdict is Verdict.BARRED:
            follower.brake()
        return verdict is Verdict.BARRED

    def _steer(self, motion: Floats) -> None:
        follower = self._follower

        def allowed(goal: Floats) -> bool:
            verdict = self._separation.judge(follower.joints, follower.goal, goal)
            self._slow = verdict is not Verdict.FREE
            if verdict is Verdict.SLOW:
                # The goal waits at the zone's edge, so that the arm is slow when it gets there.
                before = follower.joints - follower.velocity * STEP_SECONDS
                return self._link_speed(before) <= 1.05 * SLOW_SPEED
            return verdict is Verdict.FREE

        if self._slow:
            values = motion.tolist()
            fastest = max(math.hypot(*values[:3]), math.hypot(*values[4:]))
            motion = motion * min(1.0, SLOW_SPEED / (self._tool_speed * fastest))
        self._tool_motion.steer(follower, self._tool_goal, motion, allowed)

    def _link_speed(self, joints: Floats) -> float:
        """Of the fastest link, in a step between the latest command and `joints`."""
        return self.guard.shapes.travel(self._follower.joints, joints) / STEP_SECONDS

    def _follow(self, old_goal: Floats, share: float) -> None:
        follower, model = self._follower, self.model
        if follower.goal is not old_goal:
            self._tool_goal = model.tool_position(follower.goal)
        joints = follower.preview(share)
        tool = self._tool_goal if joints is follower.goal else model.tool_position(joints)
        slower = math.dist(tool.tolist(), self._commanded_tool.tolist())
        slower /= share * self._tool_speed * STEP_SECONDS
        if self._slow:
            slower = max(slower, self._link_speed(joints) / SLOW_SPEED)
        follower.step(slower)
        self._held_back = slower > 1.1 and follower.joints is not follower.goal
        self._commanded_tool = tool if slower <= 1 else model.tool_position(follower.joints)
        self.goal = ArmState(follower.joints, self.goal.gripper)

    def _at_home(self) -> bool:
        now = self._follower.joints
        return bool(
            np.abs(self.model.nearest_turn(self.model.home, now) - now).max() < _HOME_TOLERANCE
        )

    def _forget_path(self) -> None:
        self.guard.forget()
        self._separation.forget()

    def step_home(self) -> bool:
        """The gripper stays as it is, since it may hold something."""
        follower = self._follower
        goal = follower.goal
        if follower.resting and not self._gripping:
            if self._at_home():
                self._homing_speed, self._blocked_steps = _HOMING_SPEED, 0
                self._route, self._planning, self._homing = [], None, False
                return True
            self._set_off()
        if not follower.resting:
            self._separation.look(self._steps, follower.stopping_seconds)
            if self._mind_the_person():
                self._route, self._delay = [], _HAND_IN_THE_WAY
            self._follow(goal, self._homing_speed if self._homing else 1)
        self.robot.command(self.goal)
        return False

    def _set_off(self) -> None:
        """Take the next line of the way home, or plan that way while standing still."""
        self._blocked_steps += 1
        if self._blocked_steps > _PATIENCE_STEPS:
            raise SafetyStop(f"{self._delay} Clear the way, and arm it again.")
        if not self._route:
            self._separation.look(self._steps, 0)
            hands = self._separation.pairs()
            if not self._planning:
                pairs = self.guard.pairs() + hands
                self._planning = HomePlanner(self.model, pairs, self._follower.joints).plan()
            try:
                self._plan_a_little()
            except NoWayHome as error:
                # A hand may yet go away.
                self._planning, self._delay = None, str(error)
                self._blocked_steps += 0 if hands else _PATIENCE_STEPS
        if self._route:
            self._follower.goal, self._homing = self._route.pop(0), True
            self._forget_path()

    def _plan_a_little(self) -> bool:
        assert self._planning
        try:
            for _ in range(_LINES_PLANNED_A_STEP):
                next(self._planning)
        except StopIteration as done:
            self._route, self._planning = done.value, None
        return self._planning is None
