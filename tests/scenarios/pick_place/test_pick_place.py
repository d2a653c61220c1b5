import numpy as np
import pytest

import twin
from tests.support.runs import HURRIED
from twin.runs.stored import StoredRun


def test_the_oracle_always_succeeds_with_smooth_motion_within_the_limits(tmp_path):
    result = twin.run_scenario(
        "pick_place", decoder="oracle", trials=12, report=False, out=tmp_path, **HURRIED
    )
    assert result.metrics["task_success"] == 1
    assert result.metrics["placement_error_mm"] < 3
    speeds = np.diff(StoredRun(tmp_path).series("robot").columns("joints"), axis=0) * 40
    assert 0.5 < np.abs(speeds).max() <= 1.17 * 1.01
    assert np.abs(np.diff(speeds, axis=0)).max() < 0.3


@pytest.mark.parametrize("covered", ["yellow", "disk"])
def test_something_hidden_gives_a_message_and_no_motion(covered, tmp_path, caplog):
    settings = {**HURRIED, "task.covered": covered, "report": False}
    result = twin.run_scenario("pick_place", decoder="oracle", trials=3, out=tmp_path, **settings)
    moves = [trial for trial in result.trials if trial["intended"] != "rest"]
    assert [(t["executed"], t["success"], covered in t["note"]) for t in moves] == [
        (False, False, True)
    ] * 2
    assert "is not in the picture" in caplog.text
    assert np.ptp(StoredRun(tmp_path).series("robot").columns("joints"), axis=0).max() < 1e-3


def test_real_eeg_moves_the_arm_as_decoded(shared, tmp_path):
    files = [shared / f"data/eegmmidb/S002/S002R{run}.edf" for run in ("04", "08", "12")]
    eeg = {"name": "replay", "files": ",".join(map(str, files)), "labels": "T1:left,T2:right"}
    result = twin.run_scenario(
        "pick_place", eeg=eeg, out=tmp_path, expect={"min": {"accuracy": 0.8}}
    )
    assert result.exit_status == 0
    assert (result.metrics["n_trials"], result.metrics["chance"]) == (15, 0.5)
    assert all(trial["executed"] for trial in result.trials)
    assert result.summary["eeg"]["synthetic"] is False
    assert "Real EEG" in (tmp_path / "report.html").read_text()


def test_a_slowed_arm_is_not_taken_for_one_that_has_finished(tmp_path):
    slow = HURRIED | {"safety.speed": 0.1, "task.time_limit": 2, "eeg.montage": "unicorn8"}
    run = {"decoder": "oracle", "trials": 1, "report": False, "out": tmp_path}
    [trial] = twin.run_scenario("pick_place", **slow, **run).trials
    assert trial["intended"] != "rest"
    assert trial["seconds"] - trial["decision_seconds"] > 1.9
