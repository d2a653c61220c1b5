"""Whole runs with flicker and flashes: the warning, the stops, and what is recorded."""

import threading
import time
from contextlib import contextmanager

import numpy as np
import pytest

from hardware.lsl.library import load_pylsl, open_outlet
from tests.support.browser import chromium, console_run
from tests.support.console import Page
from tests.support.frames import WATCH_PATCHES, frequencies_in, lit, wait_for
from tests.support.runs import summary_in
from twin.runs.replay import stage_recording
from twin.runs.stored import StoredRun

pytestmark = [pytest.mark.realtime, pytest.mark.alone]
SELECT = [
    "screen.instructions=false",
    "scenario=select",
    "task.baseline=0",
    "task.pause=0,0",
    "task.cross=0.2",
    "safety.max_lateness=20",
    "safety.eeg_timeout=5",
    "report=false",
]
ONWARDS = {"stopped": "arm", "warning": "consent", "armed": "run"}


def keep_going(operator):
    """On a busy machine a safety stop may come at any time, and the operator then goes on."""
    if order := ONWARDS.get(operator.news["state"]["step"]):
        operator.command(order)


def test_each_object_flickers_at_its_own_frequency_until_a_stop(tmp_path):
    # At rest the oracle chooses nothing, so the flicker lasts as long as the test needs.
    settings = ["emulated", "decoder=oracle", "task.resting=true", "task.flicker=60"]
    with (
        console_run(*SELECT, *settings, f"out={tmp_path}") as (run, ours, theirs),
        chromium() as browser,
    ):
        errors = []
        browser.on("weberror", errors.append)
        operator, participant = Page(ours).open(), browser.new_page()
        participant.goto(theirs)
        participant.evaluate(WATCH_PATCHES)
        operator.reach("signals")
        operator.go("accept", "ready", "arm", "warning")
        participant.wait_for_selector("#message:has-text('photosensitive epilepsy')")
        assert Page(theirs).command("consent") == 403
        assert not operator.news["state"]["armed"] and "stimuli" not in operator.news

        found = wait_for(lambda: keep_going(operator) or frequencies_in(participant))
        assert found == pytest.approx({slot: float(slot) for slot in found}, abs=0.1)
        assert list(found) == ["13", "17", "21", "15", "19", "23"]

        wait_for(lambda: keep_going(operator) or operator.news["display"]["drawn"])
        wait_for(lambda: keep_going(operator) or lit(participant))
        participant.keyboard.press("Escape")
        assert not lit(participant)
        operator.reach("stopped")
        operator.go("arm", "warning", "finish", "finished")
        assert not lit(participant)
        operator.command("close")
        assert run.wait(60) == 3
    stored = StoredRun(tmp_path)
    onset = stored.entries("flicker_drawn")[0]
    assert not errors and onset["frequencies"] == [13, 17, 21, 15, 19, 23]
    assert onset["time"] > stored.entries("flicker_confirmed")[0]["time"]
    assert sum(entry["drawn"] for entry in stored.entries("frames")) >= 40


class SlowScreen(Page):
    """It draws each flash late, by 30 to 90 ms, and says so."""

    def __init__(self, address):
        super().__init__(address)
        self.lit_at, self.reporting, self._rng = [], True, np.random.default_rng(0)

    def hear(self, news):
        super().hear(news)
        onsets = []
        if flash := (news.get("stimuli") or {}).get("flash"):
            self.lit_at.append(time.monotonic() + self._rng.uniform(0.03, 0.09))
            onsets = [[flash["number"], self.lit_at[-1]]]
        if self.reporting:
            counts = {"drawn": 9 * len(onsets), "dropped": len(onsets), "running": True}
            self.command("frames", {"page": 1, "refresh": 60, "onsets": onsets, **counts})


@contextmanager
def person_with_a_photodiode(lit_at, sfreq=250, latency=0.12):
    """An amplifier that sends late, with a spike on its first channel at each flash."""
    pylsl, done = load_pylsl(), threading.Event()
    info = pylsl.StreamInfo("person", "EEG", 3, sfreq, pylsl.cf_float32, "person")
    channels = info.desc().append_child("channels")
    for label in ("Pz", "Cz", "Oz"):
        channel = channels.append_child("channel")
        channel.append_child_value("label", label)
        channel.append_child_value("unit", "microvolts")
    outlet = open_outlet(info)

    def send():
        start, first, sent = time.monotonic(), pylsl.local_clock(), 0
        rng = np.random.default_rng(0)
        while not done.wait(0.02):
            due = np.arange(sent, int((time.monotonic() - latency - start) * sfreq))
            if len(due):
                samples, sent = rng.normal(0, 5, (len(due), 3)), due[-1] + 1
                samples[np.isin(due, np.round((np.array(lit_at) - start) * sfreq)), 0] = 200
                outlet.push_chunk(samples.astype(np.float32), first + due[-1] / sfreq)

    sender = threading.Thread(target=send)
    sender.start()
    try:
        yield
    finally:
        done.set()
        sender.join()


def test_a_persons_flashes_are_timed_by_their_screen_and_end_with_either_page(tmp_path):
    settings = ["paradigm=p300", "eeg=lsl", "eeg.stream=person", "task.rounds=100"]
    lit_at = []
    with (
        person_with_a_photodiode(lit_at),
        console_run(*SELECT, *settings, f"out={tmp_path}") as (run, ours, theirs),
    ):
        operator = Page(ours).open()

        def stopped_because(words):
            operator.until(lambda news: news["state"]["step"] == "signals")
            return words in operator.news["state"]["problem"] and not operator.news.get("stimuli")

        def flash(times):
            wanted = len(lit_at) + times
            while len(lit_at) < wanted:
                step = operator.news["state"]["step"]
                operator.command({"signals": "calibrate"}.get(step, "consent"))
                time.sleep(0.05)

        operator.reach("signals")
        operator.go("calibrate", "warning", "consent", "signals")
        assert stopped_because("participant's page is closed") and "stimuli" not in operator.news

        screen = SlowScreen(theirs)
        screen.lit_at = lit_at
        screen.open()
        operator.until(lambda news: news["display"]["refresh"])
        flash(2)
        operator.beating = False
        assert stopped_because("operator's page was lost")
        operator.beating = True
        operator.go("calibrate", "warning")
        flash(12)
        screen.reporting = False
        assert stopped_because("participant's page is closed")
        operator.go("finish", "finished")
        operator.command("close")
        assert run.wait(60) == 3
    stored = StoredRun(tmp_path)
    spikes = np.flatnonzero(stored.eeg.data[0] > 100)
    drawn = [(entry["sample"], entry["item"]) for entry in stored.entries("flash_drawn")]
    marked = [(entry["sample"], entry["item"]) for entry in stored.entries("flash")]
    assert len(drawn) >= 12 and set(marked) <= set(drawn)
    assert len(stage_recording(stored, "calibration")[0].flashes) >= 6
    # As planned, they would be some 45 samples early.
    assert np.median([abs(spikes - sample).min() for sample, _ in marked]) <= 2
    assert any("dropped 10% of its frames" in text for text in summary_in(tmp_path)["warnings"])
