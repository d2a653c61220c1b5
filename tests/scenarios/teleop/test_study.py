"""The multi-day study and pre-training, at tiny sizes."""

import csv
import json
from dataclasses import replace

import mne
import numpy as np
import pytest

pytest.importorskip("torch")

from scenarios.teleop.study.design import pairs
from scenarios.teleop.study.methods import METHODS, RecentredRiemann, first_minutes, minutes_held
from scenarios.teleop.study.recorded import recorded_people
from scenarios.teleop.study.scoring import balanced_accuracy, confusion
from scenarios.teleop.study.virtual import Visit
from tests.support.decoding import TWO, imagery
from twin import run_scenario
from twin.cli.main import main
from twin.decoding.models.atcnet.decoder import ATCNetDecoder
from twin.decoding.storage import load_decoder
from twin.settings.decoding import RiemannSettings
from twin.settings.eeg import EEGSettings
from twin.settings.loading import load_settings

DAYS, PRETRAIN = (["evaluate", "--analysis", name] for name in ("days", "pretrain"))
QUICK = ["decoder.epochs=1", "decoder.window=0.5"]
TINY = [*QUICK, "eeg.sfreq=64", "eeg.channels=C3,Cz,C4", "analysis.pretraining_runs=1"]


def write(path, recording):
    path.parent.mkdir(parents=True, exist_ok=True)
    info = mne.create_info(list(recording.channels), recording.sfreq, "eeg")
    raw = mne.io.RawArray(recording.data * 1e-6, info, verbose="error")
    spans = np.array([(e.onset, e.duration) for e in recording.events]) / recording.sfreq
    raw.set_annotations(mne.Annotations(*spans.T, [e.label for e in recording.events]))
    raw.save(path, verbose="error")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("recordings")
    for seed, name in enumerate(("day2/a", "day10/a", "day10/b")):
        write(root / "=<i>Ann" / f"{name}_raw.fif", imagery(seed, cues=TWO * 3, seconds=2))
    return root


def test_the_study_runs_on_a_folder_and_trains_on_no_test_run(
    folder, tmp_path, monkeypatch, capsys
):
    fit, trained_on = ATCNetDecoder.fit, []

    def watched(self, recordings, classes):
        trained_on.append([round(float(each.data[0, 9]), 2) for each in recordings])
        fit(self, recordings, classes)

    monkeypatch.setattr(ATCNetDecoder, "fit", watched)
    line = [*DAYS, str(folder), *QUICK, "analysis.minutes=0.2", f"out={tmp_path}"]
    assert main(line) == 0
    assert "Warning" not in capsys.readouterr().err
    first, calibration = (imagery(s, cues=TWO * 3, seconds=2).data[0, 9].round(2) for s in (0, 1))
    assert trained_on == [[first], [calibration], [calibration]]
    facts = json.loads((tmp_path / "summary.json").read_text())
    assert [row["method"] for row in facts["methods"]] == list(METHODS)
    assert facts["methods"][-1]["people"]["=<i>Ann"]["day10"] > 0.8
    rows = list(csv.DictReader((tmp_path / "results.csv").read_text().splitlines()))
    assert {(row["person"], row["synthetic"]) for row in rows} == {("'=<i>Ann", "False")}
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Real EEG" in page
    assert "<i>Ann" not in page
    assert len(list(tmp_path.iterdir())) == 3
    assert main(line) == 2


def test_the_study_runs_on_virtual_subjects(tmp_path, capsys):
    sizes = ["analysis.days=1", "analysis.test_runs=2", "analysis.minutes=2.1"]
    line = [*DAYS, *TINY, *sizes, "analysis.people=good", "report=false", f"out={tmp_path}"]
    assert main([*line, "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert facts["synthetic"]
    assert [row["n_windows"] for row in facts["runs"]] == [108] * 12
    assert 0 < facts["runs"][0]["fatigue"] < facts["runs"][1]["fatigue"]


def test_a_run_fine_tunes_what_was_pre_trained(tmp_path):
    assert main([*PRETRAIN, *TINY, f"out={tmp_path / 'base'}"]) == 0
    keys = {"decoder.pretrained": tmp_path / "base", "decoder.epochs": 1, "calibration.trials": 8}
    keys |= {"task.cue": 2, "task.pause": 0, "out": tmp_path / "run"}
    run_scenario("teleop", decoder="atcnet", trials=1, report=False, **keys)
    (base, synthetic), (tuned, _) = (load_decoder(tmp_path / name) for name in ("base", "run"))
    assert synthetic
    for key, frozen in (("attention.merge.weight", True), ("convolution.spatial", False)):
        assert np.array_equal(*(d.state()[f"network.{key}"] for d in (base, tuned))) == frozen


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["{folder}/absent"], "is no folder"),
        (["{folder}/=<i>Ann"], "0 day folder"),
        (["{folder}", "analysis.minutes=5"], "analysis.minutes=0.1,0.2"),
        (["{folder}", "analysis.minutes=0.07"], "1 trial(s) of 'left'"),
        (["{folder}", "analysis.days=2"], "for virtual subjects"),
        (["analysis.people=god"], "Did you mean 'good'"),
        (["analysis.people=1,1"], "twice"),
        (["analysis.minutes=0.2"], "at least"),
        (["subject=poor"], "analysis.people"),
        (["decoder=riemann"], "ATCNet"),
    ],
)
def test_bad_input_is_refused_before_any_training(words, message, folder, tmp_path, capsys):
    line = [*DAYS, *(word.format(folder=folder) for word in words), f"out={tmp_path / 'out'}"]
    assert main(line) == 2
    assert message in " ".join(capsys.readouterr().err.split())
    assert not (tmp_path / "out").exists()


def test_bids_is_read_and_a_lone_file_is_split_between_trials(tmp_path):
    (tmp_path / "derivatives").mkdir()
    for day in (1, 2):
        write(tmp_path / f"sub-01/ses-{day}/eeg/sub-01_ses-{day}_eeg.fif", imagery(day, trials=6))
    (person,) = recorded_people(tmp_path, EEGSettings())
    (day,) = person.new_days()
    assert [len(runs[0].events) for runs in (day.calibration, day.test)] == [4, 2]
    assert minutes_held([person]) == (0.133, 0.267)
    joined = np.hstack([day.calibration[0].data, day.test[0].data])
    assert np.allclose(joined, imagery(2, trials=6).data, atol=1e-3)


def test_a_virtual_run_follows_the_protocol_and_days_differ():
    settings = load_settings({"eeg.sfreq": 64, "eeg.channels": "C3,C4"})
    one, again, other = (Visit(settings, "good", day).record(1)[0] for day in (1, 1, 2))
    labels = [event.label for event in one.events]
    assert labels[::2] == ["rest"] * 9
    assert sorted(labels[1::2]) == sorted(["left", "right", "feet"] * 3)
    assert np.array_equal(one.data, again.data)
    assert not np.allclose(one.data, other.data)


def test_recentring_undoes_a_change_of_gain_without_labels():
    def next_day(recording):
        return replace(recording, data=recording.data * np.array([4, 1, 1, 1, 1, 1])[:, None])

    decoder = RecentredRiemann(RiemannSettings(window=2, hop=0.5, recentre=False))
    decoder.fit([imagery(0)], TWO)
    test, calibration = next_day(imagery(1, trials=8)), next_day(imagery(2))
    assert balanced_accuracy(confusion(decoder, test, 256)) < 0.7
    unlabelled = tuple(replace(event, label="left") for event in calibration.events)
    decoder.recentre([replace(calibration, events=unlabelled)])
    assert balanced_accuracy(confusion(decoder, test, 256)) > 0.9


def test_minutes_count_cues_across_runs():
    runs, held = first_minutes([imagery(seed, trials=6) for seed in range(3)], TWO, 0.6)
    assert [len(run.events) for run in runs] == [6, 3]
    assert held == pytest.approx(0.6)


def test_a_common_class_counts_no_more_than_a_rare_one():
    assert balanced_accuracy(np.array([[90, 0, 0], [10, 0, 0], [0, 0, 0]])) == 0.5


def test_nobody_is_pre_trained_alone_who_need_not_be():
    assert [pairs("abcde"[:n]) for n in (1, 3, 4)] == [
        [["a"]],
        [["a", "b", "c"]],
        [["a", "b"], ["c", "d"]],
    ]
