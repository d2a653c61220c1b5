"""`synth`, `evaluate` and `advise` with a paradigm."""

import json

import mne
import pytest

from tests.support.evoked import EPOCHS, choosing
from twin.cli.main import main
from twin.settings.loading import load_settings


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("evoked")
    for paradigm, trials in (("ssvep", 16), ("p300", 5)):
        words = [f"paradigm={paradigm}", f"trials={trials}", "eeg.sfreq=128", "subject.lapses=0"]
        assert main(["synth", *words, f"out={folder}/{paradigm}_raw.fif"]) == 0
    raw = mne.io.read_raw(folder / "p300_raw.fif", verbose="error")
    groups = [k for k, name in enumerate(raw.annotations.description) if name.startswith("group")]
    raw.annotations.delete(groups)
    raw.save(folder / "oddball_raw.fif", verbose="error")
    return {name: str(folder / f"{name}_raw.fif") for name in ("ssvep", "p300", "oddball")}


@pytest.fixture
def facts(capsys):
    def run(*words):
        capsys.readouterr()
        assert main([*map(str, words), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_ssvep_is_chosen_among_the_classes_named(files, facts, tmp_path):
    line = ["evaluate", files["ssvep"], "paradigm=ssvep", "calibration.trials=0"]
    three = facts(*line, "eeg.labels=13:13,17:17,21:21", "report=false")
    assert (three["decoder"], three["n_trials"], three["warnings"]) == ("flicker", 12, [])
    assert three["accuracy"] >= 11 / 12
    four = facts(*line, "decision=evidence", f"out={tmp_path}")
    assert four["classes"] == ["13", "17", "21", "rest"] and four["accuracy"] > 0.5
    assert "The response" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_p300_has_an_auc_with_and_without_groups_and_for_a_pipeline(files, facts, tmp_path):
    found = facts(
        "evaluate", files["p300"], "paradigm=p300", "--compare", EPOCHS, f"out={tmp_path}"
    )
    assert (found["unit"], found["n_trials"], found["accuracy"]) == ("selections", 5, 1)
    assert 0.75 < found["auc"] < 0.97 and found["compared"][0]["auc"] > 0.7
    single = facts("evaluate", files["oddball"], "paradigm=p300", "report=false")
    assert single["unit"] == "flashes" and single["auc"] == pytest.approx(found["auc"], abs=0.03)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evaluate ssvep paradigm=p300", "target and nontarget"),
        ("evaluate ssvep paradigm=ssvep eeg.labels=13:left,17:right", "frequencies and rest"),
        ("evaluate p300 paradigm=p300 decoder=riemann", "Choose: erp_lda"),
        ("evaluate p300 paradigm=p300 calibration.trials=0", "must be calibrated"),
        ("advise oddball paradigm=p300 scenario=choosing", "group/N"),
        ("advise ssvep paradigm=ssvep scenario=choosing task.objects=6", "needs 6 frequencies"),
    ],
)
def test_what_does_not_fit_is_named(files, line, message, capsys, tmp_path):
    command, name, *words = line.split()
    with choosing():
        assert main([command, files[name], *words, f"out={tmp_path}/out"]) == 2
    assert message in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize("paradigm", ["ssvep", "p300"])
def test_advice_gives_settings_that_load(files, facts, paradigm, tmp_path, monkeypatch):
    monkeypatch.setattr("twin.analysis.advice.evoked_forecast._SESSIONS", 3)
    with choosing():
        words = [f"paradigm={paradigm}", "scenario=choosing", f"out={tmp_path}"]
        advice = facts("advise", files[paradigm], *words)
        advised = load_settings({"scenario": tmp_path / "scenario.yaml"})
    low, high = advice["expected"]["interval"]
    assert advice["usable"] and low <= advice["expected"]["task_success"] <= high
    assert advised.paradigm == paradigm and not advised.eeg.files
    assert advised.task.objects == {"ssvep": 3, "p300": 6}[paradigm]


def test_real_people_are_read_as_well_as_by_the_stock_scripts(shared, facts):
    ssvep, speller = shared / "data/ssvep/P01_run*", shared / "data/p300_speller/s8_run*"
    assert facts("evaluate", ssvep, "paradigm=ssvep", "report=false")["accuracy"] > 0.76
    assert facts("evaluate", speller, "paradigm=p300", "report=false")["auc"] > 0.87
