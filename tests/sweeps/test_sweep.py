import csv
import os
import signal
import time
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import twin
from tests.support.runs import HURRIED, SMALL, twin_process, words
from twin.cli.main import main
from twin.sweeps import analysis
from twin.sweeps.plan import Job, parse_axes, plan
from twin.sweeps.report import write_report
from twin.sweeps.store import Store

IDLE = "tests.runs.test_runner:Idle"
TINY = HURRIED | {"decoder": "oracle", "trials": 1, "eeg.montage": "unicorn8"}


class Assassin(twin.Controller):
    """Kills the worker that first meets seed 40, and notes every run that starts."""

    def __init__(self, model, settings):
        super().__init__(model, settings)
        notes = Path(os.environ["SWEEP_TEST_NOTES"])
        with (notes / "started").open("a") as started:
            print(settings.seed, file=started)
        if settings.seed == 40 and not (notes / "killed").exists():
            (notes / "killed").touch()
            os.kill(os.getpid(), signal.SIGKILL)

    def act(self, observation, belief):
        return np.zeros(4)


def rows_in(folder):
    with (folder / "results.csv").open() as file:
        return list(csv.DictReader(file))


def test_100_runs_survive_an_interrupt_and_a_killed_worker(tmp_path):
    out, environment = tmp_path / "sweep", os.environ | {"SWEEP_TEST_NOTES": str(tmp_path)}
    command = ["sweep", "scenario=pick_place", "--over", "seed=0..99", "--workers", 2, f"out={out}"]
    command += words(TINY | {"controller": f"{__name__}:Assassin"})
    with twin_process(*command, env=environment, start_new_session=True) as first:
        while first.poll() is None and len(list(out.glob("runs/*.json"))) < 8:
            time.sleep(0.02)
        os.killpg(first.pid, signal.SIGINT)
        errors = first.communicate(timeout=120)[1]
    assert first.returncode == 130 and "Traceback" not in errors
    finished = {row["seed"] for row in rows_in(out)}
    assert 8 <= len(finished) < 100
    (tmp_path / "started").unlink()
    with twin_process(*command, env=environment) as second:
        errors = second.communicate(timeout=600)[1]
    assert second.returncode == 0, errors
    assert (tmp_path / "killed").exists()
    assert not finished & set((tmp_path / "started").read_text().split())
    assert [(row["seed"], row["status"]) for row in rows_in(out)] == [
        (str(n), "completed") for n in range(100)
    ]


def test_a_labs_scheduler_gives_the_single_runs_results_and_keeps_failures(tmp_path, capsys):
    from distributed import LocalCluster

    common = SMALL | {"controller": IDLE, "trials": 6, "task.cross": 0.5}
    over = ["--over", "seed=3,4", "--over", "decoder=mdm,=absent:Thing"]
    local = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        command = [
            "sweep",
            "scenario=pick_place",
            *over,
            *words(common),
            f"out={tmp_path / 'sweep'}",
        ]
        assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
    good, bad = rows_in(tmp_path / "sweep")[2:]
    single = twin.run_scenario(
        "pick_place", seed=4, decoder="mdm", out=tmp_path / "single", **common
    )
    assert {name: good[name] for name in single.metrics} == {
        k: "" if v is None else str(v) for k, v in single.metrics.items()
    }
    assert (bad["decoder"], bad["status"]) == (
        "'=absent:Thing",
        "failed",
    ) and "Cannot import" in bad["reason"]
    assert "Synthetic EEG" in (tmp_path / "sweep/report.html").read_text()
    assert main([*command, "trials=7"]) == 2
    assert "holds another sweep" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ([], "what to vary"),
        (["--over", "sed=1,2"], "'seed'"),
        (["--over", "seed=9..0"], "backwards"),
        (["--over", "seed=0..99999999999"], "at most"),
        (["--over", "seed=1", "--over", "seed=2"], "twice"),
        (["--over", "backend=sim,real"], "unattended"),
        (["--over", "seed=1,2", "--workers", "none"], "--workers"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(arguments, hint, tmp_path, capsys):
    assert main(["sweep", "scenario=pick_place", f"out={tmp_path / 'out'}", *arguments]) == 2
    assert hint in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_values_ranges_and_lists():
    axes = parse_axes(["subject=good, 1..3,2", "camera.shift=0,0,0;0,0,0.1"])
    assert axes == {"subject": ["good", "1", "2", "3"], "camera.shift": ["0,0,0", "0,0,0.1"]}


def test_comparisons_pair_people_and_average_their_seeds():
    rng, ended = np.random.default_rng(0), []
    ability, noise = rng.uniform(0.3, 0.8, 8), rng.normal(0, 0.02, (8, 3, 4))
    values = ability[:, None, None] + np.array([0, 0.06, 0])[:, None] + noise
    for (person, decoder, seed), value in np.ndenumerate(values):
        point = {"subject": str(person), "decoder": "abc"[decoder], "seed": str(seed)}
        ended.append((Job(point, {}, None), {"status": "completed", "metrics": {"x": value}}))
    better, same, _ = analysis.comparisons(analysis.scores(ended, "x"))
    expected = stats.ttest_rel(values[:, 1].mean(axis=1), values[:, 0].mean(axis=1))
    assert better.pairs == 8 and better.difference[1:] == pytest.approx(
        expected.confidence_interval()
    )
    assert expected.pvalue < better.p_value < 0.01 < 0.05 < same.p_value


def test_the_report_compares_accuracy_apart_from_success(tmp_path):
    jobs = plan({"scenario": "pick_place"}, parse_axes(["preset=paper,default", "subject=0..5"]))
    store = Store(tmp_path, {}, jobs)
    for job in jobs:
        person, better = int(job.point["subject"]), job.point["preset"] == "default"
        metrics = {
            "task_success": 0.5 + 0.1 * person,
            "accuracy": 0.5 + better * (0.2 + person / 100),
        }
        store.add(job, {"status": "completed", "metrics": metrics, "eeg": {"synthetic": True}})
    works, success, accuracy = (each.tables[0].rows for each in write_report(store).chapters[:3])
    assert [row[-1] for row in works] == ["67% (30–90)"] * 2
    assert success[0][-1] == "no clear difference"
    assert (
        accuracy[0][:3] == ["preset=paper", "default", 6]
        and accuracy[0][3].endswith("(+21 to +24)")
        and accuracy[0][-1] == "B is better"
    )
