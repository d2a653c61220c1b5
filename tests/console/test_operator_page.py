"""The operator's page in Chromium, with a run behind it."""

import signal

import numpy as np
import pytest

import twin
from tests.support.browser import arm_and_run, chromium, console_run, reach
from tests.support.console import Page
from tests.support.runs import HURRIED, SMALL, summary_in, words
from twin.runs.stored import StoredRun

pytestmark = [pytest.mark.realtime, pytest.mark.alone]
PATIENT = {"safety.max_lateness": 5, "safety.eeg_timeout": 5, "robot.max_missed_replies": 30}
IDLE = {"controller": "tests.runs.test_runner:Idle"}
ORACLE = {"decoder": "oracle", "eeg.montage": "unicorn8", "trials": 500, "report": False}
DRAWN = """() => ["header", "#alerts", "#steps", "#confirm"].map((part) => {
  const found = document.querySelector(part);
  return found.checkVisibility() && [found.innerText, ...[...found.querySelectorAll("*")].map((each) => each.className)];
})"""  # noqa: E501
STOP_IS_IN_REACH = """() => [[0, 0], [1e4, 1e4]].every((corner) => {
  scrollTo(...corner);
  const { left, top, right, bottom } = byId("stop").getBoundingClientRect();
  return [[left + 5, top + 5], [right - 5, bottom - 5]]
    .every((point) => document.elementFromPoint(...point)?.closest("#stop"));
})"""


@pytest.fixture(scope="module")
def chrome():
    with chromium() as context:
        yield context


@pytest.fixture
def browser(chrome):
    errors = []
    chrome.on("weberror", lambda error: errors.append(error.error))
    yield chrome
    for page in chrome.pages:
        page.close()
    assert not errors


def pick_place(folder, settings, *more):
    return console_run(
        "scenario=pick_place", *more, *words(PATIENT | IDLE | settings), f"out={folder}"
    )


def opened(browser, address):
    page = browser.new_page()
    page.goto(address)
    return page


def look_again(page, step):
    """A reload changes nothing, and STOP is in reach on small screens."""
    reach(page, step)
    before, traced = page.evaluate(DRAWN), page.evaluate("traces[0].length")
    page.reload()
    reach(page, step)
    assert page.evaluate(DRAWN) == before and page.evaluate("traces[0].length") >= traced
    for width, height in ((1280, 600), (800, 400), (360, 500), (1440, 860)):
        page.set_viewport_size({"width": width, "height": height})
        assert page.evaluate(STOP_IS_IN_REACH), (step, width)


def highlighted(page):
    return page.get_attribute("#buttons .primary", "id")


def test_a_reload_changes_nothing_and_trials_can_be_added(browser, tmp_path):
    settings = SMALL | HURRIED | {"task.cue": 1, "trials": 3, "calibration.trials": 9}
    with pick_place(tmp_path, settings) as (run, ours, _):
        page = opened(browser, ours)
        look_again(page, "signals")
        page.click("#calibrate")
        look_again(page, "review")
        assert "too few trials to tell" in page.inner_text("#alerts")
        assert highlighted(page) == "extend"
        page.click("#accept")
        reach(page, "ready")
        page.click("#extend:text('Add 9 more trials')")
        page.wait_for_selector("#review:has-text('on 18 trials')")
        page.click("#accept")
        page.click("#arm")
        look_again(page, "ready")
        page.click("#really")
        look_again(page, "armed")
        page.click("#run")
        look_again(page, "finished")
        failed = page.locator("#trials li:not(.hit) .why").all_inner_texts()
        assert page.locator("#trials li").count() == 3
        page.click("#close")
        assert run.wait(60) == 0
    trials = summary_in(tmp_path)["trials"][::-1]
    assert failed and failed == [each["why_failed"] for each in trials if not each["success"]]


def test_a_stored_decoder_at_chance_and_of_another_is_warned_of(browser, tmp_path):
    blank = SMALL | IDLE | {"subject": "blank", "calibration.trials": 30, "task.pause": "0,0"}
    twin.run_scenario("pick_place", **blank, trials=1, participant="P01", out=tmp_path / "one")
    settings = blank | {"decoder.load": tmp_path / "one", "participant": "P02"}
    with pick_place(tmp_path / "two", settings) as (run, ours, _):
        page = opened(browser, ours)
        page.click("#accept")
        reach(page, "ready")
        assert highlighted(page) == "calibrate"
        page.click("#arm")
        said = page.inner_text("#confirm")
        for fact in ("P01's", "for participant P02", "Calibrated", "no better than chance"):
            assert fact in said
        page.click("#cancel")
        page.click("#finish")
        page.click("#close")
        assert run.wait(60) == 0


def test_stop_during_calibration_ends_the_cues_and_keeps_none_of_them(browser, tmp_path):
    settings = SMALL | HURRIED | {"task.cue": 1, "calibration.trials": 500}
    with pick_place(tmp_path, settings, "emulated") as (run, ours, theirs):
        page, participant = opened(browser, ours), Page(theirs).open()
        page.click("#calibrate")
        page.wait_for_function("() => run.progress.done > 0")
        page.click("#stop")
        reach(page, "signals")
        assert "The operator pressed stop." in page.inner_text("#alerts")
        participant.until(lambda news: news["screen"]["message"] and not news["screen"]["cue"])
        assert page.locator("#buttons button").all_inner_texts() == ["Calibrate", "Finish"]
        page.click("#calibrate")
        reach(page, "calibrating")
        assert not page.inner_text("#alerts")
        page.keyboard.press("Space")
        reach(page, "signals")
        page.click("#finish")
        page.click("#close")
        assert run.wait(60) == 3
    stored = StoredRun(tmp_path)
    assert len(stored.entries("abandoned")) == 2 and not (tmp_path / "decoder").exists()
    assert np.ptp(stored.series("robot").columns("joints"), axis=0).max() < 0.02


def test_closing_the_page_while_armed_stops_the_robot(browser, tmp_path):
    with pick_place(tmp_path, ORACLE | HURRIED, "emulated") as (run, ours, _):
        # It beats until the browser's page is gone, so that a starved browser stops nothing.
        witness, page = Page(ours).open(), opened(browser, ours)
        page.click("#accept")
        arm_and_run(page)
        assert witness.reach("running")["armed"]
        page.close()
        witness.beating = False
        assert not witness.reach("stopped")["armed"]
        page = opened(browser, ours)
        look_again(page, "stopped")
        assert "page was lost while the robot was armed" in page.inner_text("#alerts")
        assert page.inner_text("#armed") == "Disarmed" and not page.locator("#run").count()
        page.click("#finish")
        page.click("#close")
        assert run.wait(60) == 3


@pytest.mark.parametrize(
    ("death", "alert", "robot"),
    [
        (signal.SIGKILL, "Contact with the run is lost", "State unknown"),
        (signal.SIGSTOP, "Contact with the run is lost", "State unknown"),
        (signal.SIGTERM, "Interrupted by SIGTERM", "Disarmed"),
    ],
    ids=["killed", "hung", "terminated"],
)
def test_a_run_that_dies_is_not_shown_as_running(death, alert, robot, browser, tmp_path):
    with pick_place(tmp_path, ORACLE | HURRIED) as (run, ours, _):
        page = opened(browser, ours)
        page.click("#accept")
        arm_and_run(page)
        page.wait_for_selector("#trials li")
        run.send_signal(death)
        page.wait_for_selector("body.stale")
        assert alert in page.inner_text("#alerts") and page.inner_text("#armed") == robot
        assert not page.locator("#buttons button").count() and page.locator("#trials li").count()
