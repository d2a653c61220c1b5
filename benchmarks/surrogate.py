"""The surrogate against the full pipeline: what a step costs, and how often pick_place succeeds.

A trial succeeds when the decision is right and the arm carries it out. Decisions vary most and are
cheap, so they get many trials, in which the arm waits out its turn. The arm gets a few of its own.
"""

import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from statistics import fmean
from typing import Any
from unittest.mock import patch

import gymnasium
import numpy as np

import twin
from benchmarks.measuring import Ratio
from twin.backends.rig import SimRig
from twin.runs.assembly import build_controller
from twin.sim.camera import SimCamera
from twin.wrappers import DecodedIntent, MotionOnly

SESSIONS, TRIALS, ARM_TRIALS = 6, 75, 12
_POLICY_STEPS, _FITTING = 4000, 24
# About what the arm takes, averaged over the three classes. The user rests meanwhile.
_ROBOT_SECONDS = 6


def trials_of(env: DecodedIntent, seed: int, count: int, moving: bool) -> Iterator[dict[str, Any]]:
    controller = build_controller(env.unwrapped)
    for index in range(count):
        observation, info = env.reset(seed=None if index else seed)
        controller.reset()
        while "trial" not in info:
            motion = controller.act(observation, env.belief) if moving else np.zeros(4)
            look, controller.look = controller.look, False
            observation, _, _, _, info = env.step({"motion": motion, "look": look})
        yield info["trial"]


def share_right(env: DecodedIntent, seed: int) -> float:
    """Of a session's decisions. Neither physics nor the camera has a part in them."""
    frame = env.unwrapped.rig.camera.frame()
    with (
        patch.object(SimRig, "advance", lambda _: None),
        patch.object(SimCamera, "frame", lambda _: frame),
    ):
        trials = trials_of(env, seed, TRIALS, moving=False)
        return fmean(trial["decoded"] == trial["intended"] for trial in trials)


def task_success(run: str, surrogate: bool) -> float:
    """In percent."""
    settings = {"decoder.load": run, "task.robot_time": _ROBOT_SECONDS}
    inner = gymnasium.make("twin/PickPlace-v0", disable_env_checker=True, **settings)
    inner.unwrapped.share_frames = True
    with closing(DecodedIntent(inner, surrogate=surrogate)) as env:
        executed = fmean(trial["executed"] for trial in trials_of(env, 0, ARM_TRIALS, moving=True))
        return 100 * executed * fmean(share_right(env, seed) for seed in range(1, SESSIONS + 1))


def step_microseconds(env: MotionOnly, size: float) -> float:
    """With random actions of this size, and the resets that they bring."""
    actions = size * np.random.default_rng(0).uniform(-1, 1, (_POLICY_STEPS, 4))
    env.reset(seed=0)
    began = time.process_time()
    for action in actions:
        if any(env.step(action)[2:4]):
            env.reset()
    return 1e6 * (time.process_time() - began) / len(actions)


def measure_speed() -> Iterator[Ratio]:
    with tempfile.TemporaryDirectory() as run:
        brief = {"trials": 1, "task.commands": 1, "calibration.trials": 36}
        twin.run_scenario("process_control", report=False, out=run, **brief)
        inner = [gymnasium.make("twin/Reach-v0", **{"decoder.load": run}) for _ in range(2)]
        began = time.process_time()
        modelled = MotionOnly(DecodedIntent(inner[0], surrogate=_FITTING))
        recorded = 1000 * (time.process_time() - began) / _FITTING
        full = MotionOnly(DecodedIntent(inner[1]))
    with modelled, full:
        moving, still = (
            [step_microseconds(env, size) for env in (modelled, full)] for size in (1, 0)
        )
    what, against = "A step of `twin/Reach-v0`", "full pipeline"
    yield Ratio(f"{what}, random actions", moving[0], against, moving[1], "µs", 1 / 3)
    yield Ratio(f"{what}, the arm at rest", still[0], against, still[1], "µs", 1 / 3)
    saved, why = moving[1] - moving[0], "the ratio is the thousands of steps that repay one trial"
    yield Ratio(
        "Recording one trial for it", recorded, "what 1,000 random steps save", saved, "ms", why=why
    )


def measure_accuracy() -> list[Ratio]:
    with tempfile.TemporaryDirectory() as run:
        twin.run_scenario("pick_place", trials=1, report=False, out=run)
        modelled, full = (task_success(run, surrogate) for surrogate in (True, False))
    what = f"Error in task success for `typical` ({modelled:.1f}% against {full:.1f}%)"
    return [Ratio(what, abs(modelled - full), "allowed", 5, "points", 1)]
