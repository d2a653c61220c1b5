"""Each scenario's trial loop against bare PyBullet and the release, and the fixed camera."""

import json
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from unittest.mock import patch

import numpy as np

import twin
from benchmarks import released
from benchmarks.bare import scripted
from benchmarks.measuring import Ratio, best_seconds
from twin.backends.rig import build_model, populate
from twin.settings.loading import load_settings
from twin.sim.camera import render, render_whole
from twin.sim.world import PHYSICS_RATE, World

_ROUNDS = 2
# Only the trials are timed, so calibration is short.
_CALIBRATION = {"calibration.trials": 36, "report": False}
# A minute or two of simulated time each.
_TRIALS: dict[str, dict[str, object]] = {
    "process_control": {"trials": 1, "task.commands": 12},
    "handover": {"trials": 3},
    "center_out": {"trials": 10},
    "anticipation": {"trials": 6},
    "pick_place": {"trials": 6},
    "teleop": {"trials": 4},
    "select": {"trials": 3},
    "pursuit": {"trials": 1},
}
_AS_RELEASED = ("process_control", "handover", "center_out", "anticipation", "pick_place")
_RELEASED_LOOP = f"""
import json, sys, time
import twin
time.perf_counter = time.process_time
scenario, calibration, trials = json.loads(sys.argv[1])
twin.run_scenario(scenario, out="first", **calibration | trials | {{"trials": 1}})
trials |= {{"decoder.load": "first", "report": False}}
runs = [twin.run_scenario(scenario, out=str(k), **trials) for k in range({_ROUNDS})]
print(json.dumps([run.summary["timing"] for run in runs]))
"""


def _timing(scenario: str, settings: dict[str, object]) -> dict[str, float]:
    """A run's own figures, with its loop in CPU time."""
    with (
        tempfile.TemporaryDirectory() as out,
        patch("time.perf_counter", time.process_time),
    ):
        return dict(twin.run_scenario(scenario, out=out, **settings).summary["timing"])


def _milliseconds_a_second(timings: list[dict[str, float]]) -> float:
    return min(1000 * each["loop_seconds"] / each["sim_seconds"] for each in timings)


def loop_rows(scenario: str) -> Iterator[Ratio]:
    trials, timings, replays = _TRIALS[scenario], [], []
    with tempfile.TemporaryDirectory() as first:
        twin.run_scenario(scenario, out=first, **_CALIBRATION | trials | {"trials": 1})
        again = trials | {"decoder.load": first, "report": False}
        with scripted() as script:
            seconds = _timing(scenario, again)["sim_seconds"]
        for _ in range(_ROUNDS):
            timings.append(_timing(scenario, again))
            replays.append(1000 * script.replay() / seconds)
    loop, still = _milliseconds_a_second(timings), script.rested / PHYSICS_RATE / seconds
    what = f"`{scenario}`: a simulated second ({still:.0%} at rest)"
    yield Ratio(what, loop, "bare PyBullet", min(replays), "ms", 2 if scenario == "teleop" else 1.5)
    if scenario in _AS_RELEASED:
        given = json.dumps([scenario, _CALIBRATION, trials])
        before = _milliseconds_a_second(released.evaluate(_RELEASED_LOOP, released.tree(), given))
        yield Ratio(f"`{scenario}`: a simulated second", loop, released.NAME, before, "ms", 1)


def measure_camera() -> list[Ratio]:
    settings = load_settings({"scenario": "pick_place"})
    with closing(World()) as world:
        view = populate(world, build_model(settings), settings)[1].camera_view()
        assert np.array_equal(render(world, view), render_whole(world, view))
        fast = 1000 * best_seconds(lambda: render(world, view), calls=2)
        plain = 1000 * best_seconds(lambda: render_whole(world, view), calls=2)
    return [Ratio("Fixed camera frame", fast, "`getCameraImage`", plain, "ms", 1 / 3)]


def measure_arms() -> Iterator[Ratio]:
    for scenario in _AS_RELEASED:
        yield from loop_rows(scenario)


def measure_others() -> Iterator[Ratio]:
    for scenario in _TRIALS:
        if scenario not in _AS_RELEASED:
            yield from loop_rows(scenario)
