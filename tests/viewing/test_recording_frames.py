"""A lab can keep the camera's frames out of a recording."""

import pytest

import twin
from tests.support.runs import HURRIED
from twin.runs.stored import StoredRun


@pytest.mark.parametrize("record", [True, False])
def test_frames_are_kept_only_if_wanted(tmp_path, record):
    settings = HURRIED | {"camera.record": record, "task.time_limit": 0.5, "report": False}
    twin.run_scenario("pick_place", decoder="oracle", trials=1, out=tmp_path, **settings)
    stored = StoredRun(tmp_path, with_camera=True)
    assert bool(stored.frames) == bool(stored.pictures) == record
