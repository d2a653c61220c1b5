"""Gymnasium's vector environments in two processes against one. It needs two idle cores."""

import time
from collections.abc import Iterator
from contextlib import closing

import gymnasium

import twin  # noqa: F401
from benchmarks.measuring import Ratio
from twin.wrappers import MotionOnly

_ENVIRONMENTS, _ROUNDS = 2, 3


def _step_ms(mode: str, steps: int, **settings: object) -> float:
    """Wall time for a step of both, with the same random actions in either mode."""
    options = {"context": "spawn"} if mode == "async" else {}
    envs = gymnasium.make_vec(
        "twin:twin/PickPlace-v0", _ENVIRONMENTS, mode, options, [MotionOnly], **settings
    )
    with closing(envs):
        envs.action_space.seed(0)
        actions, times = [envs.action_space.sample() for _ in range(steps)], []
        for _ in range(_ROUNDS):
            envs.reset(seed=0)
            began = time.perf_counter()
            for action in actions:
                envs.step(action)
            times.append(time.perf_counter() - began)
    return 1000 * min(times) / steps


def measure() -> Iterator[Ratio]:
    for what, steps, target, settings in (
        ("Two environments in two processes: a step", 600, 1, {}),
        ("The same, with the camera at 10 Hz", 80, 1 / 1.5, {"camera": {"rate": 10}}),
    ):
        apart, together = (_step_ms(mode, steps, **settings) for mode in ("async", "sync"))
        yield Ratio(what, apart, "one process", together, "ms", target)
