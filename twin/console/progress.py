"""Tells the operator's page how far the run has come, and how each trial went."""

from collections import deque
from typing import TypedDict

from twin.console.link import Link
from twin.paradigms.trial import Columns
from twin.runs.watchers import RunView, Watcher

_LISTED = 100


class _Count(TypedDict):
    stage: str
    done: int
    total: int
    hits: int


class Progress(Watcher):
    def __init__(self, link: Link) -> None:
        self._link = link
        self._count = _Count(stage="", done=0, total=0, hits=0)
        self._rows: deque[Columns] = deque(maxlen=_LISTED)
        link.publish({"progress": self._count, "trials": []})

    def begin_stage(self, run: RunView, calibrating: bool, trials: int) -> None:
        stage = "Calibration" if calibrating else "Trials"
        self._count = _Count(stage=stage, done=0, total=trials, hits=0)
        self._link.publish({"progress": self._count})

    def end_trial(self, trial: Columns) -> None:
        done, hits = self._count["done"], self._count["hits"]
        self._count = self._count | {"done": done + 1, "hits": hits + trial["success"]}
        news: dict[str, object] = {"progress": self._count}
        if self._count["stage"] == "Trials":
            row = {key: trial.get(key) for key in ("index", "success", "note")}
            # With menus, the plain keys name only the first choice.
            row |= {key: trial.get(f"{key}_task", trial[key]) for key in ("intended", "decoded")}
            self._rows.append(row)
            news |= {"trial": row, "trials": list(self._rows)}
        self._link.publish(news)
