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


def step_microseconds(env: DecodedIntent) -> float:
    """Of the cue, with the arm and the table at rest: there the two differ most."""
    flat, times = MotionOnly(env), []
    for index in range(6):
        observation, _ = flat.reset(seed=None if index else 0)
        while observation["phase"] == 0:
            observation = flat.step(np.zeros(4))[0]
        began, steps = time.process_time(), 0
        while observation["phase"] == 1:
            observation, steps = flat.step(np.zeros(4))[0], steps + 1
        times.append((time.process_time() - began) / steps)
    return 1e6 * min(times)


def figures(subject: str, run: str, surrogate: bool) -> tuple[float, float, float]:
    """Microseconds a step, milliseconds a trial, and task success in percent."""
    settings = {"subject": subject, "decoder.load": run, "task.robot_time": _ROBOT_SECONDS}
    inner = gymnasium.make("twin/PickPlace-v0", disable_env_checker=True, **settings)
    inner.unwrapped.share_frames = True
    with closing(DecodedIntent(inner, surrogate=surrogate)) as env:
        step, began = step_microseconds(env), time.process_time()
        executed = fmean(trial["executed"] for trial in trials_of(env, 0, ARM_TRIALS, moving=True))
        trial = 1000 * (time.process_time() - began) / ARM_TRIALS
        sessions = [100 * executed * share_right(env, seed) for seed in range(1, SESSIONS + 1)]
    return step, trial, fmean(sessions)


def compare(subject: str) -> list[Ratio]:
    with tempfile.TemporaryDirectory() as run:
        twin.run_scenario("pick_place", subject=subject, trials=1, report=False, out=run)
        found = [figures(subject, run, surrogate) for surrogate in (True, False)]
    steps, trials, (modelled, full) = zip(*found, strict=True)
    what, whole = f"Surrogate, `{subject}`", "full pipeline"
    return [
        Ratio(f"{what}: a step of the cue", steps[0], whole, steps[1], "µs"),
        Ratio(f"{what}: a trial", trials[0], whole, trials[1], "ms"),
        Ratio(f"{what}: task success", modelled, whole, full, "%"),
        Ratio(f"{what}: error in task success", abs(modelled - full), "allowed", 5, "points", 1),
    ]


def measure() -> list[Ratio]:
    return [*compare("typical"), *compare("good")]
