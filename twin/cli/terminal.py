"""What a run shows in the terminal: progress on standard error, the result on standard output."""

import sys
from collections.abc import Mapping
from typing import Any

from rich import box, progress
from rich.console import Console
from rich.table import Table

from twin.analysis.statistics import format_metric, metric_interval
from twin.cli.text import plain_console
from twin.runs.folder import REPORT
from twin.runs.result import RunResult
from twin.runs.watchers import RunView, Watcher


class ProgressBar(Watcher):
    def __init__(self) -> None:
        self._bar: progress.Progress | None = None

    def told(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)

    def begin_stage(self, run: RunView, calibrating: bool, trials: int) -> None:
        self._bar = progress.Progress(
            progress.TextColumn("{task.description:<12}"),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            progress.TimeElapsedColumn(),
            console=Console(stderr=True),
            refresh_per_second=4,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("Calibration" if calibrating else "Trials", total=trials)
        self._bar.start()

    def end_trial(self, trial: Mapping[str, Any]) -> None:
        if self._bar:
            self._bar.advance(self._task)

    def end_stage(self) -> None:
        if self._bar:
            self._bar.stop()
            self._bar = None


def show_result(result: RunResult) -> None:
    summary, count = result.summary, len(result.trials)
    origin = "synthetic" if summary["eeg"]["synthetic"] else "real"
    console = plain_console()
    console.print(
        f"{summary['scenario']} on {summary['robot']} ({summary['backend']}), "
        f"decoder {summary['decoder']}, {origin} EEG",
        style="bold",
        soft_wrap=True,
    )
    table = Table("Metric", "Value", "95% interval", box=box.SIMPLE_HEAD)
    for name, value in result.metrics.items():
        interval = ""
        if count and name in ("accuracy", "task_success") and value is not None:
            interval = "{:.2f} to {:.2f}".format(*metric_interval(result.metrics, name))
        table.add_row(name, format_metric(value), interval)
    console.print(table)
    eeg = summary["eeg"]
    if eeg.get("trials_drawn", 0) > eeg.get("distinct_trials_drawn", 0):
        print(
            f"The intervals are too narrow: {eeg['trials_drawn']} draws reused "
            f"{eeg['distinct_trials_drawn']} of the recorded trials."
        )
    report = result.folder / REPORT
    print(f"Report: {report}" if report.exists() else f"Results: {result.folder}")
    if result.status != "completed":
        print(f"The run was {result.status}. {summary['stop_reason']}", file=sys.stderr)
    for failure in result.failed_expectations:
        print(f"Expectation failed: {failure}", file=sys.stderr)
