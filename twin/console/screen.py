"""What the participant's page shows: a message or a cue, the progress, and the feedback."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.console.link import Link
from twin.console.stimulation import races
from twin.environment import Info
from twin.paradigms.steering import Steering
from twin.paradigms.trial import Trial
from twin.runs.runner import Runner
from twin.runs.watchers import RunView, Watcher
from twin.spaces import Observation
from twin.tasks.task import ShownTarget

# The name of the text for each of the operator's steps.
_MESSAGES = {
    "warning": "flicker_warning",
    "signals": "welcome",
    **dict.fromkeys(("fitting", "review"), "relax"),
    **dict.fromkeys(("ready", "checking", "armed"), "ready"),
    **{step: step for step in ("paused", "stopped", "ended", "finished")},
}


class Shown(NamedTuple):
    cue: str = ""
    message: str = ""
    waiting: bool = False
    """No trial is under way. The message tells why, unless its text was emptied."""
    asking: bool = False
    paragraphs: Sequence[str] = ()
    """With these, the message is the heading of instructions or of a break."""
    legend: Sequence[tuple[str, str]] = ()
    """Cues, and what they stand for."""
    notes: Sequence[str] = ()
    may_continue: bool = False
    final: bool = False
    """The message stays when the console closes."""
    steering: bool = False
    """The target is the cue, so no word is drawn, not even just before or after it."""
    hint: str = ""
    """In practice: what the cue stands for."""


def field_of(target: ShownTarget, tool: Floats) -> dict[str, Any]:
    """In sides of the target's square from its middle: right (the arm's −y), and up."""
    places = (np.array([target["at"], tool]) - target["centre"])[:, 1:] * (-1, 1) / target["size"]
    at, tool = places.round(4).tolist()
    return {"target": at, "tool": tool, "radius": target["radius"] / target["size"]}


class Screen(Watcher):
    sees_practice = True

    def __init__(self, runner: Runner, link: Link) -> None:
        self._runner, self._link, self._texts = runner, link, runner.settings.screen
        self._shown, self._number = Shown(), 0
        self.cues: deque[tuple[int, str]] = deque(maxlen=16)
        """The last screens by number, until the page says when it drew them."""
        self.hints: dict[str, str] = {}
        self.done = self.total = 0
        self._calibrating = self._racing = False
        self._told: dict[str, object] = {}
        self._live: dict[str, object] = {}
        """What changes in every step, and so is sent only with each `update`."""

    def show(self, shown: Shown) -> None:
        """Change the participant's screen, at once."""
        if shown.waiting or shown.asking:
            self._live = {"feedback": None, "field": None}
            self._tell(headway=None, **self._live)
        if shown != self._shown:
            self._shown, self._number = shown, self._number + 1
            self.cues.append((self._number, shown.cue))
            self._link.publish({"screen": shown._asdict() | {"number": self._number}})

    def enter(self, step: str) -> None:
        waiting = step not in ("calibrating", "running")
        message, final = self._texts.text(_MESSAGES.get(step, "")), step in ("ended", "finished")
        self.show(Shown(message=message, waiting=waiting, final=final))

    def _tell(self, **news: object) -> None:
        if changed := {key: value for key, value in news.items() if self._told.get(key) != value}:
            self._told |= changed
            self._link.publish(changed)

    def begin_stage(self, run: RunView, calibrating: bool, trials: int) -> None:
        self._calibrating, self._racing = calibrating, races(run, calibrating)
        self.done, self.total = 0, trials

    def end_stage(self) -> None:
        if self._calibrating:
            self.enter("fitting")  # Or the last cue would stay for as long as that takes.

    def end_trial(self, trial: Trial) -> None:
        self.done += 1

    def observed(self, run: RunView, observation: Observation, info: Info) -> None:
        if self._racing:
            self.show(Shown(message=self._texts.text("virtual_calibration"), waiting=True))
            return
        cue, target, bars = info["cue"], info.get("target"), run.feedback
        paradigm = self._runner.task.paradigm
        practising, steering = paradigm.practising, isinstance(paradigm, Steering)
        hint = self.hints.get(cue, "") if practising else ""
        self.show(Shown(cue, hint=hint, steering=steering and cue == "imagine"))
        self._tell(headway=self._headway(practising))
        shown = bars.probabilities and not self._calibrating
        self._live = {
            "feedback": {"probabilities": bars.probabilities, "choice": bars.choice}
            if shown
            else None,
            "field": field_of(target, observation["robot"]["tool"]) if target else None,
        }

    def _headway(self, practising: bool) -> dict[str, object]:
        stage = "practice" if practising else "calibration" if self._calibrating else "trials"
        text = self._texts.text(f"{stage}_progress", number=self.done + 1, total=self.total)
        return {"text": text, "share": self.done / self.total}

    def update(self) -> None:
        self._tell(**self._live)
