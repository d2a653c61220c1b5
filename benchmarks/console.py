"""What open pages cost the loop, and how soon the stop button reaches the robot."""

import contextlib
import io
import multiprocessing
import socket
import tempfile
import time
from multiprocessing.connection import Connection
from typing import Any

import numpy as np

from benchmarks.measuring import Ratio
from tests.support.console import Page
from twin.launch import run
from twin.runs.operator import Operator
from twin.runs.runner import Runner
from twin.runs.watchers import Watcher
from twin.settings.loading import load_settings

_SECONDS, _STOPS = 20, 7
_SETTINGS = {"scenario": "pick_place", "backend": "emulated", "decoder": "oracle", "report": False}


class _Watching(Page):
    """Fetches every new picture, as the real page does."""

    def hear(self, news: dict[str, Any]) -> None:
        for name, version in news.get("frames", {}).items():
            if self.news.get("frames", {}).get(name) != version:
                self.request("GET", f"/picture/{name}")
        super().hear(news)


def _browse(parent: Connection) -> None:
    addresses = parent.recv()
    operator = _Watching(addresses["operator"]).open()
    _Watching(addresses["participant"]).open()
    place = operator.address
    with socket.create_connection((place.hostname, place.port)) as never_reads:
        never_reads.sendall(
            f"GET /events?{place.query} HTTP/1.1\r\nHost: {place.netloc}\r\n\r\n".encode()
        )
        operator.reach("signals")
        operator.go("accept", "ready", "arm", "armed", "run", "running")
        time.sleep(_SECONDS + 1)
        presses = []
        for _ in range(_STOPS):
            presses.append(time.monotonic())
            operator.go("stop", "stopped", "arm", "armed")
            time.sleep(np.random.default_rng(len(presses)).uniform(0.1, 0.2))
        parent.send(presses)
        operator.go("finish", "finished")
        operator.command("close")


class _Meter(Watcher):
    def __init__(self, ends_the_run: bool) -> None:
        self.steps: list[float] = []
        self.holds: list[float] = []
        self._ends_the_run = ends_the_run

    def begin_stage(self, runner: Runner, calibrating: bool, trials: int) -> None:
        robot, hold = runner.env.rig.robot, runner.env.rig.robot.hold
        robot.hold = lambda: (hold(), self.holds.append(time.monotonic()))

    def observed(self, runner: Runner, observation: dict[str, Any], info: dict[str, Any]) -> None:
        if len(self.steps) < 40 * _SECONDS:
            self.steps.append(time.monotonic())
        elif self._ends_the_run:
            raise KeyboardInterrupt

    def period_ms(self) -> float:
        return 1000 * float(np.percentile(np.diff(self.steps), 99))


class _AddressCatcher(io.StringIO):
    def __init__(self, pages: Connection) -> None:
        super().__init__()
        self._pages = pages

    def write(self, text: str) -> int:
        if text.startswith("Waiting for the operator"):
            found = [word for word in self.getvalue().split() if "?token=" in word]
            self._pages.send(dict(zip(("operator", "participant"), found, strict=True)))
        return super().write(text)


def _metered(console: bool) -> _Meter:
    meter = _Meter(ends_the_run=not console)
    with tempfile.TemporaryDirectory() as out:
        run(load_settings(_SETTINGS | {"console": console, "out": out}), Operator(), [meter])
    return meter


def measure() -> list[Ratio]:
    bare = _metered(console=False)
    ours, theirs = multiprocessing.Pipe()
    pages = multiprocessing.get_context("spawn").Process(target=_browse, args=[theirs], daemon=True)
    pages.start()
    with contextlib.redirect_stderr(_AddressCatcher(ours)):
        watched = _metered(console=True)
    delays = np.subtract(watched.holds[:_STOPS], ours.recv())
    pages.join()
    return [
        Ratio(
            "Loop period, 99th percentile, with three pages (one stalled)",
            watched.period_ms(),
            "no console",
            bare.period_ms(),
            "ms",
            1.1,
        ),
        Ratio(
            f"Stop button to stop command, worst of {_STOPS}",
            1000 * delays.max(),
            "its budget",
            100,
            "ms",
            1,
        ),
    ]
