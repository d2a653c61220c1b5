"""When a gripper gets its one target, and when its fingers have settled.

On a Gen3, any joint speed cancels the gripper, and a stream of targets has locked it until a
reboot. In ROS 2, a gripper's action takes one goal at a time.
"""

from twin.control.arm_model import ArmModel

# Shares of the stroke. A real 2F-85 reads about 1% short of either end.
_NEAR, _MOVEMENT = 0.02, 0.003
_SURELY_FREE = 0.1
_ARRIVED_SECONDS = 0.075
_START_SECONDS = 0.8
# A 2F-85 at its slowest takes 4.3 s.
_LONGEST_SECONDS = 6


class Stuck(Exception):
    """Says what the fingers did in place of settling."""


class Gripper:
    """Positions run from 0 (open) to 1 (closed)."""

    def __init__(self, model: ArmModel, pause: float) -> None:
        self._stroke_seconds, self._pause = model.gripper_seconds, pause
        self.accept(0.0)

    def accept(self, *positions: float) -> None:
        """Give up any move. To ask for one of these positions is to ask for nothing."""
        self._accepted = positions
        self._wanted: float | None = None
        self._steady = False
        self.target: float | None = None
        """Where the fingers are going. While there is one, no speed may be sent."""

    def interrupt(self, measured: float) -> None:
        """A stop may catch the fingers half way, so their target no longer counts as reached."""
        self.accept(*(self._accepted if self.target is None else (measured,)))

    @property
    def busy(self) -> bool:
        return self._wanted is not None or self.target is not None

    def ask(self, position: float, now: float) -> None:
        if self._wanted is None:
            self._wanted_since = now
        self._steady = position == self._wanted or position in (0, 1)
        met = any(abs(position - each) <= _NEAR for each in self._accepted)
        self._wanted = None if met else position

    def start(self, measured: float, now: float) -> float | None:
        """The target to send to an arm that stands, once the command has run to its end."""
        if self._wanted is None:
            return None
        if not self._steady and now - self._wanted_since < 2 * self._stroke_seconds:
            return None
        self.target, self._accepted, self._wanted = self._wanted, (self._wanted,), None
        self._origin = self._seen = measured
        self._sent_at = self._moved_at = now
        return self.target

    def see(self, measured: float, now: float) -> None:
        if self.target is None:
            return
        if abs(measured - self._seen) > _MOVEMENT:
            self._seen, self._moved_at = measured, now
        still, started = now - self._moved_at, self._moved_at > self._sent_at
        if abs(measured - self.target) <= _NEAR:
            settled = still > _ARRIVED_SECONDS
        else:
            settled = still > (self._pause if started else max(_START_SECONDS, self._pause))
        if settled and not started and self.target < self._origin - _SURELY_FREE:
            raise Stuck("did not open")
        if settled:
            self.target = None
        elif now - self._sent_at > _LONGEST_SECONDS:
            raise Stuck(f"did not settle within {_LONGEST_SECONDS} s")
