"""What a participant sees while steering."""

import pytest

from tests.support.browser import chromium, console_run
from tests.support.console import Page
from tests.support.runs import words
from twin.runs.stored import StoredRun

pytestmark = [pytest.mark.realtime, pytest.mark.alone]
_MIDDLES = """() => ["#field rect", "#target", "#tool"].map((name) => {
  const box = document.querySelector(name).getBoundingClientRect();
  return [box.x + box.width / 2, box.y + box.height / 2, box.width];
})"""


def is_on_target(news):
    assert news["state"]["step"] != "stopped", news["state"]
    field = news.get("field")
    return field and field["tool"] == pytest.approx(field["target"], abs=0.05)


def test_on_the_emulators_the_page_shows_the_target_and_the_tool_the_right_way_round(tmp_path):
    settings = {"decoder": "oracle", "report": False, "out": tmp_path, "task.target_speed": 1e-5}
    settings |= {
        "task.baseline": 0,
        "task.pause": 0,
        "task.duration": 600,
        "screen.instructions": False,
    }
    settings |= {"safety.max_lateness": 5, "safety.eeg_timeout": 5, "eeg.montage": "unicorn8"}
    with (
        console_run("scenario=pursuit", "emulated", *words(settings)) as (run, ours, theirs),
        chromium() as browser,
    ):
        operator, participant = Page(ours).open(), browser.new_page()
        participant.goto(theirs)
        operator.reach("signals")
        operator.go("accept", "ready", "arm", "armed", "run", "running")
        operator.until(is_on_target)
        participant.wait_for_selector("#field:not([hidden]) #target.reached")
        square, target, tool = participant.evaluate(_MIDDLES)
        operator.go("stop", "stopped")
        participant.wait_for_selector("#field", state="hidden")
        operator.go("finish", "finished", "close", "finished")
        assert run.wait(60) == 3
    shown = StoredRun(tmp_path).series("target")
    _, left, up = (shown.columns("at") - shown.columns("centre"))[0] / shown.columns("size")[0]
    assert min(abs(left), abs(up)) > 0.1
    on_screen = [(target[axis] - square[axis]) / square[2] for axis in (0, 1)]
    assert on_screen == pytest.approx([-left, -up], abs=0.02)
    assert tool[:2] == pytest.approx(target[:2], abs=0.2 * square[2])
