"""What a run reports when a stop ends it within its first trial."""

from types import SimpleNamespace

import pytest

import twin
from scenarios.teleop.scoring import count_falls
from tests.support.runs import settings_for
from twin.control.base_supervisor import FALLEN
from twin.launch import run
from twin.runs.operator import Operator
from twin.runs.watchers import Watcher
from twin.timing import Phase

QUICK = {"decoder": "oracle", "eeg.montage": "unicorn8", "eeg.sfreq": 100}


class StopDuring(Watcher):
    def __init__(self, phase):
        self.phase, self.steps = phase, 0

    def observed(self, runner, observation, info):
        self.steps += observation["phase"] == self.phase
        if self.steps == 20:
            raise twin.SafetyStop("Stopped by the test.")


@pytest.mark.parametrize(
    ("scenario", "settings", "measured"),
    [
        ("handover", {"task.baseline": 0}, "hand_clearance_mm"),
        ("anticipation", {"task.baseline": 0, "seed": 2}, "hand_clearance_mm"),
        ("center_out", {}, "endpoint_error_cm"),
    ],
)
def test_what_was_measured_before_the_stop_is_kept(tmp_path, scenario, settings, measured):
    chosen = settings_for(scenario, out=tmp_path / "run", report=False, **QUICK | settings)
    result = run(
        chosen, Operator(), [StopDuring(Phase.CUE if scenario == "center_out" else Phase.ACT)]
    )
    assert (result.status, result.trials) == ("stopped", [])
    assert result.metrics["task_success"] is None and result.metrics[measured] > 0


def test_a_run_stopped_in_its_first_step_has_a_report(tmp_path):
    result = twin.run_scenario("teleop", out=tmp_path / "run", faults={"robot_lost_at": 0}, **QUICK)
    assert (result.status, result.metrics["falls"]) == ("stopped", 0)
    assert "Metres walked" in (result.folder / "report.html").read_text()


def test_each_fall_counts_once_when_the_operator_arms_again():
    events = ["unfinished", "abandoned", "abandoned", "trial", "unfinished", "abandoned", "stop"]
    reasons = {"abandoned": FALLEN, "stop": FALLEN}
    log = [{"event": event, "reason": reasons.get(event, "")} for event in events]
    assert count_falls(SimpleNamespace(log=log)) == {"falls": 2}
