"""What the screen drew is placed on the sample that was taken at that moment."""

from types import SimpleNamespace

import numpy as np
import pytest

from twin.eeg.feed import Feed
from twin.eeg.source import Activity, Chunk
from twin.runs.recorder import Recorder

SFREQ = 250


class Amplifier:
    """Its first sample is taken at `start`. It sends 120 ms late, with jittery stamps."""

    channels, classes, sfreq, synthetic, live = ("Pz",), ("1", "2"), SFREQ, False, True

    def __init__(self, start, lost):
        self.start, self.lost, self.time, self.taken = start, lost, 0.0, []
        self._next, self._rng = 0, np.random.default_rng(0)

    def now(self):
        return self.time

    def read(self, due, activity):
        due = range(self._next, max(self._next, int((self.time - 0.12 - self.start) * SFREQ)))
        self._next, kept = due.stop, [number for number in due if number not in self.lost]
        gap = bool(kept and self.taken and kept[0] > self.taken[-1] + 1)
        self.taken += kept
        stall = 0.14 * (self._rng.random() < 0.1 and len(self.taken) > 50 and not gap)
        age = self.time - self.start - (due.stop - 1) / SFREQ - stall
        return Chunk(np.zeros((1, len(kept))), gap, age + self._rng.normal(0, 0.002))


@pytest.mark.parametrize("start", [-0.12, 0.0, 0.07, 0.14, 0.5])
@pytest.mark.parametrize("lost", [(), range(200, 212)])
def test_a_flash_lands_on_its_sample_from_the_first_seconds_on(tmp_path, start, lost):
    amplifier = Amplifier(start, lost)
    supervisor = SimpleNamespace(motion_names=(), state_space={})
    feed = Feed(amplifier)
    cell = SimpleNamespace(eeg=amplifier, clock=amplifier, feed=feed, supervisor=supervisor)
    cell.rig = SimpleNamespace(description=lambda: None)
    recorder = Recorder(tmp_path / "recording.xdf", cell, (None,))
    flashes = []
    for step in range(200):
        amplifier.time = step / 40
        feed.pull(Activity())
        if step in range(80, 180, 7):
            flashes.append((amplifier.time - 0.03, recorder.drawn("flash_drawn", 0.03)))
    recorder.close()
    for time, sample in flashes:
        assert start + amplifier.taken[sample] / SFREQ == pytest.approx(time, abs=1 / SFREQ)
