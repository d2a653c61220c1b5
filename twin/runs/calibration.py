"""Calibration on the environment's clock, with the robot at rest."""

from collections.abc import Callable, Iterator

import numpy as np

from twin.agent import new_samples
from twin.eeg.recording import Recording
from twin.environment import Info, TwinEnv
from twin.paradigms.recording import Step, record
from twin.spaces import Action, Observation


def record_calibration(
    env: TwinEnv, trials: int, observed: Callable[[Observation, Info], None]
) -> Recording:
    """The EEG comes from observations, as the agent will get it, and the labels from `info`."""
    at_rest: Action = {"motion": np.zeros(len(env.supervisor.motion_names))}

    def conduct() -> Iterator[Step]:
        observation, info = env.reset()
        while True:
            observed(observation, info)
            valid = bool(observation["eeg_valid"])
            yield Step(new_samples(observation), valid, info.get("events", ()))
            if "trial" in info:
                return
            observation, _, _, _, info = env.step(at_rest)

    return record(env.paradigm, env.eeg, trials, "calibration", conduct)
