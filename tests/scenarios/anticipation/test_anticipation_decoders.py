import json
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from scenarios.anticipation.analysis import comparison
from scenarios.anticipation.analysis.sessions import record_sessions
from scenarios.anticipation.protocol import CLASSES
from tests.support.runs import settings_for
from twin import measures
from twin.analysis.statistics import share_interval
from twin.cli.main import main
from twin.decoding.factory import build_decoder
from twin.decoding.models.readiness.cleaning import cleaning_matrix
from twin.decoding.models.readiness.examples import Examples
from twin.eeg.recording import Event, Recording
from twin.errors import TwinError

CAP = "Fp1,Fp2,FC1,FC2,C3,Cz,C4,CP1,CP2,Pz,O1,O2"


def small(**overrides):
    as_compared = {"eeg.channels": CAP, "eeg.sfreq": 100, "decision.threshold": 0.5}
    return settings_for("anticipation", **as_compared | overrides)


@cache
def split(subject):
    calibration, test = record_sessions(small(subject=subject), 64, 48)
    return comparison.Split(subject, [calibration.recording], [test])


def test_the_default_foresees_a_good_subject_and_nothing_in_a_blank_one():
    settings = small()
    good, blank = (
        comparison.assess(settings.decoder, split(name), settings) for name in ("good", "blank")
    )
    assert measures.decision_time_advantage(good.detected, 75, good.control).seconds > 0
    assert measures.decision_time_advantage(blank.detected, 75, blank.control).seconds == 0


def test_the_control_exposes_a_model_that_learnt_the_cue():
    """Trained as published on a blank subject, the cue's response is all that it can find."""
    pytest.importorskip("torch")
    subject = {"analysis.subjects": "blank", "subject.p300": 60, "calibration.trials": 40}
    settings = small(**subject, decoder="mlp", trials=24, **{"analysis.controls": False})
    outcome = comparison.assess(
        settings.decoder, next(comparison.virtual_splits(settings)), settings
    )
    windows = 2 * len(outcome.detected)
    assert share_interval(round(outcome.scores.accuracy * windows), windows)[0] > 0.5
    assert outcome.control[:, -3].mean() > 0.6
    assert measures.decision_time_advantage(outcome.detected, 75, outcome.control).seconds == 0


def test_the_ica_matrix_removes_blinks_and_keeps_the_rest():
    rng = np.random.default_rng(0)
    brain = rng.normal(size=(8, 5)) @ rng.laplace(size=(5, 6000))
    blinks = np.outer(2.0 ** -np.arange(8), 200 * (rng.uniform(size=6000) < 0.005))
    matrix = cleaning_matrix([Recording(brain + blinks, 100, tuple("abcdefgh"))], 0, ica=True)
    assert (matrix @ blinks).std() < 0.05 * blinks.std()
    assert (matrix @ brain).std() == pytest.approx((brain - brain.mean(axis=0)).std(), rel=0.1)
    assert matrix @ np.ones(8) == pytest.approx(0, abs=1e-9)


def test_a_training_window_never_passes_its_onset():
    recording = Recording(np.arange(3000.0)[None], 128, ("Cz",), (Event("move", 999),))
    examples = Examples([recording, recording], ("move", "rest"))
    lasts = [examples.samples_until(tick, 1)[0, -1] for tick in examples.movements]
    assert lasts[0] == lasts[1]
    assert 999 - 128 / 20 - 1 <= lasts[0] < 999


def test_folds_share_no_sample_and_hold_out_each_movement_once():
    events = tuple(Event("move", onset) for onset in range(700, 7000, 900))
    files = [Recording(np.arange(7000.0)[None] + 7000 * i, 100, ("Cz",), events) for i in (0, 1)]
    held_out = 0
    for fold in comparison.recorded_splits(files):
        parts = [*fold.training, *(session.recording for session in fold.test)]
        assert np.array_equal(np.sort(np.hstack([p.data[0] for p in parts])), np.arange(14_000))
        held_out += sum(len(session.recording.events) for session in fold.test)
    assert held_out == 14


@pytest.mark.parametrize(
    ("change", "classes", "message"),
    [
        ({"events": ()}, CLASSES, "0 movements of 'left'"),
        ({"sfreq": 50}, CLASSES, "samples a second"),
        ({}, (*CLASSES, "feet"), "one or two movements"),
    ],
)
def test_unusable_calibration_is_refused(change, classes, message):
    with pytest.raises(TwinError, match=message):
        build_decoder(small().decoder).fit([replace(split("good").training[0], **change)], classes)


def test_the_command_finds_time_in_real_self_paced_movements(shared, tmp_path, capsys):
    file = shared / "data/mrcp/dorsiflexion_raw.fif"
    models = "analysis.models=readiness,matched_filter"
    line = ["evaluate", "--analysis", "anticipation", str(file), models, "decoder.ica=false"]
    assert main([*line, "--json", f"out={tmp_path}/out"]) == 0
    facts = json.loads(capsys.readouterr().out)
    ours, published = facts["models"].values()
    assert (facts["synthetic"], facts["n_movements"]) == (False, 50)
    assert ours["tta75_ms"] > max(0, published["tta75_ms"])
    assert "Mann-Whitney" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
