"""Virtual subjects for tests."""

from dataclasses import replace

import numpy as np

from twin.paradigms.recording import record
from twin.paradigms.timetable import imagery_run
from twin.settings.loading import load_settings
from twin.subjects.source import SyntheticEEG

CLEAN = {"blinks": 0, "gaze": 0, "muscle": 0, "pops": 0, "line": 0, "motion": 0}
SILENT = CLEAN | {"background": 0, "alpha": 0, "mu": 0, "beta": 0, "variability": 0}


def virtual(name="good", seed=0, eeg=None, **traits):
    settings = {"subject": str(name), "seed": seed, "eeg": {"sfreq": 160} | (eeg or {})}
    settings |= {f"subject.{key}": value for key, value in traits.items()}
    return SyntheticEEG(load_settings(settings), ("left", "right", "rest"))


def play(source, *script):
    """The samples of (seconds, activity) pairs."""
    return np.hstack([source.read(round(s * source.sfreq), now).samples for s, now in script])


def cued_run(source, trials, classes=("left", "right"), seed=0):
    rng = np.random.default_rng(seed)
    run = record(imagery_run(classes, trials, source.sfreq, rng), source, trials)
    return replace(run, data=run.data.astype(float))
