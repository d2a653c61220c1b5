"""Time grows linearly and memory stays flat: over trials, over an hour, and over resets."""

import resource
import sys

from benchmarks.commands import DEFAULT, timed
from benchmarks.measuring import Ratio

_MEGABYTE = 1e6 if sys.platform == "darwin" else 1e3


def _peaks_over_resets() -> list[float]:
    import gymnasium

    import twin  # noqa: F401

    env, peaks = gymnasium.make("twin/PickPlace-v0"), []
    for count in range(1, 1001):
        env.reset(seed=count if count % 2 else None)
        if count in (100, 1000):
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / _MEGABYTE)
    return peaks


def measure() -> list[Ratio]:
    # With these pauses, 150 trials take over an hour of simulated time.
    usual, long = (timed(*DEFAULT, "task.pause=8,10", f"trials={n}") for n in (15, 150))
    early, late = _peaks_over_resets()  # Last, or the commands would inherit its peak.
    return [
        Ratio("150 trials (over an hour), time", long.seconds, "15 trials", usual.seconds, "s", 10),
        Ratio("150 trials, peak memory", long.megabytes, "15 trials", usual.megabytes, "MB", 1.15),
        Ratio("1,000 resets, peak memory", late, "100 resets", early, "MB", 1.05),
    ]
