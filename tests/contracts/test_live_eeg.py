"""What every live EEG source must do, each against a sender of the test's own."""

import itertools
import threading
import time
import uuid
from contextlib import ExitStack, closing, contextmanager

import numpy as np
import pytest

from hardware.lsl.library import load_pylsl, open_outlet
from hardware.lsl.outlet import Outlet
from tests.support.cyton import OFFSET_UV, Cyton
from twin import registry
from twin.control.eeg_watchdog import EEGWatchdog
from twin.eeg.source import Activity
from twin.errors import SafetyStop
from twin.settings.loading import load_settings

pytestmark = pytest.mark.realtime
CHANNELS = ("C3", "Cz", "C4", "P3", "Pz", "P4", "O1", "O2")


def ramps(number):
    return number + 100.0 * np.arange(8)


def open_source(settings):
    settings = load_settings(settings)
    return closing(registry.load("eeg", settings.eeg.name)(settings, ("left", "right")))


@contextmanager
def repeating(work):
    done = threading.Event()

    def repeat():
        while not done.wait(0.02):
            work()

    thread = threading.Thread(target=repeat)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class LslAmplifier:
    def __init__(self):
        pylsl, self.name = load_pylsl(), uuid.uuid4().hex
        info = pylsl.StreamInfo(self.name, "EEG", 9, 250, "float32", self.name)
        info.set_channel_labels([*CHANNELS, "Counter"])
        info.set_channel_units(["microvolts"] * 9)
        self.silent, self.to_lose, self._taken = False, 0, 0
        self._outlet, self._clock = open_outlet(info), pylsl.local_clock
        self._start = self._clock()

    def send(self):
        while (stamp := self._start + self._taken / 250) < self._clock():
            if self.to_lose:
                self.to_lose -= 1
            elif not self.silent:
                self._outlet.push_sample([*ramps(self._taken) + OFFSET_UV, self._taken], stamp)
            self._taken += 1


@pytest.fixture(scope="module", params=["lsl", "brainflow", "brainflow through lsl"])
def connected(request):
    with ExitStack() as stack:
        if request.param == "lsl":
            sender = LslAmplifier()
            stack.enter_context(repeating(sender.send))
            settings = {"eeg": "lsl", "eeg.stream": sender.name}
        else:
            sender = stack.enter_context(closing(Cyton(ramps)))
            settings = {"eeg.board": "cyton", "eeg.port": sender.port, "eeg.channels": CHANNELS}
        source = stack.enter_context(open_source(settings))
        if "through" in request.param:
            name = uuid.uuid4().hex
            stack.enter_context(repeating(stack.enter_context(closing(Outlet(source, name))).relay))
            source = stack.enter_context(open_source({"eeg": "lsl", "eeg.stream": name}))
        yield sender, source
        source.close()  # And again by the stack.


def until(source, condition):
    chunks, deadline = [], time.monotonic() + 60
    while not chunks or not condition(chunks):
        assert time.monotonic() < deadline
        time.sleep(0.025)
        chunks.append(source.read(0, Activity()))
    return chunks


def numbers_in(chunks):
    return np.hstack([chunk.samples[0] for chunk in chunks]) - OFFSET_UV


def test_samples_come_in_order_and_in_microvolts_and_every_break_is_told(connected):
    _, source = connected
    source.reset(np.random.SeedSequence(0))
    assert (source.channels, source.sfreq) == (CHANNELS, 250)
    assert source.live and not source.synthetic
    chunks = until(source, lambda chunks: len(numbers_in(chunks)) > 300)
    chunks = [chunk for chunk in chunks if chunk.samples.size]
    for before, chunk in itertools.pairwise(chunks):
        first = round(chunk.samples[0, 0] - OFFSET_UV)
        expected = np.transpose([ramps(first + n) for n in range(chunk.samples.shape[1])])
        np.testing.assert_allclose(chunk.samples - OFFSET_UV, expected, atol=0.02)
        assert chunk.after_gap or first == round(numbers_in([before])[-1]) + 1
    # Only a stalled computer may make gaps here.
    assert sum(chunk.after_gap for chunk in chunks) < len(chunks) / 4


def test_a_single_lost_packet_is_a_gap(connected):
    sender, source = connected
    until(source, lambda chunks: chunks[-1].samples.size and not chunks[-1].after_gap)
    sender.to_lose = 1
    until(source, lambda chunks: chunks[-1].after_gap)


def test_silence_trips_the_watchdog_within_half_a_second_and_samples_resume(connected):
    sender, source = connected
    watchdog = EEGWatchdog(source.channels, source.sfreq, load_settings({}).safety)
    until(source, lambda chunks: chunks[-1].samples.size)
    sender.silent = True
    empty_steps = 0
    with pytest.raises(SafetyStop, match="stale"):
        while empty_steps < 20:
            time.sleep(0.025)
            chunk = source.read(0, Activity())
            empty_steps = 0 if chunk.samples.size else empty_steps + 1
            watchdog.check_freshness(chunk)
    sender.silent = False
    until(source, lambda chunks: chunks[-1].after_gap)
