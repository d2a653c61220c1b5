"""A response that the virtual subject is not built with."""

import math
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pytest

from tests.support.runs import settings_for
from tests.support.subjects import play, virtual
from twin import TwinError
from twin.backends.streamed_subject import StreamedSubject
from twin.eeg.source import Activity, ActivityPart
from twin.subjects.brain import IMAGINABLE
from twin.subjects.noise import ramp
from twin.subjects.responses.base import Response


@dataclass(frozen=True)
class Tone(ActivityPart):
    response = f"{__name__}:ToneResponse"
    hertz: float


@dataclass
class Humming:
    pattern: np.ndarray
    hertz: float
    start: float
    end: float = math.inf

    def add_to(self, block):
        held = ramp(block.times, self.start, 0.1) - ramp(block.times, self.end, 0.1)
        block.scalp += np.outer(self.pattern, held * np.sin(math.tau * self.hertz * block.times))


class ToneResponse(Response):
    tone = None

    def follow(self, activity, now):
        if (tone := activity.part(Tone)) == self.tone:
            return False
        if self.tone:
            self.episodes[-1].end = now
        if tone:
            pattern = self.subject.head.sized(self.subject.head.under(["Cz"], 0.3))
            self.episodes.append(Humming(self.varied(0.2) * pattern, tone.hertz, now))
        self.tone = tone
        return True


def script(*parts):
    return [(1, Activity()), (3, Activity("left", "left", parts=parts)), (3, Activity("right"))]


def test_a_new_response_adds_its_source_and_changes_nothing_else():
    source = virtual()
    added = play(source, *script(Tone(40))) - play(virtual(), *script())
    assert not added[:, :160].any() and not added[:, 660:].any()
    spectrum = np.abs(np.fft.rfft(added[:, 320:480]))
    row, hertz = np.unravel_index(spectrum.argmax(), spectrum.shape)
    assert (source.channels[row], hertz) == ("Cz", 40)


def test_how_reads_are_cut_changes_no_sample_of_it():
    whole = script(Tone(40))
    steps = [(0.025, now) for seconds, now in whole for _ in range(40 * seconds)]
    assert np.array_equal(play(virtual(), *whole), play(virtual(), *steps))


@pytest.mark.parametrize("name", sorted(set(IMAGINABLE) - {"rest"}))
def test_every_class_that_can_be_imagined_differs_from_rest(name):
    imagined, rested = (play(virtual(lapses=0), (3, Activity(each))) for each in (name, "rest"))
    assert np.abs(imagined - rested).max() > 1


def test_any_other_class_is_an_error():
    with pytest.raises(TwinError, match="cannot imagine 'tongue', only left, right"):
        play(virtual(), (1, Activity("tongue")))


def test_that_error_comes_back_from_a_subject_in_another_process():
    settings = settings_for(backend="emulated", eeg={"montage": "unicorn8"})
    with closing(StreamedSubject(settings, ("tongue",))) as source:
        source.read(0, Activity("tongue"))
        assert source._worker.connection.poll(60)
        with pytest.raises(TwinError, match="cannot imagine 'tongue'"):
            source.read(0, Activity("tongue"))
