"""The loop's step, and the phases of a trial."""

from enum import IntEnum

STEPS_PER_SECOND = 40
STEP_SECONDS = 1 / STEPS_PER_SECOND


class Phase(IntEnum):
    PAUSE = 0
    CUE = 1
    ACT = 2


def to_steps(seconds: float) -> int:
    return round(seconds * STEPS_PER_SECOND)


def samples_until(step: int, sfreq: float) -> int:
    """How many samples have been taken when `step` ends. Differences of this never drift."""
    return int(step * sfreq // STEPS_PER_SECOND)
