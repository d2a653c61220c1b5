"""Turns tool velocities into joint goals within the joint, speed, workspace and table limits."""

import numpy as np
from gymnasium import spaces

from twin.arrays import Floats
from twin.control.arm_model import ArmModel, Unreachable
from twin.control.robot import Arm, ArmState
from twin.control.supervisor import Supervisor
from twin.errors import SafetyStop, TwinError
from twin.settings.control import SafetySettings
from twin.timing import STEP_SECONDS

# Shares of the speed limits for the first motion after arming, and for later trips home.
_FIRST_SPEED, _HOMING_SPEED = 0.15, 0.6
_HOMING_RAMP_STEPS = 12
_HOME_TOLERANCE = 0.01
_TABLE_CLEARANCE = 0.05
# A limp arm may have sagged this far past a limit (rad) and still be armed.
_LIMIT_SLACK = 0.1
# What is tried of a step, in turn, so that the tool slides along a limit and does not stick to it.
_PARTS_OF_A_STEP = np.vstack([np.ones(3), 1 - np.eye(3), np.eye(3)])
# A step that is shortened in joint space leaves the straight line by up to this much, in metres.
_BULGE = 2e-4


class ArmSupervisor(Supervisor):
    model: ArmModel
    motion_names = ("x", "y", "z", "gripper")

    def __init__(self, robot: Arm, model: ArmModel, settings: SafetySettings) -> None:
        super().__init__(robot, model, settings)
        self.state_space = spaces.Dict(
            joints=spaces.Box(-100, 100, model.home.shape, np.float32),
            tool=spaces.Box(-2, 2, (3,), np.float32),
            tool_goal=spaces.Box(-2, 2, (3,), np.float32),
            gripper=spaces.Box(0, 1, (1,), np.float32),
        )
        self._joint_step = model.joint_speeds * settings.speed * STEP_SECONDS
        self._tool_step = model.tool_speed * settings.speed * STEP_SECONDS
        self._lowest = np.array(settings.workspace_min)
        self._lowest[2] = max(self._lowest[2], model.table_height)
        self._highest = np.array(settings.workspace_max)
        self._measured: ArmState | None = None
        self._homing_speed, self._homing_steps = _FIRST_SPEED, 0
        self._set_goal(robot.read())

    def _set_goal(self, goal: ArmState) -> None:
        self.goal, self._tool_goal = goal, self.model.tool_position(goal.joints)

    def take_over(self) -> None:
        state, model = self.robot.read(), self.model
        beyond = np.maximum(model.lower - state.joints, state.joints - model.upper)
        if not beyond.max() <= _LIMIT_SLACK:
            raise TwinError(
                f"Joint {model.joint_names[int(beyond.argmax())]} is {beyond.max():.2f} rad past "
                "its limit. Move it back by hand, or correct the arm's zero offsets."
            )
        home = model.tool_position(model.home)
        if (home < self._lowest).any() or (home > self._highest).any():
            raise TwinError(
                f"The arm's home, {np.round(home, 3).tolist()} m, is outside the workspace. "
                "Widen safety.workspace_min or safety.workspace_max."
            )
        self._set_goal(state)
        self._homing_speed, self._homing_steps = _FIRST_SPEED, 0

    def observe(self) -> dict[str, Floats]:
        state = self.robot.read()
        if state is not self._measured:
            if not np.isfinite(state.joints).all():
                raise SafetyStop("The arm reported a joint angle that is not a number.")
            self._measured, self._tool = state, self.model.tool_position(state.joints)
            lag = np.abs(state.joints - self.goal.joints)
            if self.armed and lag.max() > self.settings.max_tracking_error:
                raise SafetyStop(
                    f"Joint {self.model.joint_names[int(lag.argmax())]} is {lag.max():.2f} rad "
                    "from where it was sent. Something blocks the arm, or a motor has failed."
                )
        return {
            "joints": state.joints.astype(np.float32),
            "tool": self._tool.astype(np.float32),
            "tool_goal": self._tool_goal.astype(np.float32),
            "gripper": np.array([state.gripper], np.float32),
        }

    def parting(self) -> str:
        if not (self.armed and self._measured):
            return ""
        lag = np.abs(self._measured.joints - self.goal.joints)
        name = self.model.joint_names[int(lag.argmax())]
        strayed = lag.max() > self.settings.max_tracking_error / 3
        return f"Joint {name} is {np.degrees(lag.max()):.0f}° from its command." if strayed else ""

    def _move(self, motion: Floats) -> None:
        *velocity, closing = motion.tolist()
        if closing or any(velocity):
            change = closing * STEP_SECONDS / self.model.gripper_seconds
            gripper = min(max(self.goal.gripper + change, 0.0), 1.0)
            joints = self._joints_after(motion[:3]) if any(velocity) else self.goal.joints
            self._set_goal(ArmState(joints, gripper))
        self.robot.command(self.goal)

    def _joints_after(self, velocity: Floats) -> Floats:
        step = velocity * (self._tool_step / max(1.0, float(velocity @ velocity) ** 0.5))
        now = self.goal.joints
        # A tool that starts outside the workspace may come back, but not go further out.
        lowest = np.minimum(self._lowest, self._tool_goal)
        highest = np.maximum(self._highest, self._tool_goal)
        for part in _PARTS_OF_A_STEP:
            wanted = np.minimum(np.maximum(self._tool_goal + part * step, lowest), highest)
            if np.array_equal(wanted, self._tool_goal):
                continue
            try:
                joints = self.model.solve(wanted, now)
            except Unreachable:
                continue
            excess = float((np.abs(joints - now) / self._joint_step).max())
            if excess <= 1:
                return joints
            joints = now + (joints - now) / excess
            tool = self.model.tool_position(joints)
            above = tool >= np.minimum(lowest, self._lowest - _BULGE)
            if above.all() and (tool <= np.maximum(highest, self._highest + _BULGE)).all():
                return joints
        return now

    def step_home(self) -> bool:
        now = self.goal.joints
        left: Floats = self.model.nearest_turn(self.model.home, now) - now
        if np.abs(left).max() < _HOME_TOLERANCE and self.goal.gripper == 0:
            self._homing_speed, self._homing_steps = _HOMING_SPEED, 0
            return True
        if self._tool_goal[2] < self.model.table_height + _TABLE_CLEARANCE:
            left = self._lifting_part(left)
        self._homing_steps += 1
        speed = self._homing_speed * min(1, self._homing_steps / _HOMING_RAMP_STEPS)
        excess = float((np.abs(left) / (speed * self._joint_step)).max())
        opening = STEP_SECONDS / self.model.gripper_seconds
        self._set_goal(ArmState(now + left / max(1, excess), max(0, self.goal.gripper - opening)))
        self.robot.command(self.goal)
        return False

    def _lifting_part(self, left: Floats) -> Floats:
        """The joints whose way home raises the tool, so that it is not dragged over the table."""
        nudges = np.diag(np.clip(left, -0.01, 0.01))
        heights = [self.model.tool_position(self.goal.joints + nudge)[2] for nudge in nudges]
        lifting = np.array(heights) > self._tool_goal[2] + 1e-5
        return left * lifting if lifting.any() else left
