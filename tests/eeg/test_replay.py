from dataclasses import replace

import numpy as np
import pytest

from twin.eeg.recording import Event, Recording
from twin.eeg.replay import Playback, Replay, open_replay
from twin.eeg.source import Activity
from twin.errors import TwinError
from twin.settings.loading import load_settings

CLASSES = ("left", "right", "rest")


def numbered(first=0, n_trials=6, **changes):
    """A recording whose samples hold their own numbers."""
    events = tuple(Event(CLASSES[n % 2], 100 * n + 40, 50) for n in range(n_trials))
    data = first + np.arange(100.0 * n_trials)[None]
    return replace(Recording(data, 10.0, ("C3",), events), **changes)


def play(source):
    """The sample numbers of a whole stage."""
    numbers = []
    for _ in range(len(source.script)):
        source.script.cue_up()
        while not source.script.trial_ended:
            numbers += source.read(7, Activity()).samples[0].tolist()
    return numbers


@pytest.mark.parametrize("seed", range(5))
def test_playback_stops_at_every_edge_and_skips_nothing(seed):
    random = np.random.default_rng(seed)
    playback = Playback([numbered(gaps=(40, 163, 290)), numbered(600)])
    assert playback.read(5).held and not playback.trial_started
    numbers, gaps = [], []
    for index in range(len(playback)):
        assert playback.cue_up() == CLASSES[index % 2]
        for edge, reached in ((40, "trial_started"), (90, "trial_ended")):
            while not getattr(playback, reached):
                due = int(random.integers(0, 30))
                chunk = playback.read(due)
                assert chunk.held == (playback.trial_ended and chunk.samples.shape[1] < due)
                gaps += [len(numbers)] * chunk.after_gap
                numbers += chunk.samples[0].tolist()
            assert len(numbers) == 100 * index + edge
        waiting = playback.read(9)
        assert waiting.held and waiting.samples.shape == (1, 0)
    assert numbers == list(range(1190)) and gaps == [40, 163, 290, 600]
    assert playback.cue_up() == "left"
    again = playback.read(3)
    assert again.after_gap and again.samples.tolist() == [[0, 1, 2]]


def test_events_last_four_seconds_or_until_the_next():
    events = tuple(Event("left", onset) for onset in (0, 100, 125, 590))
    trials = Playback([numbered(events=events)]).trials
    assert [(trial.onset, trial.duration) for trial in trials] == [(0, 40), (100, 25), (125, 40)]


@pytest.mark.parametrize(
    ("recordings", "calibration", "test"),
    [
        ([numbered()], range(390), range(390, 590)),
        ([numbered(), numbered(600), numbered(1200)], range(1190), range(1200, 1790)),
    ],
)
def test_the_stages_share_no_sample(recordings, calibration, test):
    source = Replay(recordings, CLASSES)
    assert source.classes == ("left", "right")
    assert play(source) == list(test)
    source.begin_stage(calibrating=True)
    assert play(source) == list(calibration)
    source.begin_stage(calibrating=False)
    source.script.cue_up()
    chunk = source.read(1, Activity())
    assert chunk.after_gap and chunk.samples[0, 0] == test[0]


def test_a_trial_with_repeated_markers_is_not_split():
    events = [Event(CLASSES[n % 2], 140 * n + 15 * k) for n in range(4) for k in range(5)]
    source = Replay([numbered(events=tuple(events))], CLASSES)
    assert len(source.script) == 5


def test_missing_classes_are_explained():
    with pytest.raises(TwinError, match="only left"):
        Replay([numbered(n_trials=1)], CLASSES)
    source = Replay([numbered(n_trials=1), numbered()], CLASSES)
    with pytest.raises(TwinError, match=r"test part .* right"):
        source.begin_stage(calibrating=True)
    with pytest.raises(TwinError, match="no unbroken trial of right"):
        Replay([numbered(), numbered(n_trials=1)], CLASSES, resample=True)
    with pytest.raises(TwinError, match=r"'rigth'. Did you mean 'right'"):
        open_replay(load_settings({"eeg.files": "a.edf", "eeg.labels": "T2:rigth"}), CLASSES)


def test_physionet_runs(shared):
    files = f"{shared}/data/eegmmidb/S002/S002R0[48].edf"
    settings = load_settings({"eeg.files": files, "eeg.labels": "T1:left,T2:right"})
    source = open_replay(settings, CLASSES)
    assert (source.channels[0], source.sfreq, len(source.script)) == ("FC5", 160, 15)
    assert not source.synthetic and source.describe()["files"] == ["S002R04.edf", "S002R08.edf"]


def test_a_test_part_with_one_class_is_told_with_its_true_chance():
    def session(*labels):
        events = tuple(Event(label, 100 + 500 * n, 300) for n, label in enumerate(labels))
        return Recording(np.zeros((1, 3000)), 100, ("C3",), events, name="b.fif")

    mixed = session("left", "right", "left", "right")
    assert not Replay([mixed, mixed], ("left", "right")).warnings
    source = Replay([mixed, session("left", "left")], ("left", "right"))
    assert source.chance == 1 and "b.fif has only left trials" in source.warnings[0]
    lacking_rest = Replay([session("left", "right", "rest"), mixed], ("left", "right", "rest"))
    assert lacking_rest.chance is None and "none of rest" in lacking_rest.warnings[0]
