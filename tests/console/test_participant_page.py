"""The participant's page alone. The test plays the run, and gives the page each frame."""

import threading
import time
from contextlib import suppress
from multiprocessing import Pipe

import numpy as np
import pytest

from tests.support.browser import chromium
from tests.support.console import Page
from tests.support.frames import WATCH_PATCHES, frequencies_in, lit, wait_for
from tests.support.sight import WATCH_CUES, is_painted, sight_of
from twin.console import server
from twin.console.frames import Display, FrameReport
from twin.console.hub import Hub
from twin.console.screen import Shown
from twin.settings.screen import english

# A screen of any rate, with time stamps in whole milliseconds as Firefox gives them.
SCREEN = """
let waiting = [], now = 0;
window.requestAnimationFrame = (callback) => waiting.push(callback);
window.refreshes = (hertz, gaps) => gaps.forEach((gap) => {
  now += gap * 1000 / hertz;
  for (const callback of waiting.splice(0)) callback(Math.round(now));
});
"""
OBJECTS = {"cup": (0.2, 0.3), "can": (0.5, 0.6), "<b>box</b>": (0.8, 0.4)}


class Run:
    def __init__(self, browser, paradigm, classes, script=SCREEN, **more):
        self.loop, theirs = Pipe()
        setup = {"channels": ["Oz"], "sfreq": 250, "classes": [*classes, "rest"], "keys": {}}
        setup |= {"aspect": 4 / 3, "has_menus": True, "camera_on_screen": True}
        setup |= {"paradigm": paradigm, "flashes": paradigm != "imagery"}
        setup |= {"language": "en", **english()} | more

        def serve():
            with theirs, suppress(EOFError, ConnectionError):
                server.serve(theirs, {"console": {"host": "127.0.0.1", "port": 0}}, setup)

        threading.Thread(target=serve, daemon=True).start()
        self.addresses, self.page, self.reports = self.loop.recv(), browser.new_page(), []
        self.page.add_init_script(script)
        self.page.goto(self.addresses["participant"])
        self.until("clockOffset !== null")
        self.page.evaluate(WATCH_PATCHES)

    def until(self, expression):
        wait_for(lambda: self.page.evaluate(expression))

    def offer(self, slots, cue, options=OBJECTS, chosen=()):
        offers = [
            {"name": name, "slot": slot, "place": place, "button": name == "cancel"}
            | {"hertz": float(slot) if slot[0].isdigit() else None}
            for (name, place), slot in zip(options.items(), slots, strict=True)
        ]
        self.page.evaluate("menu = null")
        screen = {"number": 1, "cue": cue, "message": "", "asking": False}
        menu = {"offers": offers, "chosen": chosen, "on_picture": True}
        self.loop.send({"screen": screen, "menu": menu})
        self.until("Boolean(menu)")

    def show(self, shown, **news):
        self.loop.send({"screen": shown._asdict() | {"number": time.monotonic()}, **news})

    def frames(self, hertz, gaps):
        self.page.evaluate("([hertz, gaps]) => refreshes(hertz, gaps)", [hertz, gaps])

    def measure(self, hertz):
        gaps = [1, 1, 2, 1, 3] * 50
        wait_for(lambda: self.frames(hertz, gaps) or self.shows(f"{hertz:.1f} Hz"))

    def shows(self, text):
        return text in self.page.evaluate("document.body.innerText")

    def stimulate(self, number, seconds=600, **more):
        until = time.monotonic() + seconds
        self.loop.send({"stimuli": {"number": number, "until": until, **more}})
        self.until(f"burst?.number === {number}" + (" && Boolean(burst.next)" if more else ""))

    def reported(self, hertz, condition):
        """The page reports from its frames, so those go on meanwhile."""

        def look():
            self.frames(hertz, [1])
            while self.loop.poll():
                verb, value = self.loop.recv()
                self.reports += [value] * (verb == "frames")
            return condition(self.reports)

        return wait_for(look)


@pytest.fixture(scope="module")
def browser():
    with chromium() as context:
        yield context


@pytest.fixture
def start(browser, monkeypatch):
    monkeypatch.setattr(Hub, "draw_twin", lambda *_: None)
    runs = []
    yield lambda *arguments, **more: runs.append(Run(browser, *arguments, **more)) or runs[-1]
    for run in runs:
        run.page.close()
        run.loop.close()


def test_flicker_keeps_its_frequency_on_any_screen_and_counts_dropped_frames(start):
    run = start("ssvep", slots := ["8.57", "17", "23"])
    dropped = 0
    for number, hertz in enumerate((59.9, 75, 144), 1):
        run.page.evaluate("seen = []")
        run.offer(slots, "17")
        run.measure(hertz)
        run.stimulate(number)
        run.frames(hertz, [1, 1, 1, 2, 1, 1, 4] * 30)
        dropped += 4 * 30
        assert frequencies_in(run.page) == pytest.approx({s: float(s) for s in slots}, abs=0.03)
        run.loop.send({"stimuli": None})
        run.until("!burst")
        assert not lit(run.page)
    run.reported(144, lambda reports: sum(each.drawn for each in reports) == 3 * 7 * 30)
    assert sum(each.dropped for each in run.reports) == dropped
    assert run.shows(f"{dropped} of {dropped + 3 * 7 * 30} frames dropped")

    run.measure(30)  # 17 Hz would come out as 13.
    run.stimulate(4)
    run.frames(30, [1] * 3)
    assert not lit(run.page)


def test_the_screen_goes_dark_without_waiting_for_the_run(start):
    run = start("ssvep", slots := ["13", "17", "21"])
    run.offer(slots, "choose")
    run.measure(60)

    def flicker(number):
        run.loop.send({"screen": {"number": number, "cue": "", "message": "", "waiting": True}})
        run.offer(slots, "choose")
        run.stimulate(number)
        run.frames(60, [1])
        assert lit(run.page) == slots

    flicker(1)
    run.loop.send({"stimuli": {"number": 1, "until": time.monotonic()}})  # Its last word.
    wait_for(lambda: run.frames(60, [1]) or not lit(run.page))

    flicker(2)
    Page(run.addresses["operator"]).command("stop")
    wait_for(lambda: not lit(run.page))
    run.loop.send({"stimuli": {"number": 3, "until": time.monotonic() + 600}})
    run.offer(slots, "choose")
    run.frames(60, [1])
    assert not lit(run.page)

    flicker(4)
    run.loop.close()
    wait_for(lambda: not lit(run.page))


def test_a_flash_lasts_whole_frames_and_a_late_one_is_left_out(start):
    run = start("p300", slots := ["1", "2", "3"])
    run.offer(slots, "2")
    run.measure(120)
    for number, patience, frames in ((2, 600, 12), (3, -1, 0), (4, 600, 12)):
        flash = {"number": number, "slots": ["3"], "seconds": 0.1}
        run.stimulate(1, flash=flash | {"by": time.monotonic() + patience})
        run.page.evaluate("seen = []")
        run.frames(120, [1] * 20)
        shown = [list(lights.values()) for _, lights in run.page.evaluate("seen")]
        assert shown == [[None, None, 1]] * frames + [[None] * 3] * (20 - frames)
    onsets = run.reported(120, lambda reports: sum(len(each.onsets) for each in reports) == 2)
    assert onsets and [number for each in run.reports for number, _ in each.onsets] == [2, 4]


def test_options_stand_on_their_objects_and_halves_are_marked(start):
    run = start("imagery", ["left", "right"])
    run.offer(["left", "left", "right"], "right")
    picture = run.page.evaluate("byId('menu').getBoundingClientRect().toJSON()")
    boxes = run.page.evaluate(
        "[...byId('options').children].map((each) => each.getBoundingClientRect().toJSON())"
    )
    for box, (x, y) in zip(boxes, OBJECTS.values(), strict=True):
        middle = np.add([box["x"], box["y"]], [box["width"] / 2, box["height"] / 2])
        wanted = [picture["x"] + x * picture["width"], picture["y"] + y * picture["height"]]
        assert middle == pytest.approx(wanted, abs=1)
    assert run.page.locator(".option.left").all_inner_texts() == ["◀ cup", "◀ can"]
    assert run.page.locator(".option.right.cued").all_inner_texts() == ["<b>box</b> ▶"]
    assert run.shows("Imagine your right hand")

    places = {"tray": (0.2, 0.5), "cancel": (0.5, 0.92), "mat": (0.8, 0.5)}
    run.offer(["left", "left", "right"], "imagine", places, ["cup"])
    assert run.shows("Chosen: cup") and run.shows("◀ cancel")
    assert not run.page.locator(".cued").count()

    run.loop.send({"screen": {"number": 2, "cue": "", "message": "", "asking": True}})
    run.until("screen.asking")
    assert run.page.locator("#answers button").all_inner_texts() == ["tray, cancel", "mat", "rest"]


WATCHED = {"script": "window.saw = () => null;" + WATCH_CUES, "has_menus": False}


def test_cues_are_painted_over_the_robots_picture_and_a_reload_changes_nothing(start):
    run = start("imagery", ["left", "right", "feet"], **WATCHED)
    picture = {"images": {"camera": np.full((240, 320, 3), 250, np.uint8)}}
    for cue in ("left", "feet", "rest", "imagine"):
        run.show(Shown(cue), **picture)
        wanted = sight_of(cue) if cue != "imagine" else "cross"
        run.until(f"sight() === '{wanted}' && byId('camera').naturalWidth")
        before = run.page.screenshot()
        assert wanted == "cross" or is_painted(wanted, before)
        run.page.reload()
        wait_for(lambda before=before: run.page.screenshot() == before, 60)
    assert not run.shows("Imagine")


def test_nothing_of_a_trial_outlasts_a_run_that_dies(start):
    run = start("imagery", ["left"], camera_on_screen=False, **WATCHED)
    run.show(Shown("left"), feedback={"probabilities": {"left": 0.7, "rest": 0.3}, "choice": None})
    run.until("sight() === 'arrow left' && byId('bars').checkVisibility()")
    run.loop.close()
    run.until("sight() === '' && !byId('bars').checkVisibility()")
    assert run.shows("The connection was lost")


def test_texts_stay_text_and_run_in_their_own_direction(start):
    markup = "<img src=x onerror=alert(1)> {total} $& {{ nonce }}"
    words = {"back": "خلف", "forward": "أمام", "rest": "休息"}
    texts = english()["texts"] | {"continue": markup}
    run = start("imagery", ["left"], texts=texts, words=words, language="ar", **WATCHED)
    sentence, legend = "انظر إلى الصليب.", [("rest", markup), ("constructor", "")]
    run.show(
        Shown(message=markup, waiting=True, paragraphs=[sentence], legend=legend, may_continue=True)
    )
    run.until("screen?.waiting")
    assert (
        run.page.inner_text("#sheet").count(markup) == 3
        and run.shows("休息")
        and run.shows("Constructor")
    )
    assert not run.page.locator("#sheet img").count()
    place = """([id, index]) => {
      const node = document.createTreeWalker(byId(id), NodeFilter.SHOW_TEXT).nextNode(), range = new Range();
      range.setStart(node, index); range.setEnd(node, index + 1);
      return range.getBoundingClientRect().x;
    }"""  # noqa: E501
    # The full stop ends the sentence on the left.
    first, stop = (run.page.evaluate(place, ["paragraphs", i]) for i in (0, len(sentence) - 1))
    assert stop < first
    run.page.keyboard.press("Enter")
    wait_for(lambda: run.loop.poll() and run.loop.recv() == ("continue", "participant"))

    # What the left hand does stays on the left.
    run.show(Shown("back – forward"))
    run.until("sight().startsWith('word')")
    shown = run.page.inner_text("#word")
    back, forward = (
        run.page.evaluate(place, ["word", shown.index(words[n])]) for n in ("back", "forward")
    )
    assert back < forward


def test_a_screen_that_cannot_be_trusted_is_named():
    def report(page, refresh=60):
        counts = {"drawn": 0, "dropped": 0, "running": False, "onsets": []}
        display.hear(FrameReport(page=page, refresh=refresh, **counts))
        return display.problem(23)

    display = Display()
    assert "closed, hidden" in display.problem(23)
    assert "30 frames a second, too few for a flicker of 23 Hz" in report(1, 30)
    assert report(1) == report(2) == report(2) == ""  # Loaded again.
    assert "open twice" in report(1)
