"""Those who follow a run without taking part: the progress bar, the console and the like."""

from pathlib import Path
from typing import ClassVar

from twin.agent import Agent
from twin.arrays import Floats
from twin.backends.workcell import Workcell
from twin.control.robot import Camera
from twin.environment import Info
from twin.paradigms.trial import Trial
from twin.runs.feedback import Feedback
from twin.sim.world import Snapshot
from twin.spaces import Observation, RobotState


class RunView:
    """All that a watcher may know of a run, beside what each step brings."""

    folder: Path

    def __init__(self, cell: Workcell) -> None:
        self._cell, self.settings = cell, cell.settings
        self.eeg, self.physical = cell.eeg, cell.rig.physical
        self.on_wall_clock, self.picture = cell.rig.on_wall_clock, cell.rig.picture
        self.model = cell.model
        self.trials: list[Trial] = []
        self.warnings: list[str] = []
        self.agent: Agent | None = None
        self.feedback = Feedback(self.settings.scenario)
        self.cut_short = False
        """Set this, and no further trial is started."""

    @property
    def camera(self) -> Camera | None:
        return self._cell.rig.camera

    @property
    def camera_turns(self) -> int:
        """For `user_side.turned`. The first call looks through the camera, which takes a while."""
        return self._cell.rig.camera_turns

    @property
    def armed(self) -> bool:
        return self._cell.supervisor.armed

    def tracking_warning(self) -> str:
        return self._cell.supervisor.parting()

    def pose(self) -> Snapshot | RobotState:
        """What draws the twin: a simulated world's snapshot, or else the robot's measured state."""
        return self._cell.rig.snapshot() or self._cell.robot_state

    def eeg_since(self, count: int) -> tuple[Floats, int]:
        """The samples after the first `count`, or the last second of them, and the new count."""
        feed = self._cell.feed
        return feed.newest[:, max(0, feed.width - (feed.count - count)) :], feed.count


class Watcher:
    """Called from the loop, so each method must be quick. Raising SafetyStop stops the run."""

    sees_practice: ClassVar[bool] = False
    """It is also given the observations of practice trials."""

    def told(self, text: str) -> None:
        """Something for the operator to know, which is no warning."""

    def begin_stage(self, run: RunView, calibrating: bool, trials: int) -> None: ...

    def observed(self, run: RunView, observation: Observation, info: Info) -> None: ...

    def end_trial(self, trial: Trial) -> None: ...

    def end_stage(self) -> None:
        """Also after a stop."""
