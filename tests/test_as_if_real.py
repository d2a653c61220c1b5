"""The paths that real recordings take, on seeded stand-ins. These run where ../shared is absent."""

import json

import gymnasium as gym
import mne
import pytest

import twin
from twin.cli.main import main
from twin.wrappers import DecodedIntent

LABELS = "T1:left,T2:right"
CAP = "FC3,FCz,FC4,C5,C3,C1,Cz,C2,C4,C6,CP3,CPz,CP4"


@pytest.fixture(scope="module")
def people(tmp_path_factory):
    """Virtual runs with PhysioNet's event names, and no word that they are synthetic."""
    folder, files = tmp_path_factory.mktemp("people"), {}
    for person, run in (("good", 1), ("good", 2), ("3", 1)):
        made = folder / f"{person}{run}_raw.fif"
        settings = [f"subject={person}", f"seed={run}", f"eeg.channels={CAP}", "eeg.sfreq=160"]
        assert main(["synth", *settings, "trials=24", f"out={made}"]) == 0
        raw = mne.io.read_raw(made, preload=True, verbose="error")
        raw.info["description"] = None
        raw.annotations.rename({"rest": "T0", "left": "T1", "right": "T2"})
        raw.save(made, overwrite=True, verbose="error")
        files.setdefault(person, []).append(str(made))
    return files


@pytest.mark.parametrize("scenario", ["pick_place", "handover", "teleop"])
def test_a_recording_dictates_the_trials_and_is_reported_as_real(people, scenario, tmp_path):
    eeg = {"files": people["good"], "labels": LABELS}
    brief = {} if scenario == "teleop" else {"task.time_limit": 0.1}
    result = twin.run_scenario(scenario, eeg=eeg, trials=4, report=False, out=tmp_path, **brief)
    recorded = mne.read_annotations(people["good"][-1]).description
    sides = [{"T1": "left", "T2": "right"}[name] for name in recorded if name != "T0"]
    assert [trial["intended"] for trial in result.trials] == sides[:4]
    assert result.summary["eeg"]["synthetic"] is False and result.metrics["accuracy"] >= 0.75


def test_resampling_draws_a_trial_for_each_try(people, tmp_path):
    eeg = {"files": people["good"], "labels": LABELS, "mode": "resample"}
    settings = {"decision": "evidence", "trials": 2, "task.time_limit": 0.1}
    result = twin.run_scenario("pick_place", eeg=eeg, out=tmp_path, **settings)
    assert result.summary["eeg"]["trials_drawn"] == sum(trial["tries"] for trial in result.trials)
    assert "Real EEG" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_reach_ends_with_its_recording(people, tmp_path):
    eeg = {"files": people["3"], "labels": LABELS}
    settings = {"decoder": "oracle", "report": False, "out": tmp_path}
    metrics = twin.run_scenario("process_control", eeg=eeg, **settings).metrics
    assert metrics["n_trials"] == 1 and metrics["n_decisions"] in (5, 6)


def test_a_decoder_from_synthetic_eeg_warns_on_a_person(people, tmp_path):
    brief = {"trials": 1, "report": False, "task.time_limit": 0.1}
    virtual = {"eeg.channels": CAP, "calibration.trials": 12}
    twin.run_scenario("pick_place", out=tmp_path / "first", **virtual, **brief)
    eeg = {"files": people["3"], "labels": f"T0:rest,{LABELS}"}
    decoder = {"load": str(tmp_path / "first")}
    result = twin.run_scenario("pick_place", eeg=eeg, decoder=decoder, out=tmp_path / "b", **brief)
    assert any("trained on synthetic EEG" in text for text in result.summary["warnings"])


def test_a_surrogate_needs_resampled_trials(people):
    eeg = {"files": people["good"], "labels": f"T0:rest,{LABELS}"}
    with gym.make("twin/Reach-v0", eeg=eeg) as env, pytest.raises(twin.TwinError, match="resample"):
        DecodedIntent(env, surrogate=12)


def test_a_pooled_person_is_recognised_and_left_out(people, tmp_path, capsys):
    pool, labels = tmp_path / "lab.npz", f"eeg.labels={LABELS}"
    assert main(["pool", people["good"][0], people["3"][0], labels, f"out={pool}"]) == 0
    capsys.readouterr()
    settings = [f"decoder.pool={pool}", "calibration.trials=0", "report=false"]
    assert main(["evaluate", people["good"][0], labels, *settings, "--json"]) == 0
    assert any("left out" in text for text in json.loads(capsys.readouterr().out)["warnings"])


def test_the_anticipation_analysis_takes_a_file(people, tmp_path, capsys):
    settings = ["analysis.models=readiness", "decoder.ica=false", "report=false"]
    words = [*people["good"], f"eeg.labels={LABELS}", *settings, f"out={tmp_path / 'out'}"]
    assert main(["evaluate", "--analysis", "anticipation", *words, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["synthetic"], facts["n_movements"]) == (False, 32)


def test_a_misspelt_class_is_pointed_out(people, caplog):
    labels = "eeg.labels=T1:lfet,T2:right,T0:pause"
    assert main(["evaluate", *people["good"], labels, "report=false"]) == 0
    assert "If you meant 'left'" in caplog.text and "'pause'" not in caplog.text
