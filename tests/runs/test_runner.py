import csv
import errno
import json
import re

import numpy as np
import pytest
import pyxdf

import twin
from tests.support.runs import HURRIED, SMALL, decisions, settings_for, summary_in, words
from twin.cli.main import main
from twin.eeg.readers import read_recording
from twin.launch import run
from twin.runs.operator import Operator
from twin.runs.stored import StoredRun
from twin.runs.watchers import Watcher
from twin.saving import csv_text

ORACLE = ["run", "scenario=pick_place", "decoder=oracle", "report=false", *words(HURRIED)]


class Idle(twin.Controller):
    def act(self, observation, belief):
        return np.zeros(4)


class Broken(twin.Controller):
    def act(self, observation, belief):
        return np.array([0, 0, 1, 0]) if observation["time"] < 0.3 else 1 / 0


class Nervous(twin.Controller):
    """Leaves the arm away from home, so that each reset takes EEG that the agent never sees."""

    def act(self, observation, belief):
        return np.array([0.2, -0.2, 0, 0])


def quick(out, **more):
    settings = {**SMALL, "trials": 6, "controller": f"{__name__}:Idle", "out": out} | more
    return twin.run_scenario("pick_place", **settings)


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return quick(tmp_path_factory.mktemp("first"), report=True)


def test_the_folder_keeps_the_contract(first):
    assert {path.name for path in first.folder.iterdir()} == {
        "summary.json", "settings.yaml", "trials.csv", "recording.xdf", "decoder", "report.html",
    }  # fmt: skip
    summary = summary_in(first.folder)
    assert summary["trials"] == first.trials and summary["metrics"] == first.metrics
    assert (summary["format_version"], summary["status"], summary["stop_reason"]) == (
        1,
        "completed",
        None,
    )
    assert summary["eeg"].items() >= {"source": "synthetic", "synthetic": True}.items()
    assert 0 < summary["timing"]["decode_ms_p50"] <= summary["timing"]["decode_ms_p99"]
    with (first.folder / "trials.csv").open() as file:
        assert [(row["intended"], row["decoded"]) for row in csv.DictReader(file)] == decisions(
            first
        )
    page = (first.folder / "report.html").read_text()
    assert "Synthetic EEG" in page and page.count("<img") >= 6
    assert not re.search(r'(src|href)="(?!data:)', page)


def test_the_recording_is_on_one_clock_and_reads_as_any_other(first):
    streams = {s["info"]["type"][0]: s for s in pyxdf.load_xdf(first.folder / "recording.xdf")[0]}
    ends = [
        streams[kind]["time_stamps"][-1]
        for kind in ("EEG", "twin-robot", "twin-actions", "twin-probabilities")
    ]
    assert np.ptp(ends) < 0.3
    recording = read_recording(first.folder / "recording.xdf", settings_for().eeg)
    stored = StoredRun(first.folder).eeg
    assert recording.synthetic
    assert [(e.label, e.onset) for e in recording.events] == [
        (e.label, e.onset) for e in stored.events
    ]


def test_the_stored_settings_repeat_the_run_and_another_seed_does_not(first, tmp_path):
    again = twin.run_scenario(first.folder / "settings.yaml", out=tmp_path / "a", report=False)
    assert again.trials == first.trials
    assert (again.folder / "recording.xdf").read_bytes() == (
        first.folder / "recording.xdf"
    ).read_bytes()
    other = quick(tmp_path / "b", seed=1, decoder={"load": str(first.folder)})
    assert decisions(other) != decisions(first)
    assert not StoredRun(other.folder).entries("labelled", "calibration")


def test_calibration_ends_before_the_first_test_sample(first):
    stored = StoredRun(first.folder)
    last = stored.entries("labelled", "calibration")[-1]
    assert last["sample"] + last["duration"] <= stored.entries("stage", "test")[0]["sample"]


def last_probabilities(folder):
    """The decoder's output at the end of each cue."""
    stored = StoredRun(folder)
    series = stored.series("probabilities")
    ends = [entry["time"] for entry in stored.entries("labelled", "test")]
    return series.values[np.searchsorted(series.times, ends, "right") - 1]


def test_replay_repeats_the_decoder_exactly_also_across_gaps(first, tmp_path):
    settings = {"controller": f"{__name__}:Nervous", "task.time_limit": 3, "trials": 3}
    gappy = quick(tmp_path / "gappy", decoder={"load": str(first.folder)}, **settings)
    assert StoredRun(gappy.folder).entries("gap")
    for original in (first, gappy):
        out = tmp_path / f"again-{original.folder.name}"
        assert main(["replay", str(original.folder), f"out={out}", "report=false"]) == 0
        assert summary_in(out)["trials"] == original.trials
        assert last_probabilities(out) == pytest.approx(
            last_probabilities(original.folder), abs=1e-6
        )


def test_replay_fits_another_decoder_on_the_same_eeg(first, tmp_path):
    assert (
        main(["replay", str(first.folder), "decoder=mdm", f"out={tmp_path}", "report=false"]) == 0
    )
    summary = summary_in(tmp_path)
    assert summary["decoder"] == "mdm" and summary["eeg"]["synthetic"]
    assert [t["intended"] for t in summary["trials"]] == [t["intended"] for t in first.trials]
    replayed = StoredRun(tmp_path).eeg.data
    assert np.array_equal(replayed, StoredRun(first.folder).eeg.data[:, : replayed.shape[1]])


def test_a_finished_run_is_never_overwritten(first):
    before = (first.folder / "summary.json").read_bytes()
    with pytest.raises(twin.TwinError, match="never overwritten"):
        quick(first.folder)
    assert (first.folder / "summary.json").read_bytes() == before


def test_a_blank_subject_is_at_chance(tmp_path):
    result = quick(
        tmp_path, subject="blank", trials=60, **{"calibration.trials": 30, "task.cross": 0}
    )
    assert 12 <= result.metrics["accuracy"] * 60 <= 29  # The middle 98% of guessing.


def test_a_synthetic_decoder_on_a_person_warns(first, shared, tmp_path):
    eeg = {
        "files": str(shared / "data/eegmmidb/S001/S001R04.edf"),
        "labels": "T0:rest,T1:left,T2:right",
    }
    result = quick(tmp_path, decoder={"load": str(first.folder)}, eeg=eeg, trials=1)
    assert "trained on synthetic EEG" in result.summary["warnings"][0]


@pytest.mark.parametrize(
    ("setting", "status", "message"),
    [
        ("expect.min.task_success=1", 0, ""),
        ("expect.max.accuracy=0.5", 1, "accuracy is 1, against expect.max of 0.5"),
        ("faults.eeg_lost_at=1.5", 3, "EEG is stale"),
        ("faults.robot_lost_at=1.5", 3, "stopped answering"),
        (f"controller={__name__}:Broken", 3, "ZeroDivisionError in"),
    ],
)
def test_exit_statuses(setting, status, message, tmp_path, capsys):
    assert main([*ORACLE, "trials=1", f"out={tmp_path}", setting]) == status
    printed = capsys.readouterr()
    assert (
        message in printed.err and "Traceback" not in printed.err and "task_success" in printed.out
    )
    summary = summary_in(tmp_path)
    assert (summary["status"] == "stopped") == (status == 3)
    assert status != 3 or message in StoredRun(tmp_path).entries("stop")[0]["reason"]


class FillingDisk(Watcher):
    def observed(self, runner, observation, info):
        if observation["time"] == 2:
            self.file, runner.recorder._xdf._file = runner.recorder._xdf._file, self

    def write(self, data):
        self.file.write(data[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    def __getattr__(self, name):
        return getattr(self.file, name)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.file.close()


def test_a_full_disk_stops_the_run_and_leaves_it_readable(tmp_path, caplog):
    result = run(settings_for(decoder="oracle", out=tmp_path), Operator(), [FillingDisk()])
    assert result.exit_status == 3 and "No space left" in summary_in(tmp_path)["stop_reason"]
    assert result.summary["timing"]["sim_seconds"] <= 2.5
    assert StoredRun(tmp_path).eeg.data.shape[1] >= 1.5 * 250


def test_users_text_stays_text(first, tmp_path):
    assert csv_text([{"a": "=1+1", "b": -2, "c": 'x,"y"'}]) == 'a,b,c\n\'=1+1,-2,"x,""y"""\n'
    summary = summary_in(first.folder) | {"stop_reason": "<script>alert(1)</script>"}
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    (tmp_path / "recording.xdf").write_bytes((first.folder / "recording.xdf").read_bytes())
    assert main(["report", str(tmp_path)]) == 0
    assert "<script>" not in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("summary", "message"),
    [(None, "not a run's folder"), ("{", "damaged"), ('{"format_version": 9}', "Update twin")],
)
def test_a_folder_that_is_no_run_is_named(summary, message, tmp_path, capsys):
    if summary:
        (tmp_path / "summary.json").write_text(summary)
    assert main(["report", str(tmp_path)]) == main(["replay", str(tmp_path)]) == 2
    assert capsys.readouterr().err.count(message) == 2
