"""Whole commands, as a user waits for them: beside release 0.1, and against their budgets."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

from benchmarks import released
from benchmarks.measuring import Ratio, Skipped

DEFAULT = ("run", "scenario=pick_place", "sim")
_LIBRARY_THREADS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS")
# Adds the largest child's peak to the command's own, where the system reports only the greater.
_COMMAND = """
import atexit, resource, runpy, sys
def note(file=sys.argv.pop(1)):
    whose = resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN
    open(file, "w").write(str(sum(resource.getrusage(each).ru_maxrss for each in whose)))
atexit.register(note)
runpy.run_module("twin", run_name="__main__")
"""


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    """Of all its processes."""
    megabytes: float
    """The peaks of the command and of its largest child, added."""


def timed(*words: str, root: Path = released.CURRENT, expected_status: int = 0) -> Cost:
    """`twin WORDS` in an empty folder, with the libraries' threads left as a user has them."""
    if sys.platform == "win32":
        raise Skipped("Windows does not give a command's CPU time and peak memory in this way")
    variables = {k: v for k, v in released.environment(root).items() if k not in _LIBRARY_THREADS}
    with tempfile.TemporaryDirectory() as folder:
        peak = Path(folder, "peak")
        command = [sys.executable, "-c", _COMMAND, str(peak), *words]
        before, began = os.times(), perf_counter()
        done = subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True)
        seconds, after = perf_counter() - began, os.times()
        assert done.returncode == expected_status, f"twin {' '.join(words)}: {done.stderr[-300:]}"
        megabytes = int(peak.read_text()) / (1e6 if sys.platform == "darwin" else 1e3)
    return Cost(seconds, sum(after[2:4]) - sum(before[2:4]), megabytes)


def beside_release(*words: str, rounds: int) -> tuple[Cost, Cost]:
    """The quickest of so many turns each: now, and as released."""
    roots = released.CURRENT, released.tree()
    turns = [[timed(*words, root=root) for root in roots] for _ in range(rounds)]
    now, then = (min(costs) for costs in zip(*turns, strict=True))
    return now, then


def measure_default() -> Iterator[Ratio]:
    now, then = beside_release(*DEFAULT, rounds=2)
    what = "The default command, with its report"
    yield Ratio(what, now.seconds, released.NAME, then.seconds, "s", 1 / 2)
    why = "it shows what a single core would gain"
    yield Ratio("Its CPU time", now.cpu_seconds, released.NAME, then.cpu_seconds, "s", why=why)
    yield Ratio("Its peak memory", now.megabytes, "its budget", 1000, "MB", 1)


def measure_regression() -> Iterator[Ratio]:
    now, then = beside_release(*DEFAULT, "decoder=oracle", "trials=1", "report=false", rounds=3)
    yield Ratio("A one-trial regression test", now.seconds, released.NAME, then.seconds, "s", 1 / 2)


def measure_replies() -> Iterator[Ratio]:
    yield Ratio("`--help`", timed("--help").seconds, "its budget", 1, "s", 1)
    mistake = timed(*DEFAULT, "trails=3", expected_status=2)
    yield Ratio("A misspelt key", mistake.seconds, "its budget", 1, "s", 1)


def measure_scenarios() -> Iterator[Ratio]:
    for name in ("center_out", "handover", "anticipation", "teleop"):
        seconds = timed("run", f"scenario={name}").seconds
        yield Ratio(f"`{name}`: the default command", seconds, "its budget", 60, "s", 1)


def measure_advise() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        file = str(Path(folder, "person_raw.fif"))
        timed("synth", f"out={file}", "trials=90")
        seconds = timed("advise", file).seconds
    yield Ratio("`advise`, on 90 trials of 32 channels", seconds, "its budget", 60, "s", 1)
