"""An arm's environment against panda-gym's, both with random actions and their resets."""

import ctypes
import importlib.util
import sys
import time
from contextlib import closing

import gymnasium

from benchmarks.measuring import Ratio
from twin.bullet import silenced
from twin.timing import STEP_SECONDS
from twin.wrappers import MotionOnly

_STEPS, _ROUNDS = 600, 3


def step_seconds(env: gymnasium.Env) -> float:
    """CPU seconds a step, in the quickest of several equal rounds."""
    times = []
    with closing(env):
        for _ in range(_ROUNDS):
            env.reset(seed=0)
            env.action_space.seed(0)
            actions = [env.action_space.sample() for _ in range(_STEPS)]
            began = time.process_time()
            for action in actions:
                if any(env.step(action)[2:4]):
                    env.reset()
            times.append((time.process_time() - began) / _STEPS)
    return min(times)


def measure() -> list[Ratio]:
    if not importlib.util.find_spec("panda_gym"):
        print("Skipped panda: it needs `pip install --no-deps panda-gym`.", file=sys.stderr)
        return []
    with silenced(1):  # It prints its engine's arguments, which would land in the table.
        panda = gymnasium.make("panda_gym:PandaPickAndPlace-v3")
        ctypes.CDLL(None).fflush(None)
    panda_dt, baseline = panda.unwrapped.sim.dt, step_seconds(panda)
    rows, against = [], "panda-gym `PandaPickAndPlace-v3`"
    for robot in ("ax18a", "kuka_iiwa7"):
        own = step_seconds(MotionOnly(gymnasium.make("twin/PickPlace-v0", robot=robot)))
        what = f"`twin/PickPlace-v0` on `{robot}`, with EEG"
        rows += [
            Ratio(f"{what}: speed", 1 / own, against, 1 / baseline, "steps/s"),
            Ratio(
                f"{what}: a simulated second",
                1000 * own / STEP_SECONDS,
                against,
                1000 * baseline / panda_dt,
                "ms",
            ),
        ]
    return rows
