"""Each scenario's trial loop against bare PyBullet, and the fixed camera against getCameraImage."""

import tempfile
import time
from contextlib import closing
from typing import Any

import numpy as np

from benchmarks.measuring import Ratio, best_seconds
from twin.backends.rig import build_model, populate
from twin.launch import run
from twin.runs.operator import Operator
from twin.runs.runner import Runner
from twin.runs.watchers import Watcher
from twin.settings.loading import load_settings
from twin.settings.model import Settings
from twin.sim.camera import render, render_whole
from twin.sim.world import PHYSICS_RATE, World


class LoopMeter(Watcher):
    """CPU time and frames of the test trials."""

    def begin_stage(self, runner: Runner, calibrating: bool, trials: int) -> None:
        self.frames, self._began = 0, None

    def observed(self, runner: Runner, observation: dict[str, Any], info: dict[str, Any]) -> None:
        self._began = self._began or time.process_time()
        self.frames += int(observation.get("image_new", 0))

    def end_stage(self) -> None:
        self.seconds = time.process_time() - self._began


def bare_seconds(settings: Settings, sim_seconds: float, frames: int) -> float:
    import pybullet

    with closing(World()) as world:
        _, scene = populate(world, build_model(settings), settings)
        client = world.bullet.id
        began = time.process_time()
        for _ in range(round(sim_seconds * PHYSICS_RATE)):
            pybullet.stepSimulation(client)
        for _ in range(frames):
            render_whole(world, scene.camera_view())
        return time.process_time() - began


def loop_and_bare_seconds(scenario: str, overrides: dict[str, Any]) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as out:
        settings = load_settings({"scenario": scenario, "out": out, "report": False, **overrides})
        meter = LoopMeter()
        sim_seconds = run(settings, Operator(), [meter]).summary["timing"]["sim_seconds"]
    return meter.seconds, bare_seconds(settings, sim_seconds, meter.frames)


def loop_ratio(scenario: str, at_most: float | None = None, **overrides: Any) -> Ratio:
    loop, bare = np.min([loop_and_bare_seconds(scenario, overrides) for _ in range(3)], axis=0)
    return Ratio(f"`{scenario}` trial loop", loop, "bare PyBullet", bare, "s", at_most)


def camera_ratio() -> Ratio:
    settings = load_settings({"scenario": "pick_place"})
    with closing(World()) as world:
        view = populate(world, build_model(settings), settings)[1].camera_view()
        assert np.array_equal(render(world, view), render_whole(world, view))
        fast = best_seconds(lambda: render(world, view), calls=4)
        plain = best_seconds(lambda: render_whole(world, view), calls=4)
    return Ratio("Fixed camera frame", 1000 * fast, "`getCameraImage`", 1000 * plain, "ms", 1 / 3)


def measure() -> list[Ratio]:
    # A short calibration, since only the trials are timed. teleop has a benchmark of its own.
    brief = {"trials": 4, "calibration.trials": 40}
    return [
        camera_ratio(),
        loop_ratio("pick_place", 1.5),
        loop_ratio("process_control", **brief | {"trials": 1, "task.commands": 10}),
        *(loop_ratio(name, **brief) for name in ("handover", "center_out", "anticipation")),
    ]
