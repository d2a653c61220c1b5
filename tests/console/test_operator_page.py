"""The operator's page in Chromium, with a run behind it."""

import pytest

from tests.support.browser import chromium, console_run, reach
from tests.support.runs import HURRIED, SMALL, words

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


def test_a_reload_changes_nothing(browser, tmp_path):
    settings = SMALL | HURRIED | {"task.cue": 1, "trials": 3}
    with pick_place(tmp_path, settings) as (run, ours, _):
        page = opened(browser, ours)
        look_again(page, "signals")
        page.click("#calibrate")
        look_again(page, "review")
        page.click("#accept")
        page.click("#arm")
        look_again(page, "ready")
        page.click("#really")
        look_again(page, "armed")
        page.click("#run")
        look_again(page, "finished")
        assert page.locator("#trials li").count() == 3
        page.click("#close")
        assert run.wait(60) == 0
