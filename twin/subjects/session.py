"""Records a virtual subject through runs of cued imagery, with no robot."""

from collections.abc import Callable, Sequence

import numpy as np

from twin.arrays import Floats
from twin.eeg.recording import Event
from twin.eeg.source import Activity

TRIAL_SECONDS = 4.0
# Beta's rebound is over 2.5 s after a trial, which leaves a clean baseline before the next.
PAUSE_SECONDS = (4.0, 4.5)


def shuffled_cues(classes: Sequence[str], trials: int, rng: np.random.Generator) -> list[str]:
    """As many of each class as can be, in random order."""
    return [classes[index % len(classes)] for index in rng.permutation(trials)]


def record_run(
    read: Callable[[int, Activity], Floats],
    sfreq: float,
    cues: Sequence[str],
    rng: np.random.Generator,
) -> tuple[Floats, tuple[Event, ...]]:
    """Channels × samples (µV, float32) and the trials. A pause comes before each, and last."""
    length = round(TRIAL_SECONDS * sfreq)
    pauses = np.round(rng.uniform(*PAUSE_SECONDS, len(cues) + 1) * sfreq).astype(int).tolist()
    total = sum(pauses) + length * len(cues)
    data = np.empty((len(read(0, Activity())), total), np.float32)
    events, at = [], 0
    for pause, cue in zip(pauses, [*cues, None], strict=True):
        data[:, at : at + pause] = read(pause, Activity())
        at += pause
        if cue:
            data[:, at : at + length] = read(length, Activity(imagery=cue, cue=cue))
            events.append(Event(cue, at, length))
            at += length
    return data, tuple(events)
