"""A virtual subject's session of flicker or of flashes, laid out as public recordings are."""

from dataclasses import replace

import numpy as np

from twin import registry
from twin.eeg.flashes import as_single_flashes
from twin.eeg.recording import Event, Recording
from twin.eeg.stimuli import MOST_ITEMS, items_of
from twin.paradigms.evoked import evoked_classes, evoked_paradigm, labelled_frequencies
from twin.paradigms.paradigm import Block
from twin.paradigms.recording import record
from twin.paradigms.settings import EvokedSettings
from twin.settings.model import Settings
from twin.subjects.source import SyntheticEEG

USUAL_TRIALS = {"ssvep": 32, "p300": 10}
_TIMING = EvokedSettings(baseline=10, pause=(1, 1.5), cross=1, rounds=15)


def longest_trial(settings: Settings) -> float:
    """In seconds, roughly."""
    timing = settings.task if isinstance(settings.task, EvokedSettings) else _TIMING
    flashing = timing.rounds * MOST_ITEMS * timing.flash_every
    return (
        timing.pause[1]
        + timing.cross
        + (flashing if settings.paradigm == "p300" else timing.flicker)
    )


def evoked_session(settings: Settings, trials: int) -> Recording:
    """Three frequencies and rest, or six items that flash. A scenario brings its own."""
    flashes = settings.paradigm == "p300"
    if settings.scenario:
        classes = registry.load("scenario", settings.scenario, "task").classes(settings)
    else:
        settings = settings.model_copy(update={"task": _TIMING})
        classes = evoked_classes(
            settings, 6 if flashes else len(labelled_frequencies(settings)) or 3
        )
    source = SyntheticEEG(settings, items_of(classes) if flashes else classes)
    block = Block.of(source, np.random.default_rng(settings.seed))
    recording = record(evoked_paradigm(settings, block), source, trials)
    if not flashes:
        return replace(recording, flashes=())
    recording = as_single_flashes(recording, classes)
    groups = (Event(f"group/{flash.item + 1}", flash.sample) for flash in recording.flashes)
    return replace(recording, events=(*recording.events, *groups))
