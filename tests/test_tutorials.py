"""Follows each tutorial as a reader would: saves the files that it shows, and runs its commands."""

import re
import shlex
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from tests.support.cyton import Cyton
from tests.support.runs import summary_in, twin_process
from twin.cli.main import main

TUTORIALS = Path(__file__).parent.parent / "docs" / "tutorials"
# Fewer and shorter trials, where the command does not say.
BRIEF = {"trials": 1, "calibration.trials": 12, "task.baseline": 0, "report": "false"}


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)


def commands(name):
    page = (TUTORIALS / f"{name}.md").read_text(encoding="utf-8")
    for language, text in re.findall(r"^```(\w+)\n(.*?)^```", page, re.M | re.S):
        if language == "sh":
            yield from map(shlex.split, text.splitlines())
        elif language != "text":
            Path(re.match(r"# (\S+)\n", text)[1]).write_text(text, encoding="utf-8")


def with_defaults(words, settings):
    given = {word.partition("=")[0] for word in words}
    return [*words, *(f"{key}={value}" for key, value in settings.items() if key not in given)]


def follow(name):
    for program, *words in commands(name):
        if program == "python":
            subprocess.run([sys.executable, *words], check=True)
            continue
        words = [word.replace("trials=20", "trials=2") for word in words]
        brief = BRIEF if words[0] in ("run", "sweep") else {}
        assert main(with_defaults(words, brief)) == 0, words


def test_every_tutorial_is_followed_here():
    source = Path(__file__).read_text(encoding="utf-8")
    assert all(f'("{page.stem}")' in source for page in TUTORIALS.iterdir())


def test_a_first_run():
    follow("first-run")
    assert summary_in(Path("runs/first"))["status"] == "completed" and Path("first.png").exists()


def test_from_a_recording_to_advice():
    follow("advice")
    assert "extends: pick_place" in Path("advice/scenario.yaml").read_text(encoding="utf-8")


def test_a_controller_and_a_regression_test_that_can_fail():
    pytest.importorskip("distributed")
    follow("controller")
    assert summary_in(Path("runs/eager"))["metrics"]["task_success"] == 1
    controller = Path("eager.py")
    controller.write_text(controller.read_text().replace("seen[choice]", 'seen["left"]'))
    broken = [sys.executable, "-m", "pytest", "test_eager.py"]
    assert subprocess.run(broken, check=False).returncode == pytest.ExitCode.TESTS_FAILED


def test_a_task_and_a_robot():
    follow("task-and-robot")
    with_oracle = [summary_in(run) for run in Path("runs").iterdir()]
    with_oracle = [each for each in with_oracle if each["decoder"] == "oracle"]
    assert [each["metrics"]["task_success"] for each in with_oracle] == [1, 1]


@pytest.mark.realtime
def test_a_live_trial_against_emulators():
    """A simulated person does the touch-off, and --yes stands in for the console's operator."""
    rng = np.random.default_rng(0)
    hurried = "console=false --yes calibration.trials=0 trials=1 task.baseline=0 task.pause=0,0"
    hurried += " task.cross=0.1 task.cue=1 task.time_limit=1 report=false"
    patient = "safety.max_lateness=20 safety.eeg_timeout=10"
    with (
        closing(Cyton(lambda _: rng.normal(0, 10, 8))) as cyton,
        twin_process("emulate", "ax18a", "table.markers=aruco") as emulator,
    ):
        try:
            devices = [emulator.stdout.readline().strip() for _ in range(2)]
            assert [word.split(".")[0] for word in devices] == ["robot", "camera"]
            for _, *words in commands("live-trial"):
                # The tutorial's own addresses must never be opened.
                mine = [*devices, f"eeg.port={cyton.port}"] if "real" in words else []
                mine += patient.split() if words[0] in ("run", "doctor") else []
                mine += hurried.split() if words[0] == "run" else []
                words = ["sim" if words[0] == "touch-off" and w == "real" else w for w in words]
                keys = {word.partition("=")[0] for word in mine}
                kept = [word for word in words if word.partition("=")[0] not in keys]
                assert main([*kept, *mine]) == 0, words
                if words[0] == "touch-off":  # The emulator's sheet lies in the same place.
                    table = Path("table.yaml")
                    table.write_text(table.read_text().replace("backend: sim", "backend: real"))
        finally:
            emulator.terminate()
    summary = summary_in(Path("runs/P01"))
    assert (summary["participant"], summary["eeg"]["board"]) == ("P01", "cyton")
    assert Path("sheet.pdf").exists() and Path("P01_raw.fif").exists()
