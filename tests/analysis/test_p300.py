import json
from dataclasses import replace

import numpy as np
import pytest

import twin
from tests.support.runs import HURRIED, words
from tests.support.subjects import SILENT
from twin.analysis.evoked.p300 import P300, Measure, analyse
from twin.analysis.evoked.settings import P300Settings
from twin.cli.main import main
from twin.eeg.recording import Event, Recording
from twin.errors import TwinError

WIDE = P300Settings(band=(0.05, 20))
SMALL_CAP = ("eeg.channels=O1,O2,Pz", "eeg.sfreq=64", "report=false")


def session(seed=0, sfreq=250, amplitude=8.0, latency=0.35, change=(0, 0), noise=1.0):
    """Five runs of 12 stimuli, each of which evokes a bell. `change` is µV and seconds a run."""
    rng, times = np.random.default_rng(seed), np.arange(round(245 * sfreq)) / sfreq
    onsets = np.round((2 + 4 * np.arange(60) + rng.uniform(0, 1, 60)) * sfreq).astype(int)
    data = 5000 + rng.normal(0, noise, (3, len(times)))
    for index, onset in enumerate(onsets):
        size, delay = np.add((amplitude, latency), np.multiply(change, index // 12))
        data[:, onset : onset + sfreq] += size * np.exp(-(((times[:sfreq] - delay) / 0.06) ** 2))
    events = tuple(Event("stimulus", int(onset)) for onset in onsets)
    return Recording(data, sfreq, ("O1", "O2", "Pz"), events, name=f"session {seed}")


def evaluate(capsys, *line):
    assert main(["evaluate", "--analysis", "p300", "--json", *map(str, line)]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.parametrize(("sfreq", "amplitude", "latency"), [(128, 8, 0.35), (1000, 15, 0.27)])
def test_a_known_amplitude_and_latency_are_recovered(sfreq, amplitude, latency):
    recording = session(0, sfreq, amplitude, latency)
    found = analyse([recording], WIDE).findings()["overall"]["Pz"]
    assert found["amplitude_uv"] == pytest.approx(amplitude, rel=0.03)
    assert found["latency_ms"] == pytest.approx(1000 * latency, abs=4)
    # The paper's high-pass at 1 Hz takes a fifth or so from so broad a wave, and delays nothing.
    found = analyse([recording], P300Settings()).findings()["overall"]["Pz"]
    assert 0.72 < found["amplitude_uv"] / amplitude < 0.85
    assert found["latency_ms"] == pytest.approx(1000 * latency, abs=4)


def test_a_known_decline_is_measured_and_a_rise_is_no_fatigue():
    found = analyse([session(seed, change=(-0.8, 0.012)) for seed in range(3)], WIDE)
    assert found.amplitude.trend.per_run == pytest.approx(-0.8, abs=0.05)
    assert found.latency.trend.per_run == pytest.approx(12, abs=1)
    effects = found.findings()["latency_ms"]
    assert found.fatigue and effects["two_way"]["run"]["p"] < 1e-4
    assert all(effect["p"] < 0.01 for effect in effects["one_way"].values())
    assert not analyse([session(change=(0.8, -0.012))], WIDE).fatigue


def test_chance_passes_for_fatigue_one_time_in_twenty_though_channels_share_their_noise():
    rng = np.random.default_rng(0)

    def alarm():
        values = rng.normal(size=(2, 3, 5, 1)) + rng.normal(0, 0.3, (2, 3, 5, 3))
        return P300(("O1", "O2", "Pz"), True, 3, {}, 0, np.empty(0), *map(Measure, values)).fatigue

    assert 0.03 < np.mean([alarm() for _ in range(1000)]) < 0.07


def test_artifacts_gaps_and_edges_cost_only_their_own_epochs():
    clean = session()
    data, onsets = clean.data.copy(), [event.onset for event in clean.events]
    data[0, onsets[7] + 60 : onsets[7] + 110] += 900
    data[:, onsets[20] + 50 :] += 3000
    events = (Event("stimulus", 3), *clean.events, Event("stimulus", data.shape[1]))
    spoilt = replace(clean, data=data, gaps=(onsets[20] + 50,), events=events)
    found, expected = (analyse([each], P300Settings()).findings() for each in (spoilt, clean))
    assert found["n_epochs"] == 58
    assert found["overall"]["O1"] == pytest.approx(expected["overall"]["O1"], rel=0.02)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda one: [one, one], {}, "same EEG"),
        (lambda one: [one], {"runs": 30}, "lower analysis.runs"),
        (lambda one: [one], {"each_file": "run"}, "whole sessions"),
        (lambda one: [one], {"channels": "Cz"}, "lacks Cz"),
        (lambda one: [replace(one, channels=("a", "b", "Fz"))], {}, "analysis.channels"),
        (lambda one: [replace(one, data=0 * one.data)], {}, "flat"),
    ],
)
def test_what_cannot_be_analysed_is_refused(change, settings, message):
    with pytest.raises(TwinError, match=message):
        analyse(change(session()), P300Settings(**settings))


@pytest.mark.parametrize("setting", ["analysis.run=3", "analysis.band=10,1", "trials=9999"])
def test_a_bad_setting_is_named(setting, capsys):
    assert main(["evaluate", "--analysis", "p300", setting]) == 2
    assert setting.partition("=")[0] in capsys.readouterr().err


def test_nothing_is_found_when_the_virtual_subjects_fatigue_is_off(capsys):
    found = evaluate(capsys, "subject.fatigue=0", *SMALL_CAP)
    assert found["synthetic"] and not found["fatigue"]
    measures = found["amplitude_uv"], found["latency_ms"]
    # One of six such tests falls below 0.05 a quarter of the time.
    assert min(each["p"] for m in measures for each in m["one_way"].values()) > 0.05 / 6


@pytest.mark.parametrize("fatigue", [0, 15])
def test_in_quiet_eeg_the_p300_falls_and_slows_only_with_fatigue(fatigue, capsys):
    # In the usual noise, so few stimuli would miss it more often than not.
    quiet = {"subject.alpha": 1, "subject.background": 1, "subject.fatigue": fatigue, "trials": 5}
    found = evaluate(capsys, *words(quiet), *SMALL_CAP)
    amplitude, latency = found["amplitude_uv"]["trend"], found["latency_ms"]["trend"]
    falls = amplitude["per_run"] < 0 and amplitude["p"] < 0.05
    slows = latency["per_run"] > 0 and latency["p"] < 0.05
    assert found["fatigue"] == falls == slows == bool(fatigue)


def test_a_runs_own_cues_give_its_subjects_p300(tmp_path, capsys):
    subject = {f"subject.{trait}": value for trait, value in (SILENT | {"fatigue": 0}).items()}
    settings = HURRIED | subject | {"eeg.channels": "Pz", "task.cross": 1, "task.cue": 1}
    settings |= {"task.random_cues": 6, "safety.max_bad_channels": 0, "subject.line": 1}
    run = twin.run_scenario(
        "process_control", decoder="oracle", trials=1, report=False, out=tmp_path / "a", **settings
    )
    analysis = {"analysis.runs": 2, "analysis.band": "0.01,20", "out": tmp_path / "b"}
    found = evaluate(capsys, run.folder, *words(analysis))
    assert found["stimuli"] == {"left": 2, "right": 2, "rest": 2}
    assert found["overall"]["Pz"] == pytest.approx({"amplitude_uv": 9, "latency_ms": 330}, rel=0.03)
    assert "assumption, not a finding" in (tmp_path / "b/report.html").read_text()


def test_it_runs_on_a_headband_with_none_of_the_papers_channels(shared, capsys, caplog):
    line = ["eeg.labels=2:target", "analysis.each_file=run", "report=false"]
    found = evaluate(capsys, shared / "data/p300_muse", *line)
    assert (found["channels"], found["runs"], found["stimuli"]) == (["TP9", "TP10"], 3, {"2": 98})
    assert found["synthetic"] is False and 0 < found["latency_ms"]["two_way"]["run"]["p"] <= 1
    assert 2 < found["overall"]["TP9"]["amplitude_uv"] < 10
    assert "measured at TP9, TP10" in caplog.text
