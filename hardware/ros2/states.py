"""Joint states by name, from any number of publishers, and whether they can still be trusted.

Age is counted from a message's arrival, since the arm's computer has a clock of its own. Its
stamps are compared only with each other.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hardware.ros2.naming import Naming
from twin.arrays import Floats
from twin.control.arm_model import ArmModel

# Grippers often report at a few hertz, from a node of their own.
_FINGER_TIMEOUT = 1.0
# No joint gets this much further (rad) than twice its top speed would take it.
_JUMP = 0.25
_SPEED_SECONDS = 0.08


@dataclass
class _Joint:
    position: float
    stamp: int
    """The newest that was taken, in nanoseconds."""
    taken_at: float
    heard_stamp: int
    """The last that came, taken or not."""
    trouble: str = ""
    """Why the last message was not taken."""


class JointStates:
    def __init__(self, model: ArmModel, naming: Naming, timeout: float) -> None:
        self._arm, self._timeout = naming.arm, timeout
        self._speeds = dict(zip(naming.arm, model.joint_speeds.tolist(), strict=True))
        self._wanted = {*naming.arm, *naming.strokes}
        self._endless = {n for n, up in zip(naming.arm, model.upper, strict=True) if math.isinf(up)}
        self._joints: dict[str, _Joint] = {}
        self._history: deque[tuple[float, Floats]] = deque()
        self._jump = ""
        self.names: dict[str, None] = {}
        """All that any message has named."""
        self.updates = 0

    def take(
        self, names: Sequence[str], positions: Sequence[float], stamp: int, now: float
    ) -> None:
        """One message. Its positions may be missing, and its stamp 0."""
        self.names |= dict.fromkeys(names)
        if len(names) != len(positions):
            return
        moved = False
        for name, position in zip(names, positions, strict=True):
            if name in self._wanted and self._take(name, position, stamp, now):
                moved = moved or name in self._speeds
        if moved and not self.lacking(self._arm):
            self.updates += 1
            self._history.append((now, self.arm))
            while len(self._history) > 2 and now - self._history[1][0] > _SPEED_SECONDS:
                self._history.popleft()

    def _take(self, name: str, position: float, stamp: int, now: float) -> bool:
        joint = self._joints.get(name)
        if not math.isfinite(position):
            if joint:
                joint.trouble = "Its position is not a number: check the arm's hardware interface"
            return False
        if not joint:
            self._joints[name] = _Joint(position, stamp, now, stamp)
            return True
        if name in self._endless:  # Some arms report these within ±π.
            position += math.tau * round((joint.position - position) / math.tau)
        step = abs(position - joint.position)
        if step > _JUMP + 2 * self._speeds.get(name, math.inf) * (now - joint.taken_at):
            self._jump = (
                f"has {name} at {joint.position:.2f} and, at once, at {position:.2f}. Two nodes "
                "may publish it: stop the joint_state_publisher, or set robot.states"
            )
        joint.heard_stamp = stamp
        if stamp and stamp <= joint.stamp:
            joint.trouble = "Messages come, but their stamps do not advance: check their publisher"
            return False
        joint.position, joint.stamp, joint.taken_at, joint.trouble = position, stamp, now, ""
        return True

    def lacking(self, names: Sequence[str]) -> list[str]:
        return [name for name in names if name not in self._joints]

    def positions(self, names: Sequence[str]) -> dict[str, float]:
        return {name: self._joints[name].position for name in names}

    @property
    def arm(self) -> Floats:
        """In the model's order. Endless joints count their turns."""
        return np.array([self._joints[name].position for name in self._arm])

    @property
    def velocity(self) -> Floats:
        """From the positions, since a message need have no velocities."""
        (then, before), (now, after) = self._history[0], self._history[-1]
        return (after - before) / max(now - then, _SPEED_SECONDS / 2)

    def are_fresh(self, now: float) -> bool:
        """Whether the arm's can be acted on."""
        return not self._jump and not self._stale(self._arm, self._timeout, now)

    def _stale(self, names: Sequence[str], timeout: float, now: float) -> list[str]:
        return [name for name in names if now - self._joints[name].taken_at > timeout]

    def fault(self, fingers: Sequence[str], now: float) -> str:
        """What is wrong, as words that follow the arm's name, or nothing."""
        jump, self._jump = self._jump, ""
        stale = self._stale(self._arm, self._timeout, now)
        stale += self._stale(fingers, max(self._timeout, _FINGER_TIMEOUT), now)
        if jump or not stale:
            return jump
        for name in stale:  # A clock that was set back costs one stop, and not every later one.
            self._joints[name].stamp = self._joints[name].heard_stamp
        joint = self._joints[stale[0]]
        return f"has stale joint states: none of {stale[0]} for {now - joint.taken_at:.2f} s. " + (
            joint.trouble
            or "Check the joint_state_broadcaster and the network, or raise robot.timeout"
        )
