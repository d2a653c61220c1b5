"""Each scenario says what a trial achieved, and why it failed."""

import json
from pathlib import Path

import numpy as np
import pytest

import twin
from tests.support.runs import HURRIED
from twin import registry
from twin.tasks.scenario_task import ScenarioTask

PINS = Path(__file__).parents[1] / "pins"
IDLE = {"decoder": "oracle", "controller": f"{__name__}:Still", "trials": 1}
IDLE |= {"eeg.montage": "unicorn8", "report": False}
OWN = """
import twin

class Still(twin.ArmController):
    def plan(self):
        yield from self.decision()

class Mine(twin.Scenario):
    classes, controller, metrics = ("left", "right"), Still, ("tool_height_mm",)
    def layout(self, rng): return {}
    def success(self, intent, state): return False
    def tool_height_mm(self, intent, state): return 12.34
    def why_failed(self, intent, state): return ANSWER
"""


class Still(twin.Controller):
    def act(self, observation, belief):
        return np.zeros(4 if "tool" in observation["robot"] else 3)


def described(scenario, row):
    return registry.load("scenario", scenario, "task").describe(row)


@pytest.mark.parametrize(
    ("scenario", "settings", "progress", "reason"),
    [
        ("pick_place", HURRIED, "", "The disk was not moved."),
        ("process_control", HURRIED | {"task.commands": 2}, "mm to go", "2 were not carried"),
        ("handover", {"task.baseline": 0}, "from the hand", "No object stands on its mat."),
        ("center_out", {}, "the hand", "cm from the goal."),
        ("anticipation", {"task.time_limit": 1, "seed": 2}, "", "did not pick the object up."),
        ("teleop", {"stage": "uncued", "task.baseline": 0}, "0 of 3 gates, 10.7 m", "mostly stood"),
        ("select", {"task.baseline": 0, "task.objects": 2}, "others moved", "does not stand on"),
        ("pursuit", {"task.baseline": 0, "task.duration": 3}, "by chance", "off the target"),
    ],
)
def test_a_robot_that_stands_still_is_blamed(scenario, settings, progress, reason, tmp_path):
    (row,) = twin.run_scenario(scenario, **IDLE | settings, out=tmp_path).trials
    text = described(scenario, row)
    assert progress in f"{text.title} {text.progress}" and reason in text.why_failed
    assert row["why_failed"] == text.why_failed and "decoder" not in text.why_failed


@pytest.mark.parametrize("pin", sorted(PINS.glob("*.json")), ids=lambda path: path.stem)
def test_rows_that_kept_no_reason_are_described_too(pin):
    for row in json.loads(pin.read_text(encoding="utf-8"))["trials"]:
        row.pop("why_failed", None)
        text = described(pin.stem.partition("-")[0], row)
        assert text.title and bool(text.why_failed) != row["success"]
        assert not any(word in " ".join(text) for word in ("None", "_", "False"))


def test_a_wrong_choice_and_no_choice_are_told_apart():
    row = {"intended": "left", "decoded": "right", "success": False, "tries": 1}
    assert described("pick_place", row).why_failed == "The decoder chose right instead of left."
    undecided = described("pick_place", row | {"decoded": None, "tries": 3})
    assert undecided == ("left → nothing", "", "The decoder made no choice in 3 tries.")


def test_a_user_s_scenario_gives_its_own_reason_and_figures(tmp_path):
    def run(answer, name):
        (file := tmp_path / f"{name}.py").write_text(OWN.replace("ANSWER", answer), "utf-8")
        settings = HURRIED | IDLE | {"controller": "default", "out": tmp_path / name}
        return twin.run_scenario(file, **settings)

    # As a stored run is read, without the file's code.
    text = ScenarioTask.describe(run('f"No cup went {intent}."', "fine").trials[0])
    assert text.progress == "tool height 12.3 mm" and text.why_failed.startswith("No cup went")
    with pytest.raises(twin.TwinError, match="must return a sentence or None, not 3"):
        run("3", "wrong")
