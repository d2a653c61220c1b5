"""Keeps a mobile base within its speeds and its radius, and stops it on tilt or a low battery."""

import logging
import math

import numpy as np
from gymnasium import spaces

from twin.arrays import Floats
from twin.control.base import Base, BaseLimits, BaseState, seen_from
from twin.control.supervisor import Supervisor
from twin.errors import SafetyStop, TwinError
from twin.settings.control import SafetySettings
from twin.timing import STEP_SECONDS

FALLEN = "The robot has fallen or is lying down"
"""How the reason for such a stop begins."""

# Metres: walking outwards ends this far inside the radius, and this far outside it is a fault.
_BRAKING, _OVERRUN = 0.25, 0.5
_LARGEST = float(np.finfo(np.float32).max)


class BaseSupervisor(Supervisor):
    """Poses are counted from where the robot stood when it was first armed."""

    model: BaseLimits
    motion_names = ("forward", "sideways", "yaw")

    def __init__(self, robot: Base, model: BaseLimits, settings: SafetySettings) -> None:
        super().__init__(robot, model, settings)
        sizes = {"joints": len(model.joint_names), "pose": 3, "velocity": 3, "tilt": 2}
        self.state_space = spaces.Dict(
            {name: spaces.Box(-_LARGEST, _LARGEST, (n,), np.float32) for name, n in sizes.items()},
            battery=spaces.Box(0, 1, (1,), np.float32),
            ranges=spaces.Box(0, _LARGEST, (4,), np.float32),
        )
        self._speeds = np.array(model.speeds) * settings.speed
        self._origin, self._pose = robot.read().pose, (0.0, 0.0, 0.0)
        self._has_moved = self._has_warned = False
        self._commanded, self._shortfall = (0.0, 0.0, 0.0), np.zeros(3)

    def take_over(self) -> None:
        state = self.robot.read()
        if not self._has_moved:
            self._origin = state.pose
        self._pose = seen_from(self._origin, state.pose)
        if danger := self._danger(state):
            raise TwinError(danger)

    def observe(self) -> dict[str, Floats]:
        state = self.robot.read()
        self._pose = seen_from(self._origin, state.pose)
        if self.armed and (danger := self._danger(state)):
            raise SafetyStop(danger)
        # Averaged over about a second, since a gait sways and takes a moment to respond.
        wanted = self._commanded if self.armed else state.velocity
        self._shortfall += (np.subtract(wanted, state.velocity) - self._shortfall) * STEP_SECONDS
        return {
            "joints": state.joints.astype(np.float32),
            "pose": np.array(self._pose, np.float32),
            "velocity": np.array(state.velocity, np.float32),
            "tilt": np.array(state.tilt, np.float32),
            "battery": np.array([state.battery or 0], np.float32),
            "ranges": np.array(state.ranges, np.float32),
        }

    def _danger(self, state: BaseState) -> str | None:
        model, tilt = self.model, max(map(abs, state.tilt))
        if not math.isfinite(sum((*state.pose, *state.tilt, state.height, state.battery or 0))):
            return "The robot reported a state that is not a number. Restart it."
        if tilt > model.max_tilt or state.height < model.min_height:
            return (
                f"{FALLEN}: it tilts by {math.degrees(tilt):.0f}°, and its body is "
                f"{state.height:.2f} m high. Stand it up on level ground."
            )
        if state.battery is not None and state.battery < model.min_battery:
            return f"The robot's battery is low ({state.battery:.0%}). Charge or change it."
        if (away := math.hypot(*self._pose[:2])) > model.radius + _OVERRUN:
            return (
                f"The robot is {away:.1f} m from its start, beyond robot.radius "
                f"({model.radius:g} m). Bring it back with the remote."
            )
        return None

    def _move(self, motion: Floats) -> None:
        forward, sideways, yaw = (motion * self._speeds).tolist()
        x, y, heading = self._pose
        if math.hypot(x, y) > self.model.radius - _BRAKING:
            outwards = math.atan2(y, x) - heading
            if forward * math.cos(outwards) + sideways * math.sin(outwards) > 0:
                forward = sideways = 0.0
                if not self._has_warned:
                    logging.getLogger(__name__).warning(
                        "The robot has reached robot.radius (%g m), and goes no further out.",
                        self.model.radius,
                    )
                self._has_warned = True
        self._has_moved = True
        self._commanded = (forward, sideways, yaw)
        self.robot.command(self._commanded)

    def parting(self) -> str:
        shares = np.abs(self._shortfall) / self._speeds
        name = self.motion_names[int(shares.argmax())]
        return f"The robot does not follow its {name} command." if shares.max() > 0.4 else ""

    def step_home(self) -> bool:
        """A base has no home: it walks on from one trial into the next."""
        return True
