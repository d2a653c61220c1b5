"""What passes between the environment and the agent. docs/python.md gives each key's meaning."""

from typing import Any, NotRequired, TypedDict

import numpy as np
from numpy.typing import NDArray

from twin.arrays import Floats, Image

RobotState = dict[str, Floats]
"""By the names of the supervisor's `state_space`."""
Named = dict[str, Any]
"""Where the keys depend on a wrapper."""


class TaskObservation(TypedDict, total=False):
    """What a task or its paradigm may add."""

    hand: Floats
    flash: NDArray[np.int8]
    flash_offset: np.int64
    """Only where flashes are timed by the participant's page: samples after the next one."""
    chosen: NDArray[np.int64]


class Observation(TaskObservation):
    eeg: Floats
    eeg_new: np.int64
    eeg_valid: np.int64
    phase: np.int64
    time: Floats
    robot: RobotState
    image: NotRequired[Image]
    image_new: NotRequired[np.int64]


class Action(TypedDict):
    motion: Floats
    choice: NotRequired[int]
    look: NotRequired[int]
