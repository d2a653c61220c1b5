"""A participant's whole session on the emulators, with both pages reloaded in each step.

One scenario of each paradigm runs by default, and all of them with `make test-sessions`.
Screenshots of the participant's page are left in pytest's temporary folder.
"""

import os
from itertools import groupby

import pytest

import twin
from tests.support.browser import chromium, console_run, reach
from tests.support.console import Page
from tests.support.frames import wait_for
from tests.support.runs import summary_in, words
from tests.support.sight import WATCH_CUES, is_painted, sight_of
from twin.runs.stored import StoredRun

pytestmark = [pytest.mark.realtime, pytest.mark.alone]
CUES = 3
COMMON = {"trials": 1, "report": False, "safety.max_lateness": 5, "safety.eeg_timeout": 10}
BRIEF = {"task.baseline": 0, "task.pause": "0.2,0.2", "task.cross": 0.3, "task.time_limit": 0.5}
CUED = BRIEF | {"task.cue": 1.2, "decoder.window": 0.5, "eeg.montage": "unicorn8"}
STREAM = {"task.baseline": 0, "task.pause": 0.3, "task.cue": 2, "decoder.window": 1}
MENUS = BRIEF | {"task.objects": 2}
ONE_TRY = MENUS | {"decision.max_tries": 1}
FIXED = {"calibration.trials": 12}
# With the words that tell this paradigm's instructions from the others'.
SESSIONS = {
    "pick_place": ("until it goes", CUED | {"robot.max_missed_replies": 30}),
    "anticipation": (
        "at the moment when it goes",
        BRIEF | {"task.pause": "0.6,0.6", "task.trial_time": 1},
    ),
    "teleop": ("as long as it is shown", STREAM),
    "select-ssvep": (
        "flicker",
        ONE_TRY | {"task.flicker": 2, "task.frequencies": "6,7,8", "decoder": "flicker_trained"},
    ),
    "select-p300": ("count", ONE_TRY | {"task.rounds": 2, "task.flash_every": 0.125}),
}
MORE = {
    "handover": ("at once", BRIEF | {"task.cue": 1.5}),
    "pursuit": ("white dot", STREAM | {"task.duration": 3}),
    "center_out": (
        "Wait about three seconds",
        {"task.wait": "2,2", "task.time_limit": 1, "calibration.trials": 24},
    ),
    "process_control": (
        "until it goes",
        CUED | {"task.commands": 2, "robot.max_missed_replies": 30},
    ),
    "select-imagery": ("half", MENUS | CUED | {"decision": "vote"}),
}
if os.environ.get("TWIN_ALL_SESSIONS"):
    SESSIONS |= MORE


@pytest.fixture(scope="module")
def browser():
    with chromium() as context:
        yield context


@pytest.fixture(autouse=True)
def pages_are_closed(browser):
    yield
    for page in browser.pages:
        page.close()


class Session:
    def __init__(self, browser, ours, theirs, folder):
        self.folder, self.seen, self.errors = folder, [], []
        # It also beats for the operator's page, which a busy machine may take seconds to load.
        self.run = Page(ours).open()
        self.operator, self.participant = self.pages = browser.new_page(), browser.new_page()
        self.participant.expose_function("saw", lambda sight: self.seen.append(sight))
        self.participant.add_init_script(WATCH_CUES)
        for page, address in zip(self.pages, (ours, theirs), strict=True):
            page.set_viewport_size({"width": 960, "height": 600})
            page.on("pageerror", lambda error: self.errors.append(error))
            page.goto(address)

    def until(self, condition):
        def holds():
            state = self.run.news.get("state", {})
            assert not state.get("problem"), state
            return condition(self.run.news)

        return wait_for(holds)

    def reload(self, step, text):
        """Once the participant's page has that text, a reload changes neither page."""
        self.until(lambda news: news.get("state", {}).get("step") == step)
        reach(self.operator, step)
        self.participant.get_by_text(text).locator("visible=true").first.wait_for()
        before = self._read()
        for page in self.pages:
            page.reload()
        reach(self.operator, step)
        wait_for(lambda: self._read() == before, 30)

    def _read(self):
        theirs = "#message, #sheet, #word, #bars, #headway, #caption, #arrow, #field"
        return [
            page.locator(parts).locator("visible=true").all_text_contents()
            for page, parts in zip(self.pages, ("#steps, #trials", theirs), strict=True)
        ]

    def expected(self, cue, step):
        setup = self.run.news["setup"]
        if cue == "imagine" and "hands" in setup["classes"]:  # Only pursuit has that class.
            return "field"
        return sight_of(cue, setup["flashes"] or (setup["has_menus"] and step == "running"))

    def block(self, step, instruction):
        """Instructions and practice. The trials that count begin as it returns."""
        self.reload(step, instruction)
        self.participant.screenshot(path=self.folder / f"{step}-instructions.png")
        self.participant.click("#continue")
        screen = self.until(
            lambda news: self.expected((now := news["screen"])["cue"], step) and now
        )
        # A cue does not wait, so on a busy machine it may be gone before these two looks.
        wait_for(lambda: self._sees(screen, step) or self.run.news["screen"] != screen)
        png = self.participant.screenshot(path=self.folder / f"{step}-cue.png")
        assert is_painted(self.expected(screen["cue"], step), png) or self._has_gone(screen)
        self.participant.reload()
        wait_for(lambda: self._sees(screen, step) or self.run.news["screen"] != screen)
        self.operator.reload()
        self.participant.get_by_text("That was practice").wait_for()
        self.participant.evaluate("new Promise(requestAnimationFrame)")
        self.seen.clear()
        self.operator.click("#continue")

    def _has_gone(self, screen):
        return self.participant.evaluate("screen.number") != screen["number"]

    def _sees(self, screen, step):
        return self.participant.evaluate("sight()") == self.expected(screen["cue"], step)

    def take_seen(self):
        self.participant.evaluate("new Promise(requestAnimationFrame)")
        return list(self.seen)


def in_turn(sights):
    return [sight for sight, _ in groupby(s for s in sights if s not in ("", "cross", "lit"))]


@pytest.mark.parametrize("name", SESSIONS)
def test_a_participant_sees_every_cue_whenever_the_pages_are_reloaded(name, browser, tmp_path):
    (scenario, _, paradigm), (instruction, own) = name.partition("-"), SESSIONS[name]
    settings = COMMON | FIXED | own | ({"paradigm": paradigm} if paradigm else {})
    flashes, folder = paradigm in ("ssvep", "p300"), tmp_path / "today"
    # A returning participant needs only a few cues.
    twin.run_scenario(scenario, out=tmp_path / "before", **settings)
    again = {"decoder.load": tmp_path / "before", "calibration.refresh": CUES, "screen.wait": 3600}
    again |= {"scenario": scenario, "backend": "emulated", "out": folder}
    with console_run(*words(settings | again)) as (run, ours, theirs):
        session = Session(browser, ours, theirs, tmp_path)
        operator, seen = session.operator, {}
        session.reload("signals", "Sit comfortably")
        operator.click("#calibrate")
        if flashes:
            session.reload("warning", "seizures")
            operator.click("#consent")
        session.block("calibrating", "learns your signals")
        session.reload("review", "Relax")
        seen["calibration"] = session.take_seen()
        operator.click("#accept")
        session.reload("ready", "Get ready")
        operator.click("#arm")
        operator.click("#really")
        session.reload("armed", "Get ready")
        operator.click("#run")
        session.block("running", instruction)
        session.until(lambda news: news["state"]["step"] == "finished")
        assert (
            not session.participant.locator("#bars, #field, #headway")
            .locator("visible=true")
            .count()
        )
        session.reload("finished", "Thank you")
        seen["test"] = session.take_seen()
        operator.click("#close")
        assert run.wait(60) == 0

    stored = StoredRun(folder)
    for stage, step in (("calibration", "calibrating"), ("test", "running")):
        cues = [session.expected(entry["cue"], step) for entry in stored.entries("cue", stage)]
        assert in_turn(seen[stage]) == in_turn(cues) != []
        assert ("lit" in seen[stage]) == flashes
    assert len(stored.entries("labelled", "calibration")) == CUES
    assert len(summary_in(folder)["trials"]) == 1 and not session.errors
