"""Follows the robot through the trials, and sums them up."""

import math
from collections.abc import Sequence
from itertools import groupby
from statistics import median
from typing import TYPE_CHECKING, TypedDict

from scenarios.teleop import course
from scenarios.teleop.commands import STRIDE_STEPS, MotionReader
from twin.analysis.statistics import balanced_accuracy
from twin.control.base import Pose, Velocity
from twin.control.base_supervisor import FALLEN
from twin.paradigms.trial import Columns, Metrics, Trial
from twin.timing import STEP_SECONDS, to_steps

if TYPE_CHECKING:
    from twin.runs.stored import StoredRun

# A flickering decoder passes through every class, so following has to last.
_STEADY_STEPS = to_steps(1.0)


class Stretch(TypedDict):
    distance_m: float
    collisions: int | None
    delays_s: list[float | None]


class OnCourse(TypedDict, total=False):
    gates_passed: int
    to_go_m: float
    time_to_finish_s: float | None


class TeleopTrial(Trial, Stretch, OnCourse):
    intents: list[str]
    commands: list[str | None]


class Journey:
    """Distance, collisions, and how soon the motion follows each change of intent."""

    def __init__(self, velocities: dict[str, Velocity]) -> None:
        self._reader = MotionReader(velocities)
        self.motion = "rest"
        """The class that the robot's movement looks like."""
        self._steps, self._distance = 0, 0.0
        self._place: tuple[float, float] | None = None
        self._collisions: int | None = None
        self._counted = 0
        self._imagery: str | None = None
        self._changed_at: int | None = None
        self._following_steps = 0
        self._delays: list[float | None] = []

    def update(self, pose: Pose, collisions: int | None, imagery: str | None) -> float | None:
        """Once a step. Gives a change's delay, once that is known."""
        if self._steps % STRIDE_STEPS == 0:
            self._distance += math.dist(self._place or pose[:2], pose[:2])
            self._place = pose[:2]
        if self._collisions is None:
            self._counted = collisions or 0
        self._collisions, self.motion = collisions, self._reader.update(pose)
        delay = None
        if imagery != self._imagery:
            delay = self.settle()
            # A robot that happens to be doing it already has nothing to answer.
            self._changed_at = self._steps if imagery not in (None, self.motion) else None
            self._imagery = imagery
        self._steps += 1
        self._following_steps = self._following_steps + 1 if self.motion == imagery else 0
        return self.settle() if self._following_steps == _STEADY_STEPS else delay

    def settle(self) -> float | None:
        """Stop waiting for the robot to follow the latest change, and give its delay if it did."""
        changed_at, following = self._changed_at, self._following_steps
        self._changed_at, self._following_steps = None, 0
        if changed_at is None:
            return None
        steps = self._steps - following + 1 - changed_at
        self._delays.append(round(steps * STEP_SECONDS, 3) if following else None)
        return self._delays[-1]

    def take_columns(self) -> Stretch:
        """What happened since the last call. A delay of None: the robot never followed."""
        collisions = None if self._collisions is None else self._collisions - self._counted
        columns = Stretch(
            distance_m=round(self._distance, 3), collisions=collisions, delays_s=self._delays
        )
        self._distance, self._counted, self._delays = 0.0, self._collisions or 0, []
        return columns


def driving_metrics(trials: Sequence[TeleopTrial]) -> Metrics:
    delays = [delay for trial in trials for delay in trial["delays_s"]]
    followed = [delay for delay in delays if delay is not None]
    return {
        "balanced_accuracy": balanced_accuracy((t["intended"], t["decoded"]) for t in trials),
        "command_accuracy": balanced_accuracy(
            pair for t in trials for pair in zip(t["intents"], t["commands"], strict=True)
        ),
        "response_delay_s": median(followed) if followed else None,
        "changes_followed": len(followed) / len(delays) if delays else None,
    }


def journey_metrics(attempts: Sequence[Columns]) -> Metrics:
    collisions = [row["collisions"] for row in attempts if row["collisions"] is not None]
    last = attempts[-1] if attempts else {}
    return {
        "distance_m": round(sum(row["distance_m"] for row in attempts), 3),
        "falls": None,
        "collisions": sum(collisions) if collisions else None,
        "gates_passed": last.get("gates_passed"),
        "time_to_finish_s": last.get("time_to_finish_s"),
    }


class Progress:
    """How far along the course the robot has come."""

    def __init__(self) -> None:
        self.gates, self._steps = 0, 0
        self.seconds_to_finish: float | None = None
        self._to_go = self._to_go_before = course.metres_to_go(0, 0)

    def columns(self) -> OnCourse:
        return {
            "gates_passed": self.gates,
            "to_go_m": round(self._to_go, 2),
            "time_to_finish_s": self.seconds_to_finish,
        }

    def take_gain(self) -> float:
        """Metres by which the finish has come nearer since the last call."""
        gain, self._to_go_before = self._to_go_before - self._to_go, self._to_go
        return gain

    def update(self, pose: Pose) -> None:
        self._steps += 1
        self._to_go = course.metres_to_go(*pose[:2])
        self.gates = max(self.gates, course.gates_behind(pose[0]))
        if self.gates == len(course.GATES) and self.seconds_to_finish is None:
            self.seconds_to_finish = round(self._steps * STEP_SECONDS, 3)


def count_falls(run: "StoredRun") -> Metrics:
    """A fall is read from its stop. At the console the same one can stop the robot again."""
    ends = [e for e in run.log if e["event"] in ("trial", "unfinished", "abandoned", "stop")]
    fallen = (entry.get("reason", "").startswith(FALLEN) for entry in ends)
    return {"falls": sum(down for down, _ in groupby(fallen))}
