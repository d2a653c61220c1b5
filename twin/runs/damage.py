"""Puts what is left of a damaged recording back in its place: samples, and the log's entries."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from twin.arrays import Floats, Indices

Entry = dict[str, Any]
"""Of the log, as JSON gives it."""

_FIELDS = {
    "stage": {"stage"},
    "phase": {"phase", "intent"},
    "labelled": {"label", "duration"},
    "gap": {"until"},
    "calibrated": {"spans"},
    "flash": {"item"},
    "trial": {"row"},
    "unfinished": {"row"},
}
_ONLY_IN_TESTS = ("controller", "decision", "trial", "unfinished")


def is_whole(entry: Entry) -> bool:
    return {"event", "sample", *_FIELDS.get(entry.get("event", ""), ())} <= entry.keys()


def with_stages(log: list[Entry], breaks: Sequence[float]) -> list[Entry]:
    """If the start of a stage was lost, its trials would count as those of the stage before."""

    def start(stage: str, index: int) -> list[Entry]:
        sample = min(entry["sample"] for entry in log[index:] if entry["event"] != "labelled")
        entry = {"event": "stage", "stage": stage, "sample": sample, "time": log[index]["time"]}
        return [*log[:index], entry, *log[index:]]

    first = next((i for i, entry in enumerate(log) if entry["event"] in _ONLY_IN_TESTS), None)
    if first is not None and not any(entry.get("stage") == "test" for entry in log):
        lost = max((time for time in breaks if time <= log[first]["time"]), default=0.0)
        log = start("test", next((i for i in range(first) if log[i]["time"] > lost), first))
    before = next((e["event"] for e in log if e["event"] in ("stage", "phase")), "stage")
    return log if before == "stage" else start("calibration", 0)


def sample_numbers(
    times: Floats, sfreq: float, resumes: Sequence[int], anchors: Sequence[tuple[float, int]]
) -> Indices:
    """Which sample of the run each remaining one is, as the log counts them.

    The clock tells how many are missing before each of `resumes`, unless the stream had a pause
    there too. `anchors`, the times and numbers of known samples, settle that.
    """
    numbers = np.arange(len(times))
    starts = sorted({index for index in resumes if index < len(times)})
    for start, end in zip(starts, [*starts[1:], len(times)], strict=False):
        time, number = (times[start - 1], numbers[start - 1]) if start else (-1 / sfreq, -1)
        first = number + round((times[start] - time) * sfreq)
        for time, sample in anchors:
            if times[start] <= time <= times[end - 1]:
                anchored = sample - int(np.abs(times[start:end] - time).argmin())
                first = anchored if abs(anchored - first) > 2 else first
                break
        numbers[start:] += max(first, number + 1) - numbers[start]
    return numbers


def missing_stretches(numbers: Indices) -> tuple[tuple[int, int], ...]:
    """Each from its first sample up to the first that is there again."""
    before = np.append(-1, numbers[:-1]) + 1 if len(numbers) else numbers
    lacks = numbers > before
    return tuple(zip(before[lacks].tolist(), numbers[lacks].tolist(), strict=True))
