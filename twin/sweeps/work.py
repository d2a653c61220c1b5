"""One run of a sweep, as a worker does it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from twin import registry
from twin.blame import MISTAKES
from twin.errors import TwinError
from twin.launch import run
from twin.runs.calibration import Calibrated
from twin.runs.operator import Operator
from twin.runs.result import RunResult
from twin.saving import scratch_folder
from twin.settings.loading import load_settings
from twin.sweeps.plan import Job
from twin.sweeps.sharing import Calibrating, Resuming, Unused

Outcome = dict[str, Any]
"""A run's summary with `failed_expectations`; or only `status` "failed" and `stop_reason`."""


def failure(error: BaseException) -> Outcome:
    reason = str(error) if isinstance(error, TwinError) else f"{type(error).__name__}: {error}"
    return {"status": "failed", "stop_reason": reason}


@contextmanager
def _quietly() -> Iterator[None]:
    """The summary keeps the warnings. A lab's worker may go on to other work."""
    logger = logging.getLogger("twin")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)


def _run(job: Job, operator: Operator, **changes: object) -> RunResult:
    with _quietly(), scratch_folder() as scratch:
        values: dict[str, Any] = job.values | changes | {"out": str(Path(scratch, "run"))}
        if job.subject_file is not None:
            path = Path(scratch, Path(values["subject"]["name"]).name)
            path.write_text(job.subject_file, encoding="utf-8")
            values["subject"] = values["subject"] | {"name": str(path)}
        if job.code_digest:
            name = registry.add_scenario_file(Path(values["scenario"]))
            if registry.entry("scenario", name)["digest"] != job.code_digest:
                raise TwinError(f"{name} has changed since the sweep began.")
        result = run(load_settings(values), operator)
    if result.status == "interrupted":
        raise KeyboardInterrupt(result.summary["stop_reason"])
    return result


def calibrate(job: Job) -> Calibrated | None:
    """None if that fails. Each run then tries for itself, and gives its own reason."""
    operator = Calibrating()
    with suppress(*MISTAKES):
        _run(job, operator, controller={"name": f"{Unused.__module__}:{Unused.__name__}"})
    return operator.calibrated


def run_job(job: Job, calibrated: Calibrated | None = None) -> Outcome:
    try:
        result = _run(job, Resuming(calibrated) if calibrated else Operator())
    except MISTAKES as error:
        return failure(error)
    if result.code_failed:
        return {"status": "failed", "stop_reason": result.summary["stop_reason"]}
    return result.summary | {"failed_expectations": result.failed_expectations}
