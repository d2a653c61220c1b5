"""Hands jobs to dask.distributed, which gives a lost worker's job to another."""

import itertools
import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from twin.errors import DeviceFault, TwinError, import_extra
from twin.sweeps.plan import Job, by_calibration
from twin.sweeps.work import Outcome, calibrate, failure, run_job

_AHEAD = 1000
_CONNECT_SECONDS = 10
# Ctrl-C reaches the workers too, but it is for their parent to close them.
_IGNORE_CTRL_C = "import signal\nsignal.signal(signal.SIGINT, signal.SIG_IGN)"
# Now, and not after a shared calibration that the worker has waited for.
_IMPORT_EARLY = "import scipy.optimize\nimport twin.sweeps.work"


@contextmanager
def connect(scheduler: str | None, workers: int) -> Iterator[Any]:
    """A client of a lab's scheduler, or of a new cluster on this machine's loopback."""
    distributed = import_extra("distributed", "sweep")
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with ExitStack() as stack:
        # Nobody looks at the profile that each worker would sample 100 times a second.
        no_profile = {"distributed.worker.profile.enabled": False}
        stack.enter_context(import_extra("dask", "sweep").config.set(no_profile))
        target = scheduler or stack.enter_context(
            distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                worker_dashboard_address="127.0.0.1:0",
                preload=[_IGNORE_CTRL_C, _IMPORT_EARLY],
                silence_logs=logging.CRITICAL,
            )
        )
        try:
            client = distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise TwinError(
                f"No Dask scheduler answers at {scheduler} ({error}). Give the address that "
                "`dask scheduler` printed, or leave out --scheduler to use this machine."
            ) from None
        yield stack.enter_context(client)


def outcomes(
    client: Any, jobs: Sequence[Job], meanwhile: Callable[[], object] = lambda: None
) -> Iterator[tuple[Job, Outcome]]:
    """Each job once, as it ends. `meanwhile` is called while the first ones run."""
    ending = import_extra("distributed", "sweep").as_completed(loop=client.loop)
    running: dict[Any, Job] = {}

    def submitted() -> Iterator[tuple[Any, Job]]:
        for group in by_calibration(jobs):
            shared = client.submit(calibrate, group[0], pure=False) if len(group) > 1 else None
            yield from ((client.submit(run_job, job, shared, pure=False), job) for job in group)

    def submit(count: int) -> None:
        for future, job in itertools.islice(waiting, count):
            running[future] = job
            ending.add(future)

    waiting = submitted()
    submit(_AHEAD)
    meanwhile()
    for future in ending:
        if future.cancelled():
            raise DeviceFault("The Dask scheduler was lost. The same command resumes the sweep.")
        try:
            outcome = future.result()
        except Exception as error:  # Such as a job that killed every worker that it was given to.
            outcome = failure(error)
        yield running.pop(future), outcome
        submit(1)
