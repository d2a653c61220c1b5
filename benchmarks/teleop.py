"""teleop: the loop against bare physics, the default run's time, and a long random walk."""

import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

import twin
from benchmarks.loops import LoopMeter, bare_seconds
from benchmarks.measuring import Ratio
from robots.go1.model import SPEEDS
from twin.backends.rig import SimRig, build_model
from twin.control.base_supervisor import BaseSupervisor
from twin.control.controller import Observation
from twin.environment import Info
from twin.launch import run
from twin.runs.operator import Operator
from twin.runs.runner import Runner
from twin.runs.watchers import Watcher
from twin.settings.loading import load_settings
from twin.timing import to_steps

_WALK_SECONDS = 600
_TRIALS_TIMED = 8


class _LoopTimer(Watcher):
    """CPU time of the steps with physics and no frame, so that standing flatters nothing."""

    def __init__(self) -> None:
        self.seconds, self.steps = 0.0, 0
        self._last: tuple[float, int] | None = None

    def observed(self, runner: Runner, observation: Observation, info: Info) -> None:
        assert isinstance(runner.env.rig, SimRig)
        now, physics_steps = time.process_time(), runner.env.rig.world.steps
        if self._last and physics_steps > self._last[1] and not observation["image_new"]:
            self.seconds += now - self._last[0]
            self.steps += 1
        self._last = now, physics_steps


def _random_walk(seconds: float) -> tuple[float, float]:
    """The largest tilt under commands that jump anywhere within the limits, and that limit."""
    settings = load_settings({"scenario": "teleop", "robot.radius": 100})
    model = build_model(settings)
    rig = SimRig(model, settings, has_camera=False)
    supervisor = BaseSupervisor(rig.robot, model, settings.safety)
    supervisor.arm()
    rng, worst, steps_left = np.random.default_rng(0), 0.0, 0
    with closing(rig):
        for _ in range(to_steps(seconds)):
            if steps_left == 0:
                motion = rng.uniform(-1.3, 1.3, len(SPEEDS)) * (rng.random(len(SPEEDS)) < 0.7)
                steps_left = to_steps(rng.uniform(0.1, 3))
            steps_left -= 1
            supervisor.move(motion)
            rig.advance()
            worst = max(worst, float(np.abs(supervisor.observe()["tilt"]).max()))
    return worst, supervisor.model.max_tilt


def measure() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.process_time()
        first = twin.run_scenario("teleop", out=Path(folder) / "default").folder
        default_seconds = time.process_time() - began
        timer, whole = _LoopTimer(), LoopMeter()
        again = {"scenario": "teleop", "out": Path(folder) / "timed", "decoder.load": first}
        settings = load_settings(again | {"trials": _TRIALS_TIMED, "report": False})
        seconds = run(settings, Operator(), [timer, whole]).summary["timing"]["sim_seconds"]
    bare = bare_seconds(settings, seconds, frames=0)
    tilt, fall = _random_walk(_WALK_SECONDS)
    step, bare_step = 1000 * timer.seconds / timer.steps, 1000 * bare / to_steps(seconds)
    return [
        Ratio("`teleop` trial loop", whole.seconds, "bare physics", bare, "s", 2),
        Ratio("`teleop` step while walking", step, "bare physics", bare_step, "ms", 2),
        Ratio("`teleop` default run", default_seconds, "its budget", 60, "s", 1),
        Ratio("Go1's worst tilt in 10 min of random commands", tilt, "a fall", fall, "rad", 1),
    ]
