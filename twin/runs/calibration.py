"""Calibration on the environment's clock, with the robot at rest."""

from collections.abc import Callable, Iterator

import numpy as np

from twin.agent import new_samples
from twin.eeg.recording import Recording
from twin.environment import Info, TwinEnv
from twin.paradigms.recording import Step, record
from twin.spaces import Action, Observation


def trial_at_rest(env: TwinEnv) -> Iterator[tuple[Observation, Info]]:
    at_rest: Action = {"motion": np.zeros(len(env.supervisor.motion_names))}
    observation, info = env.reset()
    yield observation, info
    while "trial" not in info:
        observation, _, _, _, info = env.step(at_rest)
        yield observation, info


def record_calibration(
    env: TwinEnv, trials: int, observed: Callable[[Observation, Info], None]
) -> Recording:
    """The EEG comes from observations, as the agent will get it, and the labels from `info`."""

    def conduct() -> Iterator[Step]:
        for observation, info in trial_at_rest(env):
            observed(observation, info)
            valid = bool(observation["eeg_valid"])
            yield Step(new_samples(observation), valid, info.get("events", ()))

    return record(env.paradigm, env.eeg, trials, "calibration", conduct)
