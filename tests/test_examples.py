"""Runs every file in examples/, at a small size."""

import importlib
import sys
from pathlib import Path

import pytest

import twin
from tests.support.runs import HURRIED, SMALL
from twin.runs.stored import StoredRun

EXAMPLES = Path(__file__).parent.parent / "examples"
QUICK = SMALL | {"task.cue": 2.5, "task.pause": "0,0", "task.cross": 0.5}


@pytest.fixture
def example(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(EXAMPLES)
    monkeypatch.chdir(tmp_path)
    yield importlib.import_module
    for path in EXAMPLES.glob("*.py"):
        sys.modules.pop(path.stem, None)


def test_every_example_is_run_here_and_named_in_the_docs():
    tests = Path(__file__).read_text(encoding="utf-8")
    docs = (EXAMPLES.parent / "docs" / "controllers.md").read_text(encoding="utf-8")
    for path in EXAMPLES.glob("*.*"):
        assert f'"{path.stem}' in tests
        assert path.name in docs


def test_own_decoder(example):
    result = example("own_decoder").main(trials=1, **QUICK)
    assert (result.status, result.summary["decoder"]) == ("completed", "own_decoder:make")
    assert result.trials[0]["executed"]


@pytest.mark.realtime
def test_own_driver_keeps_every_promise(example):
    assert len(example("own_driver").main()) == 11


def test_own_network(example):
    pytest.importorskip("torch")
    result = example("own_network").main(trials=1, **QUICK, **{"decoder.epochs": 3})
    assert (result.status, result.summary["decoder"]) == ("completed", "own_network:BandPowerNet")


def test_own_controller_leans_towards_the_likely_goal_and_then_carries_the_disk(example):
    hurried = HURRIED | {"task.cue": 2, "report": False}
    result = example("own_controller").main(decoder="oracle", trials=3, **hurried)
    assert {trial["intended"] for trial in result.trials} == {"left", "right", "rest"}
    assert result.metrics["task_success"] == 1
    run = StoredRun(result.folder)
    robot, leans = run.series("robot"), {}
    for decision in run.entries("decision"):
        before = robot.times <= decision["time"]
        leans[decision["choice"]] = robot.columns("tool")[before][-1]
    assert leans["left"][2] < 0.15 and leans["right"][2] < 0.15 < leans["rest"][2]


def test_own_scenario(tmp_path):
    small = {"decoder": "oracle", "trials": 2, "report": False, "out": tmp_path / "run"}
    result = twin.run_scenario(EXAMPLES / "own_scenario.yaml", **small)
    assert result.exit_status == 0
    assert result.metrics["task_success"] == 1


def test_own_task_serves_each_cup_upright(tmp_path):
    source = (path := EXAMPLES / "own_task.py").read_text(encoding="utf-8")
    assert len(source.splitlines()) <= 80 and "from twin" not in source
    small = {"decoder": "oracle", "trials": 3, "report": False, "out": tmp_path / "run"}
    result = twin.run_scenario(path, **small, **HURRIED)
    assert {trial["intended"] for trial in result.trials} == {"left", "right", "feet"}
    assert result.metrics["task_success"] == 1 and result.metrics["tilt_degrees"] < 3


def test_regression_test(example, tmp_path):
    example("test_regression").test_the_arm_places_the_disk_precisely(tmp_path)


def test_a_policy_is_trained_on_the_surrogate_and_run_on_eeg(example, capsys):
    pytest.importorskip("stable_baselines3")
    small = {key: value for key, value in QUICK.items() if key != "report"}
    share = example("train_policy").main(steps=64, trials=2, fitting=12, **small)
    assert f"on the surrogate, {share:.0%} on synthetic EEG" in capsys.readouterr().out
