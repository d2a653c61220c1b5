"""Whether the Go1 stays on its feet in a long random walk."""

from contextlib import closing

import numpy as np

from benchmarks.measuring import Ratio
from robots.go1.model import SPEEDS
from twin.backends.rig import SimRig, build_model
from twin.control.base_supervisor import BaseSupervisor
from twin.settings.loading import load_settings
from twin.timing import to_steps

_WALK_SECONDS = 600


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
    tilt, fall = _random_walk(_WALK_SECONDS)
    return [Ratio("Go1's worst tilt in 10 min of random commands", tilt, "a fall", fall, "rad", 1)]
