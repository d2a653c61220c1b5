from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from tests.support.decoding import TWO, decoder_settings, imagery
from twin.analysis import significance
from twin.analysis.assessment import assess
from twin.analysis.evaluation import Outcome, Validation, cross_validate, make_folds
from twin.analysis.significance import chance_level, permutation_p
from twin.decoding.models.eyes import EyesOnly
from twin.decoding.trials import conform, trials_of
from twin.eeg.files import load_recordings
from twin.settings.decoding import DecisionSettings
from twin.settings.eeg import EEGSettings


def quick(recordings, **options):
    return assess(recordings, [decoder_settings("riemann", hop=1)], DecisionSettings(), **options)


@pytest.mark.parametrize(
    ("cues", "count"),
    [
        ([TWO * 4] * 3, 3),
        ([TWO * 6], 5),
        ([TWO * 4, ("left", "feet") * 4], 5),
        ([("left",) * 3 + ("right",) * 12], 15),
    ],
)
def test_each_trial_is_held_out_once_and_shares_no_sample_with_training(cues, count):
    recordings = [imagery(seed, cues=each) for seed, each in enumerate(cues)]
    classes = sorted({cue for each in cues for cue in each})
    folds = make_folds(recordings, classes)
    assert len(folds) == count
    held = []
    for fold in folds:
        training = np.hstack([each.data[0] for each in fold.training])
        for each in fold.held_out:
            assert not np.isin(each.data[0], training).any()
            held += [(t.label, t.duration, each.data[0, t.onset]) for t in trials_of(each, classes)]
    every = [
        (e.label, e.duration, each.data[0, e.onset]) for each in recordings for e in each.events
    ]
    assert sorted(held) == sorted(every)


def test_one_folds_p_value_is_fishers():
    pairs = [("a", "a")] * 8 + [("a", "b")] * 3 + [("b", "a")] * 4 + [("b", "b")] * 7
    exact = stats.fisher_exact([[8, 3], [4, 7]], alternative="greater").pvalue
    assert permutation_p([Outcome(0, *pair) for pair in pairs]) == pytest.approx(exact, abs=0.01)


def test_always_answering_the_commonest_class_is_chance():
    outcomes = [Outcome(k % 3, "a" if k < 24 else "b", "a") for k in range(30)]
    assert (chance_level(outcomes), permutation_p(outcomes)) == (0.8, 1)
    assert Validation(tuple(outcomes), ()).balanced_accuracy == 0.5


@pytest.mark.parametrize(("size", "folds"), [(1, 3), (30, 2), (30, 5)])
def test_the_p_value_holds_although_folds_train_on_each_other(size, folds, monkeypatch):
    monkeypatch.setattr(significance, "_SHUFFLES", 199)
    rng = np.random.default_rng(0)
    fold, signs, false_alarms = np.arange(60) * folds // 60, np.arange(60) % 2 * 2 - 1, 0
    for _ in range(400):
        features = rng.normal(size=(60, size))
        scores = (features @ features.T * (fold[:, None] != fold)) @ signs
        outcomes = map(Outcome, fold, map(str, signs), map(str, np.where(scores > 0, 1, -1)))
        false_alarms += permutation_p(list(outcomes)) < 0.05
    assert false_alarms <= 0.05 * 400


def test_eyes_that_give_the_class_away_are_reported_and_not_used():
    found = quick([imagery(seed, strength=1, glance=40) for seed in range(3)])
    assert found.findings()["controls"]["eyes_only"] > 0.9
    assert "Eye movements could explain" in found.warnings()[0]
    assert found.scores[0].p_value > 0.05


def test_a_cap_that_cannot_see_a_sideways_glance_does_not_pass_for_steady_eyes():
    midline = ("C3", "C4", "Cz", "Pz", "Fpz", "Fz")
    found = quick([replace(imagery(seed, trials=10), channels=midline) for seed in range(2)])
    assert "sideways glances were not checked" in found.warnings()[0]


def test_more_electrodes_do_not_hide_a_real_person_s_glances(shared):
    files = [str(shared / f"data/eegmmidb/S010/S010R{run:02}.edf") for run in (4, 8, 12)]
    runs = load_recordings(EEGSettings(files=files, labels={"T1": "left", "T2": "right"}))
    for channels in (runs[0].channels, ("Fp1", "Fp2")):
        folds = make_folds(conform(runs, channels, runs[0].sfreq), TWO)
        assert cross_validate(folds, TWO, EyesOnly, DecisionSettings()).accuracy > 0.66


def test_steady_eyes_bring_no_warning_and_refits_give_an_exact_p_value():
    found = quick([imagery(seed, trials=10) for seed in range(2)], permutations=9)
    assert (found.findings()["accuracy"], found.scores[0].p_value, found.warnings()) == (1, 0.1, [])


def test_gaps_and_unplaced_channels():
    recording = imagery(0, trials=20)
    broken = recording.events[7].onset + 256
    found = quick([replace(recording, channels=tuple("abcdef"), gaps=(100, broken))])
    decoded = [outcome.decoded for outcome in found.scores[0].validation.outcomes]
    assert decoded == [None if k == 7 else e.label for k, e in enumerate(recording.events)]
    assert found.findings()["controls"] == {"eyes_only": None}
