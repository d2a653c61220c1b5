"""The simulated clock, which never waits, and the wall clock."""

from twin import system
from twin.timing import STEP_SECONDS, STEPS_PER_SECOND

# Steps may take this long on average without counting as slow.
_TOLERATED_SECONDS = 1.1 * STEP_SECONDS


class SimClock:
    lost = 0.0
    """Seconds by which the loop has fallen behind since it last kept its pace."""
    period = STEP_SECONDS
    """The mean length of a step since then."""

    def __init__(self) -> None:
        self.steps = 0

    def tick(self) -> float:
        """End a step, and say by how many seconds it was late."""
        self.steps += 1
        return 0.0

    def resume(self) -> None:
        """The loop was left on purpose, so the next step is not late."""

    def now(self) -> float:
        """Seconds since the start."""
        return self.steps / STEPS_PER_SECOND


class WallClock(SimClock):
    def __init__(self) -> None:
        super().__init__()
        system.sharpen_timers()
        self._start = self._anchor = self._ticked = system.now()
        self._since_anchor = self._slow_steps = 0

    def tick(self) -> float:
        self.steps += 1
        self._since_anchor += 1
        due = self._anchor + self._since_anchor * STEP_SECONDS
        system.sleep_until(due)
        now = system.now()
        late = now - due
        if late > STEP_SECONDS:
            # Catching up in a burst would move the robot faster than its limits.
            self._anchor, self._since_anchor = now, 0
        self.lost = max(0.0, self.lost + now - self._ticked - _TOLERATED_SECONDS)
        self._ticked, self._slow_steps = now, self._slow_steps + 1 if self.lost else 0
        self.period = _TOLERATED_SECONDS + self.lost / max(1, self._slow_steps)
        return max(0.0, late)

    def resume(self) -> None:
        self._anchor = self._ticked = system.now()
        self._since_anchor = self._slow_steps = 0
        self.lost = 0.0

    def now(self) -> float:
        return system.now() - self._start
