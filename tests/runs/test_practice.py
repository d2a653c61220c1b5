"""Practice and breaks, with an operator who needs no pages and no wall clock."""

import numpy as np
import pytest

from tests.support.runs import HURRIED, SMALL, settings_for, summary_in
from twin import launch
from twin.cli.main import main
from twin.runs.operator import Operator
from twin.runs.replay import stage_recording
from twin.runs.stored import StoredRun

QUICK = SMALL | {"trials": 3, "task.pause": "0,0", "task.cross": 1, "task.cue": 2}
IDLE = {"controller": "tests.runs.test_runner:Idle"}
STREAM = SMALL | {"trials": 2, "task.pause": 0.5, "task.cue": 3}
CASES = {
    "pick_place": QUICK | IDLE,
    "process_control": QUICK | {"trials": 1, "task.commands": 5},
    "teleop": STREAM | {"calibration.trials": 16, "stage": "uncued"},
    "select": SMALL | IDLE | {"paradigm": "p300", "task.objects": 2, "task.rounds": 3, "trials": 1},
}


class Coach(Operator):
    """Pauses before every trial, for longer and for less than an observation holds, in turn."""

    def __init__(self, practice=2):
        self.practice, self.mid_trial, self.pauses = practice, 0, 0

    def greet(self, runner):
        self.runner = runner

    def practice_trials(self, calibrating):
        return self.practice

    def interlude(self, mid_trial=False):
        while self.runner.practice:
            self.runner.practise()
        self.mid_trial += mid_trial
        self.pauses += 1
        for _ in range(60 if self.pauses % 2 else 10):
            self.runner.idle()

    def conduct(self, runner):
        runner.calibrate()
        runner.accept_decoder()
        with runner.testing():
            runner.arm()
            while runner.trials_left:
                self.interlude()
                runner.run_trial()
        self.scene = runner.task.scene.state()


def choices(run):
    return [entry["choice"] for entry in run.entries("decision")]


@pytest.mark.parametrize("scenario", CASES)
def test_practice_neither_trains_nor_scores_and_the_run_replays(scenario, tmp_path):
    settings = settings_for(scenario, out=str(tmp_path / "run"), **CASES[scenario])
    assert launch.run(settings, coach := Coach()).status == "completed"
    run = StoredRun(tmp_path / "run")
    stages = run.entries("stage")
    assert [each["stage"] for each in stages] == ["practice", "calibration", "practice", "test"]
    assert coach.mid_trial == (4 if scenario == "process_control" else 0)

    practised = {entry["cue"] for entry in run.entries("cue", "practice")}
    assert practised & {*run.classes, "imagine"} - {"rest"}
    assert not any(run.entries(event, "practice") for event in ("labelled", "decision", "trial"))
    assert len(stage_recording(run, "calibration")[0].events) == settings.calibration.trials
    assert len(run.summary["trials"]) == settings.trials
    if scenario == "teleop":  # The course begins at its start.
        robot = run.series("robot")
        assert np.ptp(robot.columns("pose")[robot.times < stages[-1]["time"]], axis=0).max() < 0.03

    assert main(["replay", str(run.folder), f"out={tmp_path / 'again'}", "report=false"]) == 0
    again = StoredRun(tmp_path / "again")
    decoded = [[t["decoded"] for t in summary_in(each.folder)["trials"]] for each in (run, again)]
    assert decoded[0] == decoded[1] and choices(again) == choices(run) != []
    # A replay ends with the last cue, and the run itself a little later.
    ours, theirs = (each.series("probabilities").values for each in (run, again))
    assert np.abs(ours - theirs[-1]).max(axis=1).min() < 1e-5


def test_practice_changes_no_cue_and_no_layout(tmp_path):
    def drawn(practice):
        values = SMALL | HURRIED | IDLE | {"trials": 4, "decoder.window": 0.4}
        result = launch.run(
            settings_for(out=str(tmp_path / f"{practice}"), **values), coach := Coach(practice)
        )
        return [event.label for event in StoredRun(result.folder).events], coach.scene[
            "red"
        ].tolist()

    assert drawn(2) == drawn(0)
