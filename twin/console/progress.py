"""Tells the operator's page how far the run has come, and how each trial went."""

from collections import deque
from typing import TypedDict

from twin.console.link import Link
from twin.environment import Info
from twin.paradigms.trial import Columns
from twin.runs.runner import Runner
from twin.runs.watchers import RunView, Watcher
from twin.spaces import Observation
from twin.tasks.wording import choices_of

_LISTED = 100


class _Count(TypedDict):
    stage: str
    done: int
    total: int
    hits: int


class Progress(Watcher):
    def __init__(self, runner: Runner, link: Link) -> None:
        self._runner, self._link, self._under_way = runner, link, ""
        self._count = _Count(stage="", done=0, total=0, hits=0)
        self._rows: deque[Columns] = deque(maxlen=_LISTED)
        link.publish({"progress": self._count, "trials": []})

    def begin_stage(self, run: RunView, calibrating: bool, trials: int) -> None:
        stage = "Calibration" if calibrating else "Trials"
        self._count = _Count(stage=stage, done=0, total=trials, hits=0)
        self._link.publish({"progress": self._count})

    def observed(self, run: RunView, observation: Observation, info: Info) -> None:
        if self._count["stage"] == "Trials":
            self._tell("" if "trial" in info else self._runner.task.under_way())

    def end_stage(self) -> None:
        self._tell("")

    def _tell(self, under_way: str) -> None:
        if under_way != self._under_way:
            self._under_way = under_way
            self._link.publish({"under_way": under_way})

    def end_trial(self, trial: Columns) -> None:
        done, hits = self._count["done"], self._count["hits"]
        self._count = self._count | {"done": done + 1, "hits": hits + trial["success"]}
        news: dict[str, object] = {"progress": self._count}
        if self._count["stage"] == "Trials":
            row = {key: trial.get(key) for key in ("index", "success", "note")}
            row["intended"], row["decoded"] = choices_of(trial)
            row |= self._runner.task.describe(trial)._asdict()
            self._rows.append(row)
            news |= {"trial": row, "trials": list(self._rows)}
        self._link.publish(news)
