"""Whole episodes of an arm's environment against panda-gym's, both with random actions."""

import ctypes
import importlib.util
import time
from collections.abc import Callable, Iterator
from contextlib import closing

import gymnasium

from benchmarks.measuring import Ratio, Skipped
from twin.bullet import silenced
from twin.wrappers import MotionOnly

_EPISODES, _PANDA_EPISODES = 2, 30


def episodes(env: gymnasium.Env, count: int, now: Callable[[], float]) -> tuple[float, int, float]:
    """CPU seconds, steps and simulated seconds. Each episode is followed by its reset."""
    with closing(env):
        env.reset(seed=0)
        env.action_space.seed(0)
        actions, steps = [env.action_space.sample() for _ in range(2000)], 0
        began, clock_began = time.process_time(), now()
        for _ in range(count):
            ended = False
            while not ended:
                ended, steps = any(env.step(actions[steps % len(actions)])[2:4]), steps + 1
            env.reset()
        return time.process_time() - began, steps, now() - clock_began


def measure() -> Iterator[Ratio]:
    if not importlib.util.find_spec("panda_gym"):
        raise Skipped("it needs `pip install --no-deps panda-gym`")
    with silenced(1):  # It prints its engine's arguments, which would land in the table.
        panda = gymnasium.make("panda_gym:PandaPickAndPlace-v3")
        ctypes.CDLL(None).fflush(None)
    their_step = panda.unwrapped.sim.dt
    theirs, their_steps, _ = episodes(panda, _PANDA_EPISODES, lambda: 0)
    against = "panda-gym `PandaPickAndPlace-v3`"
    for robot in ("ax18a", "kuka_iiwa7"):
        env = MotionOnly(gymnasium.make("twin/PickPlace-v0", robot=robot), image=True)
        cell = env.unwrapped.cell
        ours, steps, seconds = episodes(env, _EPISODES, lambda cell=cell: cell.clock.now())
        what = f"`twin/PickPlace-v0` on `{robot}`, whole episodes"
        step, their_step_ms = 1000 * ours / steps, 1000 * theirs / their_steps
        yield Ratio(f"{what}: an action", step, against, their_step_ms, "ms", 1)
        second = 1000 * ours / seconds
        yield Ratio(
            f"{what}: a simulated second", second, against, their_step_ms / their_step, "ms", 1
        )
