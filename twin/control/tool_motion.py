"""Moves an arm's goal by a controller's velocities, and slides it along what is in the way."""

import math
from collections.abc import Callable
from operator import truediv

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel, Unreachable
from twin.control.follower import Follower
from twin.control.guard import Guard, Obstruction
from twin.control.rotations import rotation_by
from twin.settings.control import SafetySettings
from twin.timing import STEP_SECONDS

# What is tried of a step, in turn, so that the tool slides along a limit and does not stick to it.
_PARTS_OF_A_STEP = np.vstack([np.ones(3), 1 - np.eye(3), np.eye(3)]).tolist()
# An arm at speed cannot turn sharply, and then gets only a share of the step.
_SHARES = (1.0, 0.6, 0.3, 0.12, 0.04)
_PUSHES = 3
# In metres. The solver is about this exact.
_NEGLIGIBLE = 5e-5


class ToolMotion:
    def __init__(
        self, model: ArmModel, settings: SafetySettings, guard: Guard, joint_speeds: Floats
    ) -> None:
        self._model, self._guard = model, guard
        self._joint_step = (joint_speeds * STEP_SECONDS).tolist()
        self._tool_step = model.tool_speed * settings.speed * STEP_SECONDS
        self._turn_step = model.turn_speed * settings.speed * STEP_SECONDS
        self._lowest = list(settings.workspace_min)
        self._lowest[2] = max(self._lowest[2], model.table_height)
        self._highest = settings.workspace_max

    def steer(
        self, follower: Follower, tool: Floats, motion: Floats, allowed: Callable[[Floats], bool]
    ) -> None:
        """Give the follower, whose goal puts the tool at `tool`, the next goal that is safe."""
        values, start = motion.tolist(), tool.tolist()
        step, rotation = _scaled(values[:3], self._tool_step), None
        if self._model.steerable:
            turn = rotation_by(np.array(_scaled(values[4:], self._turn_step)))
            rotation = turn @ self._model.tool_rotation(follower.goal)
        turning = any(values[4:])
        tried = [] if turning else [start]
        for part in _PARTS_OF_A_STEP:
            # A tool that starts outside the workspace may come back, but not go further out.
            wanted = [
                min(max(at + share * way, min(lowest, at)), max(highest, at))
                for at, share, way, lowest, highest in zip(
                    start, part, step, self._lowest, self._highest, strict=True
                )
            ]
            if wanted in tried:
                continue
            tried.append(wanted)
            try:
                if self._head_for(follower, tool, np.array(wanted), rotation, turning, allowed):
                    return
            except Unreachable:
                continue

    def _head_for(
        self,
        follower: Follower,
        tool: Floats,
        wanted: Floats,
        rotation: Floats | None,
        turning: bool,
        allowed: Callable[[Floats], bool],
    ) -> bool:
        """False if another direction is worth trying."""
        old, first = follower.goal, wanted
        for _ in range(_PUSHES):
            solved = self._model.solve(wanted, old, rotation)
            change = solved - old
            excess = max(1.0, *map(truediv, map(abs, change.tolist()), self._joint_step))
            obstruction: Obstruction | None = None
            for share in _SHARES:
                goal = solved if share == excess else old + share / excess * change
                if not follower.can_stop_at(goal):
                    continue
                if not allowed(goal):
                    return False
                obstruction = self._guard.redirect(follower.joints, old, goal)
                if obstruction is None:
                    follower.goal = goal
                    return True
                if obstruction.push is not None:
                    break
            if obstruction is None or obstruction.push is None:
                return not follower.resting
            push = obstruction.push
            push = push * (1 + _NEGLIGIBLE / max(float(np.linalg.norm(push)), 1e-9))
            wanted = self._model.tool_position(goal) + push
            asked = first - tool
            onward, length = (wanted - tool) @ asked, np.linalg.norm(asked)
            if np.linalg.norm(wanted - tool) > length + 2 * _NEGLIGIBLE:
                return False
            if onward <= _NEGLIGIBLE * length and not turning:
                return True
        return False


def _scaled(vector: list[float], top: float) -> list[float]:
    """A length of 1 or more becomes `top`."""
    scale = top / max(1.0, math.hypot(*vector))
    return [part * scale for part in vector]
