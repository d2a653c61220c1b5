"""What ros2_control's joint_trajectory_controller does with a message, at its strictest."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats


class Point(NamedTuple):
    seconds: float
    positions: Sequence[float]
    velocities: Sequence[float] = ()
    effort: Sequence[float] = ()


class TrajectoryController:
    """It takes no partial goals, wraps no angle, and starts from the measured pose.

    It goes straight from point to point, as the real one does where they have no velocities.
    """

    def __init__(self, joints: Sequence[str], pose: Floats) -> None:
        self.joints, self.active = list(joints), True
        self._times: Floats = np.zeros(1)
        self._points: Floats = pose[None]
        self._new: tuple[float, Floats, Floats] | None = None

    def take(self, names: Sequence[str], points: Sequence[Point], stamp: float, now: float) -> str:
        """Says why it refuses the message, if it does. The real one only logs that."""
        times = np.array([point.seconds for point in points])
        if sorted(names) != sorted(self.joints):
            return "its joints are not the controller's"
        if not points:
            return "it is empty"
        if np.abs(points[-1].velocities).max(initial=0) > np.finfo(np.float32).eps:
            return "it does not end at rest"
        if stamp and stamp + times[-1] < now:
            return "it ends in the past"
        if (np.diff(times) <= 0).any():
            return "its times do not rise"
        for point in points:
            sizes = len(point.positions), len(point.velocities) or len(names)
            if sizes != (len(names),) * 2 or len(point.effort):
                return "a point needs a position for each joint, and no effort"
        if self.active:
            order = [list(names).index(name) for name in self.joints]
            self._new = stamp, times, np.array([point.positions for point in points])[:, order]
        return ""

    def update(self, measured: Floats, now: float) -> Floats:
        """The command of this cycle. Past its trajectory's end, it holds the last point."""
        if self._new:
            (stamp, times, self._points), self._new = self._new, None
            self._times = (stamp or now) + times
            if self._times[0] > now:
                self._times = np.append(now, self._times)
                self._points = np.vstack([measured, self._points])
        return np.array([np.interp(now, self._times, column) for column in self._points.T])
