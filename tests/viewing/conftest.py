import pytest

import twin
from tests.support.runs import HURRIED


@pytest.fixture(scope="session")
def placed(tmp_path_factory):
    """A run in which the arm puts the disk on a target."""
    folder = tmp_path_factory.mktemp("placed")
    brief = {**HURRIED, "eeg.montage": "unicorn8", "report": False}
    result = twin.run_scenario("pick_place", decoder="oracle", trials=1, out=folder, **brief)
    assert result.trials[0]["success"]
    return folder
