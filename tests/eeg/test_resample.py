from dataclasses import replace

import numpy as np
import pytest
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from twin.eeg.recording import Event, Recording
from twin.eeg.replay import Replay
from twin.eeg.source import Activity

SFREQ, TRIAL, PAUSE = 100, 200, 150
CLASSES = ("left", "right")


def recording(labels, seed=0, effect=0.0):
    """Noise on offsets of 50 mV that drift by millivolts; `effect` adds a rhythm to each class."""
    n_samples = len(labels) * (PAUSE + TRIAL) + PAUSE
    data = np.random.default_rng(seed).normal(0, 10, (2, n_samples))
    seconds = np.arange(n_samples) / SFREQ
    data += [[50_000], [-30_000]] + np.outer([30, -20], seconds) + 500 * np.sin(seconds / 40)
    events = [Event(name, PAUSE + n * (PAUSE + TRIAL), TRIAL) for n, name in enumerate(labels)]
    for event in events:
        span = slice(event.onset, event.onset + TRIAL)
        data[CLASSES.index(event.label), span] += effect * np.sin(20 * np.pi * seconds[span])
    return Recording(data, SFREQ, ("C3", "C4"), tuple(events))


def source_of(held_out, seed=0):
    calibration = recording(CLASSES)
    source = Replay([replace(calibration, data=calibration.data * np.nan), held_out], CLASSES, True)
    source.reset(np.random.SeedSequence(seed))
    return source


def perform(source, intents):
    """Trials × channels × a pause, the intent, and another pause."""
    stages = [[(50, None), (TRIAL, intent), (50, None)] for intent in intents]
    return np.array(
        [np.hstack([source.read(n, Activity(i)).samples for n, i in stage]) for stage in stages]
    )


def test_each_intent_draws_a_held_out_trial_of_its_class():
    source = source_of(recording(CLASSES * 4, effect=60))
    assert source.script is None
    intents = ["left", "left", "right", "left", "right", "right", "right", "left"]
    trials = perform(source, intents)
    assert [CLASSES[n] for n in trials[:, :, 70:250].std(axis=2).argmax(axis=1)] == intents
    assert trials[:, :, 20:50].std(axis=2).max() < 20  # The pauses hold no imagery.
    assert (source.describe()["trials_drawn"], source.describe()["distinct_trials_drawn"]) == (8, 8)
    source.read(2 * TRIAL + 1, Activity("left"))
    facts = source.describe()
    assert [facts[k] for k in ("trials_drawn", "distinct_trials_drawn", "held_out_trials")] == [
        11,
        8,
        8,
    ]
    source.begin_stage(calibrating=True)
    assert len(source.script) == 2


def test_the_signal_depends_on_the_seed_and_not_on_the_chunks():
    def stream(seed, size):
        source = source_of(recording(CLASSES * 4), seed)
        intents = np.repeat([None, "left", "right", "rest", "left"], 420 // size)
        return np.hstack([source.read(size, Activity(intent)).samples for intent in intents])

    np.testing.assert_array_equal(stream(1, 3), stream(1, 420))
    assert not np.array_equal(stream(1, 420), stream(2, 420))


def test_the_pauses_do_not_depend_on_the_classes():
    left, right = (perform(source_of(recording(CLASSES * 4)), [name] * 5) for name in CLASSES)
    np.testing.assert_array_equal(left[:, :, :50], right[:, :, :50])


def test_joins_have_no_step_and_no_dip():
    trials = perform(source_of(recording(CLASSES * 40)), CLASSES * 40)
    steps = np.diff(trials, axis=2)
    assert np.abs(steps).max() < 6 * 10 * 2**0.5
    np.testing.assert_allclose(steps.std(axis=(0, 1)), 10 * 2**0.5, rtol=0.25)


@pytest.mark.parametrize("band", [(0.5, 4), (8, 30)])
def test_drift_does_not_give_the_class_away(band):
    """All left trials come first, so the level of a trial as recorded tells its class."""
    labels = np.repeat(CLASSES, 100)
    intents = np.random.default_rng(0).permutation(labels)
    held_out = recording(labels)
    drawn = perform(source_of(held_out), intents)
    butted = np.array(
        [
            np.hstack([held_out.data[:, :50], held_out.data[:, e.onset : e.onset + 250]])
            for e in held_out.events
        ]
    )

    def accuracy(trials, truth):
        sections = signal.butter(2, band, "bandpass", fs=SFREQ, output="sos")
        pieces = signal.sosfilt(sections, trials - trials[:, :, :1]).reshape(200, -1, 50)
        features = np.hstack([pieces.mean(axis=2), np.log(pieces.var(axis=2)), trials.mean(axis=2)])
        model = LinearDiscriminantAnalysis("lsqr", "auto").fit(features[::2], truth[::2])
        return model.score(features[1::2], truth[1::2])

    assert accuracy(butted, labels) > 0.9
    assert accuracy(drawn, intents) < 0.63
