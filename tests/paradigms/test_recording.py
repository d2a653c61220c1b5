from dataclasses import replace

import numpy as np
import pytest

from tests.support.runs import open_env
from tests.support.subjects import cued_run, virtual
from twin.eeg.playback import Playback
from twin.eeg.recording import Event
from twin.paradigms.cued import Cued
from twin.paradigms.paradigm import Block
from twin.paradigms.recording import record
from twin.paradigms.timetable import Stretch, Timetable, imagery
from twin.runs.calibration import record_calibration
from twin.settings.loading import load_settings


def cued(source, kind=Cued):
    settings = load_settings({"scenario": "pick_place", "task.cue": 1})
    return kind(settings, Block.of(source, np.random.default_rng(0)))


@pytest.mark.parametrize("scenario", ["process_control", "handover"])
def test_a_recording_is_the_same_with_and_without_the_environment(scenario):
    made = []
    with open_env(scenario) as env:
        for alone in (True, False):
            env.start(0)
            env.begin_stage(calibrating=True)
            if alone:
                made.append(record(env.paradigm, env.eeg, 2))
            else:
                made.append(record_calibration(env, 2, lambda observation, info: None))
    assert made[0].events == made[1].events
    assert np.array_equal(made[0].data, made[1].data)


def test_a_trial_that_a_gap_cuts_through_gets_no_event():
    source = virtual()
    whole = cued_run(source, 3)
    gap = whole.events[1].onset + 100
    source.script = Playback([replace(whole, gaps=(gap,))])
    source.read = lambda due, activity: source.script.read(due)
    again = record(cued(source), source, 3)
    assert (again.gaps, again.events) == ((gap,), whole.events[::2])


def test_a_timetable_keeps_to_the_sample():
    table = Timetable([[Stretch(7), imagery("left", 11)], [Stretch(5, event=Event("rest", 2, 3))]])
    recording = record(table, virtual(), 2)
    assert recording.events == (Event("left", 7, 11), Event("rest", 20, 3))
    assert recording.data.shape[1] == 23


def test_a_paradigm_with_flashes_has_them_recorded_at_their_samples():
    class Flashing(Cued):
        lit = None

        def _stimulate(self):
            while not self._cue_is_over():
                self.lit = self._steps_left // 10 % 3 if self._steps_left % 10 == 0 else None
                yield
            self.lit = None

        def observation(self):
            return {"flash": np.arange(3) == self.lit}

    source = virtual()
    recording = record(cued(source, Flashing), source, 1)
    onset = recording.events[0].onset
    found = [(flash.sample - onset, flash.item) for flash in recording.flashes]
    assert found == [(0, 1), (40, 0), (80, 2), (120, 1)]
