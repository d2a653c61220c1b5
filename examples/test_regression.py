"""A regression test for a controller. Run `pytest examples/test_regression.py`."""

from pathlib import Path

import twin


def test_the_arm_places_the_disk_precisely(tmp_path: Path) -> None:
    # The oracle takes decoding out of it, so a failure is the controller's or the robot's.
    result = twin.run_scenario(
        "pick_place", decoder="oracle", seed=0, trials=3, report=False, out=tmp_path / "run"
    )
    assert result.status == "completed"
    assert result.metrics["task_success"] == 1
    assert result.metrics["placement_error_mm"] < 5
