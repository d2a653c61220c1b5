"""What makes a command quick changes nothing that it writes."""

import json
import subprocess
import sys

import numpy as np
import pytest

import twin
from tests.support.runs import SMALL, words
from twin.cli.main import main
from twin.reports import ahead, run_report
from twin.reports.reuse import reusable, reusing
from twin.runs import calibration
from twin.runs.stored import StoredRun

HEAVY = {"scipy.signal", "scipy.stats", "mne", "sklearn", "pyriemann", "matplotlib", "torch"}
COMMAND = """
import json, sys
from twin import system
from twin.cli.main import main
system.usable_cores = lambda: 2
assert main(["run", "scenario=pick_place", *sys.argv[1:]]) == 0
print(json.dumps(list(sys.modules)))
"""


def modules_after(*settings):
    command = [sys.executable, "-c", COMMAND, *settings]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return set(json.loads(done.stdout.splitlines()[-1]))


def test_a_regression_test_loads_no_heavy_library(tmp_path):
    loaded = modules_after("decoder=oracle", "trials=1", "report=false", f"out={tmp_path}")
    assert not loaded & {*HEAVY, "scipy.linalg", "scipy.special", "scipy.optimize"}


def test_a_report_from_the_second_core_is_the_usual_one(tmp_path):
    # The long baseline fills the report's EEG before the trials, as a default calibration does.
    settings = SMALL | {"report": True, "trials": 2, "task.baseline": 530, "eeg.sfreq": 100}
    assert not modules_after(*words(settings), f"out={tmp_path}") & HEAVY
    early = (tmp_path / "report.html").read_text(encoding="utf-8")
    usual = run_report.write_run_report(tmp_path)[0].read_text(encoding="utf-8")
    # The summary is written once more after the report, with the time that all of it took.
    timeless = [page.partition("Metrics and timing")[0] for page in (early, usual)]
    assert timeless[0].count("data:image/png") >= 5 and timeless[0] == timeless[1]


def test_the_report_is_written_here_if_the_other_process_fails(tmp_path, monkeypatch):
    class Killed(ahead.ReportAhead):
        def begin_stage(self, *arguments):
            super().begin_stage(*arguments)
            self._worker.process.kill()

    monkeypatch.setattr(ahead, "is_worthwhile", lambda settings: True)
    monkeypatch.setattr(ahead, "ReportAhead", Killed)
    quick = ["decoder=oracle", "trials=1", "eeg.channels=C3,C4"]
    assert main(["run", "scenario=pick_place", *quick, f"out={tmp_path}"]) == 0
    assert (tmp_path / "report.html").is_file()


def test_a_figure_is_reused_only_for_equal_data_and_only_on_request():
    calls.clear()
    with reusing():
        assert [total(np.arange(n)) for n in (3, 3, 4)] == [3, 3, 6]
    assert total(np.arange(3)) == 3 and calls == [3, 4, 3]


calls = []


@reusable
def total(values):
    calls.append(len(values))
    return values.sum()


@pytest.mark.parametrize(
    "settings",
    [
        {"scenario": "pick_place", "subject": "poor", "eeg.sfreq": 127},
        {"scenario": "process_control", "task.commands": 1},
    ],
    ids=lambda settings: settings["scenario"],
)
def test_waiting_through_calibration_records_what_stepping_does(settings, tmp_path, monkeypatch):
    def recorded(name):
        twin.run_scenario(**SMALL | settings, trials=1, out=tmp_path / name)
        return StoredRun(tmp_path / name)

    with monkeypatch.context() as patch:
        patch.setattr(calibration, "_is_uneventful", lambda env: False)
        plain = recorded("plain")
    waits, wait = [], calibration.TwinEnv.wait
    monkeypatch.setattr(calibration.TwinEnv, "wait", lambda *a: waits.append(1) or wait(*a))
    quick = recorded("quick")
    assert waits and quick.log == plain.log
    files = [(run.folder / "recording.xdf").read_bytes() for run in (quick, plain)]
    assert files[0] == files[1]
