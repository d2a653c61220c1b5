import numpy as np
import pytest

from tests.support.decoding import CHANNELS, fitted, imagery
from twin.decoding.factory import build_rule
from twin.decoding.interface import GIVE_UP, Prediction
from twin.decoding.online import Interpreter
from twin.errors import TwinError
from twin.settings.decoding import VoteSettings
from twin.timing import Phase


@pytest.fixture(scope="module")
def decoder():
    return fitted("riemann", imagery(0))


@pytest.fixture
def interpreter(decoder):
    return Interpreter(decoder, build_rule(VoteSettings(), decoder), CHANNELS, 128.0)


def vote(decoder, windows, threshold=0.0):
    """The choice after a cue from sample 100 to 200, given (start, probability of right)."""
    rule = build_rule(VoteSettings(threshold=threshold), decoder)
    predictions = [Prediction(start, start + 50, np.array([1 - p, p])) for start, p in windows]
    assert rule.update([Prediction(50, 100, np.array([0.0, 1.0]))], Phase.CUE, 100) is None
    choice = rule.update(predictions, Phase.ACT, 200)
    assert rule.update(predictions, Phase.ACT, 210) is None
    return choice


def test_the_vote_is_by_threshold_and_majority_within_the_cue(decoder):
    windows = [(80, 0.99), (90, 0.99), (100, 0.4), (120, 0.4), (150, 0.9)]
    assert vote(decoder, windows) == "left"
    assert vote(decoder, windows, threshold=0.7) == "right"
    assert vote(decoder, windows, threshold=0.95) == GIVE_UP
    assert vote(decoder, []) == GIVE_UP


def test_probabilities_settle_a_tie(decoder):
    assert vote(decoder, [(100, 0.4), (120, 0.9)]) == "right"


@pytest.mark.parametrize("label", ["left", "right"])
def test_a_cue_shorter_than_the_window_is_decided_once(interpreter, label):
    recording = imagery(1, cues=[label], seconds=2, strength=0.1)
    onset, length = recording.events[0].onset, recording.data.shape[1]
    choices = {}
    for at in range(4, length + 40, 4):
        phase = Phase.PAUSE if at < onset else Phase.CUE if at < length else Phase.ACT
        if choice := interpreter.step(recording.data[:, at - 4 : at], True, phase)[1]:
            choices[at] = choice
    assert choices == {length + -length % 4: label}


def test_no_window_spans_a_gap(interpreter):
    samples = imagery(1).data
    interpreter.step(samples[:, :300], True, Phase.CUE)
    interpreter.step(samples[:, 300:800], True, Phase.CUE)
    assert interpreter.step(samples[:, :383], False, Phase.ACT) == ([], GIVE_UP)
    (first,), choice = interpreter.step(samples[:, :1], True, Phase.ACT)
    assert (first.start, first.end, choice) == (0, 384, None)
    assert interpreter.step(samples[:, :9], False, Phase.ACT) == ([], None)


def test_a_missing_channel_is_named(decoder):
    with pytest.raises(TwinError, match="lacks C4"):
        Interpreter(decoder, build_rule(VoteSettings(), decoder), ("C3", "Cz", "Pz"), 128.0)
