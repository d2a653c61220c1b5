import time

import numpy as np
import pytest

import twin
from tests.support.browser import arm_and_run, chromium, console_run, reach
from tests.support.console import Page
from tests.support.frames import wait_for
from tests.support.runs import HURRIED, SMALL, summary_in, twin_process, words
from twin.runs.stored import StoredRun

pytestmark = [pytest.mark.realtime, pytest.mark.alone]
PICK_PLACE = [
    "scenario=pick_place",
    "safety.max_lateness=5",
    "safety.eeg_timeout=5",
    "robot.max_missed_replies=30",
]
WATCH_ARROW = """new MutationObserver(() => window.sawArrow ||= byId("arrow").checkVisibility())
  .observe(byId("arrow"), { attributes: true })"""
IDLE = "controller=tests.runs.test_runner:Idle"


class StraysInTheFourthTrial(twin.Controller):
    """A trial ends when the arm is at home, so that one lasts until somebody stops it."""

    trials = 0

    def act(self, observation, belief):
        seconds = observation["time"][0]
        self.trials += seconds == 0
        return np.array([0, 0, -0.5 * (self.trials == 4 and seconds < 1), 0])


def stillness(folder):
    return np.ptp(StoredRun(folder).series("robot").columns("joints"), axis=0).max()


def test_a_whole_session_in_the_browser(tmp_path):
    brief = {
        "calibration.trials": 9,
        "screen.instructions": False,
        "trials": 5,
        "controller": "tests.console.test_console:StraysInTheFourthTrial",
        "task.cue": 1,
        "task.cross": 0.3,
        "decoder.window": 0.5,
    }
    settings = words(
        HURRIED | brief | {"participant": "P07", "task.time_limit": 3600, "out": tmp_path}
    )
    with (
        console_run(*PICK_PLACE, "emulated", *settings) as (run, ours, theirs),
        chromium() as browser,
    ):
        errors, asked = [], []
        browser.on("weberror", errors.append)
        browser.on("request", lambda request: asked.append(request.url))
        operator, participant = browser.new_page(), browser.new_page()
        operator.goto(ours)
        participant.goto(theirs)
        # A browser that is starved for 1.5 s would otherwise stop the robot before the test does.
        Page(ours).open()
        participant.evaluate(WATCH_ARROW)
        operator.wait_for_selector("#verdict:has-text('of 32 good')")
        operator.click("#calibrate")
        wait_for(lambda: participant.evaluate("window.sawArrow"))
        reach(operator, "review")
        assert "cross-validated on 9 trials" in operator.inner_text("#review")
        assert "Eyes alone" in operator.inner_text("#review")
        operator.click("#accept")
        arm_and_run(operator)
        operator.wait_for_selector("#count:has-text('Trials: 3 of 5')")
        operator.click("#stop")
        reach(operator, "stopped")
        assert operator.inner_text("#armed") == "Disarmed"
        operator.wait_for_selector("#twin[src]")
        operator.click("#finish")
        with browser.expect_page() as opened:
            operator.click("#report")
        assert "participant P07" in opened.value.inner_text("header")
        operator.click("#close")
        assert run.wait(60) == 3
    assert not errors and any("/command/alive" in url for url in asked)
    assert all(url.startswith((ours.partition("/operator")[0], "data:")) for url in asked)
    summary, stored = summary_in(tmp_path), StoredRun(tmp_path)
    assert (len(summary["trials"]), summary["stop_reason"]) == (3, "The operator pressed stop.")
    delays = [
        min(
            drawn["time"] - cue["time"]
            for cue in stored.entries("cue")
            if cue["cue"] == drawn["cue"] and cue["time"] < drawn["time"] + 0.05
        )
        for drawn in stored.entries("drawn")
        if drawn["cue"] in stored.classes
    ]
    assert len(delays) >= 9 and 0 < np.median(delays) < 0.5
    assert not any(b"token" in path.read_bytes() for path in tmp_path.glob("*.*"))


def test_strangers_and_participants_move_nothing(tmp_path):
    with console_run(*PICK_PLACE, "decoder=oracle", *words(HURRIED), f"out={tmp_path}") as (
        run,
        ours,
        theirs,
    ):
        operator, participant = Page(ours).open(), Page(theirs).open()
        assert operator.address.hostname == "127.0.0.1"
        operator.reach("signals")
        assert operator.command("run") == operator.command("arm") == 200  # Not this step's orders.
        operator.go("accept", "ready")
        for order in ("arm", "run", "alive"):
            assert participant.command(order) == 403
            assert operator.command(order, query="") == 403
            assert operator.command(order, query="token=guess%C3%A9") == 403
            assert operator.command(order, Origin="http://example.invalid") == 403
            assert operator.command(order, Origin="null") == 403
            assert operator.command(order, Host=f"example.invalid:{operator.address.port}") == 403
            assert operator.request("GET", f"/command/{order}")[0] == 404
        for path in ("/operator", "/participant", "/events", "/clock", "/picture/twin", "/report"):
            assert operator.request("GET", path, query="")[0] == 403
        assert participant.request("GET", "/operator")[0] == 403
        assert participant.command("answer", "<b>") == participant.command("drawn", "now") == 400
        time.sleep(0.5)
        assert operator.news["state"]["step"] == "ready" and not operator.news["state"]["armed"]
        assert "screen" in participant.news and not {"traces", "state"} & set(participant.news)
        operator.go("finish", "finished", "close", "finished")
        assert run.wait(60) == 0
    assert stillness(tmp_path) < 1e-3


def test_losing_the_operators_page_stops_the_robot_until_it_is_armed_again(tmp_path):
    settings = [
        "emulated",
        "eeg.montage=unicorn8",
        "decoder=oracle",
        IDLE,
        "trials=500",
        f"out={tmp_path}",
    ]
    with console_run(*PICK_PLACE, *words(HURRIED), *settings) as (run, ours, _):
        operator = Page(ours).open()
        operator.reach("signals")
        operator.go("accept", "ready", "arm", "armed", "run", "running")
        operator.beating = False
        state = operator.reach("stopped")
        assert "page was lost" in state["problem"] and not state["armed"]
        operator.beating = True
        operator.command("run")
        time.sleep(0.5)
        assert operator.news["state"]["step"] == "stopped"
        operator.go("arm", "armed", "run", "running", "pause", "paused", "finish", "finished")
        operator.command("close")
        assert run.wait(60) == 0
    assert "page was lost" in summary_in(tmp_path)["warnings"][0]


def test_keys_steer_the_virtual_subject_and_chance_is_warned_of(tmp_path):
    settings = SMALL | {
        "subject": "blank",
        "trials": 2,
        "task.pause": "0,0",
        "task.cross": 0.2,
        "task.cue": 1,
    }
    with console_run(*PICK_PLACE, *words(settings), IDLE, f"out={tmp_path}") as (run, ours, theirs):
        operator = Page(ours).open()
        operator.reach("signals")
        cues, hear = [], operator.hear
        operator.hear = lambda news: cues.append(news.get("screen", {}).get("cue")) or hear(news)
        operator.go("calibrate", "review")
        assert not any(cues)  # Faster than the clock, they would flash.
        assert "no better than chance" in operator.news["state"]["review"]["warnings"][0]
        assert Page(theirs).command("intent", operator.news["setup"]["keys"]["ArrowLeft"]) == 200
        operator.go("accept", "ready", "arm", "armed", "run", "finished")
        operator.command("close")
        assert run.wait(60) == 0
    assert [trial["intended"] for trial in summary_in(tmp_path)["trials"]] == ["left", "left"]


def test_a_person_on_lsl_is_asked_what_they_intended(tmp_path):
    settings = [
        "eeg=lsl",
        "eeg.stream=<b>cap</b>",
        "stage=uncued",
        "screen.instructions=false",
        "decoder=oracle",
        "trials=1",
        "report=false",
    ]
    with twin_process("stream", "eeg.stream=<b>cap</b>", "eeg.montage=unicorn8") as stream:
        try:
            stream.stderr.readline()
            with (
                console_run(*PICK_PLACE, *words(HURRIED), *settings, f"out={tmp_path}") as (
                    run,
                    ours,
                    theirs,
                ),
                chromium() as browser,
            ):
                operator, participant = browser.new_page(), browser.new_page()
                operator.goto(ours)
                participant.goto(theirs)
                operator.click("#accept")
                assert "<b>cap</b>" in operator.inner_text("#about")
                arm_and_run(operator)
                participant.click("#answers :text('rest')")
                operator.click("#close")
                assert run.wait(60) == 0
        finally:
            stream.kill()
    # Left to itself, this seed would have drawn "right".
    assert (
        summary_in(tmp_path)["trials"][0].items() >= {"intended": "rest", "success": True}.items()
    )
    assert [event.label for event in StoredRun(tmp_path).eeg.events] == ["rest"]
    assert stillness(tmp_path) < 1e-3


def test_a_returning_participant_needs_only_a_few_trials(tmp_path):
    common = SMALL | {"trials": 1, "controller": IDLE.partition("=")[2]}
    twin.run_scenario("pick_place", out=tmp_path / "monday", **common)
    again = {
        "decoder.load": tmp_path / "monday",
        "calibration.refresh": 3,
        "subject.day": 2,
        "seed": 1,
    }
    result = twin.run_scenario("pick_place", out=tmp_path / "tuesday", **common | again)
    # One trial a class could not be fitted alone.
    assert result.status == "completed"
    assert len(StoredRun(result.folder).entries("labelled", "calibration")) == 3
    arrays = [(tmp_path / day / "decoder/arrays.npz").read_bytes() for day in ("monday", "tuesday")]
    assert arrays[0] != arrays[1]
    with pytest.raises(twin.TwinError, match="never holds a name"):
        twin.run_scenario("pick_place", participant="Jane Doe")
