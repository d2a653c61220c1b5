"""Whole commands, as a user waits for them: wall time and peak memory against their budgets."""

import os
import subprocess
import sys
import tempfile
import time

from benchmarks.measuring import Ratio


def timed(*words: str, expected_status: int = 0) -> tuple[float, float]:
    """Wall seconds and peak megabytes of `python -m twin.run WORDS`."""
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        command = [sys.executable, "-m", "twin.run", *words]
        quiet = subprocess.DEVNULL
        process = subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    assert process.returncode == expected_status, f"{command} exited with {process.returncode}"
    return time.perf_counter() - began, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def measure() -> list[Ratio]:
    seconds, megabytes = timed("scenario=pick_place", "sim")
    mistake = timed("scenario=pick_place", "trails=3", expected_status=2)[0]
    return [
        Ratio("Default `pick_place` command", seconds, "its budget", 30, "s", 1),
        Ratio("Its peak memory", megabytes, "its budget", 1000, "MB", 1),
        Ratio(
            "Default `center_out` command",
            timed("scenario=center_out")[0],
            "its budget",
            60,
            "s",
            1,
        ),
        Ratio("`--help`", timed("--help")[0], "its budget", 1, "s", 1),
        Ratio("A misspelt key", mistake, "its budget", 1, "s", 1),
    ]
