"""twin sweep"""

import importlib
import sys
from functools import partial
from pathlib import Path

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from twin import system
from twin.cli.arguments import Arguments
from twin.cli.run import with_backend
from twin.cli.text import print_table
from twin.errors import TwinError, import_extra
from twin.saving import latest
from twin.sweeps import cluster
from twin.sweeps.plan import parse_axes, plan
from twin.sweeps.store import RESULTS, Store

_TABLE_EVERY_SECONDS = 5


def main(arguments: Arguments) -> int:
    common = with_backend(arguments, arguments.words)
    if not (out := common.pop("out", None)):
        raise TwinError("Name the sweep's folder with out=DIR. The same command resumes it there.")
    jobs = plan(common, parse_axes(arguments.every("--over")))
    workers = arguments.flags.get("--workers", str(system.usable_cores()))
    if not workers.isdecimal() or not 1 <= int(workers) <= 1024:
        raise TwinError(f"--workers takes a number from 1 to 1024, not {workers!r}.")
    import_extra("distributed", "sweep")
    store = Store(Path(out).expanduser(), common, jobs)
    try:
        with system.termination_as_interrupt():
            _run_the_rest(store, arguments.flags.get("--scheduler"), int(workers))
    finally:
        store.write_table()
    return _conclude(store)


def _run_the_rest(store: Store, scheduler: str | None, workers: int) -> None:
    if not (waiting := store.unfinished()):
        return
    total, written = len(store.jobs), 0.0
    print(
        f"{len(waiting)} of {total} runs to do. After Ctrl-C, the same command resumes.",
        file=sys.stderr,
    )
    bar = Progress(
        *Progress.get_default_columns(),
        MofNCompleteColumn(),
        console=Console(stderr=True),
        refresh_per_second=2,
    )
    with cluster.connect(scheduler, min(workers, len(waiting))) as client, bar:
        if not client.nthreads():
            print("The scheduler has no workers yet. Waiting for them.", file=sys.stderr)
        task = bar.add_task("Runs", total=total, completed=total - len(waiting))
        load_report = partial(importlib.import_module, "twin.sweeps.report")
        for job, outcome in cluster.outcomes(client, waiting, load_report):
            store.add(job, outcome)
            bar.advance(task)
            if system.now() > written + _TABLE_EVERY_SECONDS:
                store.write_table()
                written = system.now()


def _conclude(store: Store) -> int:
    from twin.sweeps.report import write_report

    page, outcomes = write_report(store), [outcome for _, outcome in store.ended()]
    for chapter in (each for each in page.chapters if each.title.endswith("?")):
        for table in chapter.tables:
            print_table(f"{chapter.title} ({page.origin})", table.columns, table.rows)
            print()
    print(f"Table: {latest(store.folder / RESULTS)}\nReport: {store.folder / 'report.html'}")
    lost = [outcome for outcome in outcomes if outcome["status"] != "completed"]
    if lost:
        print(
            f"{len(lost)} runs did not complete. The first: {lost[0]['stop_reason']}",
            file=sys.stderr,
        )
    if all(outcome["status"] == "failed" for outcome in outcomes):
        return TwinError.exit_status
    expecting = any(store.jobs[0].values["expect"].values())
    missed = sum(outcome in lost or bool(outcome["failed_expectations"]) for outcome in outcomes)
    if expecting and missed:
        print(f"Expectations failed in {missed} runs.", file=sys.stderr)
    return int(expecting and missed > 0)
