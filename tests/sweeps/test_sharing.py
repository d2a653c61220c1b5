"""Runs that share a calibration give what single runs give."""

import sys
from contextlib import closing
from dataclasses import replace

import pytest

from tests.pins.pins import PINS
from tests.support.runs import HURRIED, SMALL, settings_for
from twin import registry
from twin.cli.main import main
from twin.environment import TwinEnv
from twin.runs.calibration import record_calibration
from twin.runs.runner import Runner
from twin.settings.model import Settings
from twin.sweeps import cluster, work
from twin.sweeps.plan import AFTER_CALIBRATION, by_calibration, parse_axes, plan

BRIEF = {"trials": 1, "calibration.trials": 12, "task.baseline": 0}
OF_SCENARIO = {
    "pick_place": {"decoder": "pooled", "trials": 2},
    "process_control": {"task.commands": 2},
    "teleop": {"task.cue": 3, "calibration.trials": 10},
    "center_out": {"calibration.trials": 28},
    "anticipation": {"calibration.trials": 18},
    "pursuit": {"task.duration": 2},
    "select": {"calibration.trials": 14, "task.objects": 2},
}


def brief(scenario):
    settings = PINS[f"{scenario}-default"] | BRIEF | OF_SCENARIO.get(scenario, {})
    if scenario == "center_out":
        del settings["task.baseline"]
    return {key: str(value) for key, value in settings.items() if key != "decision"}


def timeless(summary):
    """Without what the computer's own speed decides."""
    metrics = {k: v for k, v in summary["metrics"].items() if k not in ("ctd_ms", "tta75_ms")}
    return summary | {"metrics": metrics, "timing": summary["timing"]["sim_seconds"]}


def assert_shared_as_single(common, monkeypatch):
    first, second = plan(common, parse_axes(["decision=evidence,vote"]))
    assert by_calibration([first, second]) == [[first, second]]
    calibrated, single = work.calibrate(first), work.run_job(second)
    monkeypatch.delattr(Runner, "calibrate")
    shared = work.run_job(second, calibrated)
    assert single["status"] == "completed"
    assert timeless(shared) == timeless(single)


@pytest.mark.parametrize("scenario", registry.entries("scenario"))
def test_a_shared_calibration_gives_the_single_runs_summary(scenario, monkeypatch):
    assert_shared_as_single(brief(scenario), monkeypatch)


def test_so_does_one_from_a_recording(tmp_path, monkeypatch):
    file = tmp_path / "person_raw.fif"
    assert main(["synth", f"out={file}", "eeg.montage=unicorn8", "trials=30"]) == 0
    common = {"scenario": "pick_place", "eeg.files": str(file), "eeg.mode": "resample"}
    assert_shared_as_single(common | {"trials": "2"}, monkeypatch)


@pytest.mark.parametrize("scenario", registry.entries("scenario"))
def test_calibration_reads_none_of_the_settings_that_may_differ(scenario, monkeypatch):
    settings, readers = settings_for(**brief(scenario)), set()

    def noted(self, name):
        if name in AFTER_CALIBRATION:
            readers.add((sys._getframe(1).f_code.co_qualname, name))
        return object.__getattribute__(self, name)

    monkeypatch.setattr(Settings, "__getattribute__", noted)
    with closing(TwinEnv(settings)) as env:
        env.start(0)
        env.begin_stage(calibrating=True)
        record_calibration(env, 2, lambda *_: None)
    assert not readers
    assert settings.decision and readers


@pytest.mark.parametrize(
    ("over", "common", "sizes"),
    [
        (["seed=0,1", "decision=vote,evidence", "trials=1,2"], {}, [4, 4]),
        (["controller=default,lab:Mine", "subject=0,1"], {}, [2, 2]),
        (["task.cue=3,4"], {}, [1, 1]),
        (["decoder.window=2,3"], {}, [1, 1]),
        (["robot=ax18a,kuka_iiwa7"], {}, [1, 1]),
        (["trials=1,2"], {"camera.noise": "2"}, [1, 1]),
        (["trials=1,2"], {"decoder": "oracle"}, [1, 1]),
        (["trials=1,2"], {"decoder": "lab:Mine"}, [1, 1]),
        (["trials=1,2"], {"calibration.trials": "0"}, [1, 1]),
    ],
)
def test_only_runs_that_differ_after_calibration_share_it(over, common, sizes):
    jobs = plan({"scenario": "pick_place", **common}, parse_axes(over))
    assert list(map(len, by_calibration(jobs))) == sizes


def test_a_calibration_that_fails_leaves_each_run_to_give_the_reason():
    [job] = plan({"scenario": "pick_place", **SMALL}, parse_axes(["trials=1"]))
    job = replace(job, values=job.values | {"subject": job.values["subject"] | {"name": "nobody"}})
    assert work.calibrate(job) is None
    assert "Unknown subject" in work.run_job(job, None)["stop_reason"]


def test_a_cluster_calibrates_once_for_each_group(monkeypatch):
    from distributed import Client

    seeds, calibrate = [], Runner.calibrate

    def noted(runner):
        seeds.append(runner.settings.seed)
        calibrate(runner)

    monkeypatch.setattr(Runner, "calibrate", noted)
    quick = SMALL | HURRIED | {"decoder": "mdm", "trials": 1, "task.time_limit": 0.2}
    jobs = plan({"scenario": "pick_place", **quick}, parse_axes(["seed=0,1", "decision.queue=1,2"]))
    local = {"dashboard_address": None, "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"}}
    local |= {"host": "127.0.0.1", "worker_dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with Client(processes=False, n_workers=1, threads_per_worker=1, **local) as client:
        statuses = [outcome["status"] for _, outcome in cluster.outcomes(client, jobs[:3])]
    assert statuses == ["completed"] * 3 and sorted(seeds) == [0, 1]
