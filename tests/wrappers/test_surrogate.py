"""The model alone, on pools whose confusions and their persistence are known."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from twin.decoding.interface import Prediction
from twin.environment import TwinEnv
from twin.timing import Phase, to_steps
from twin.wrappers import rehearsal
from twin.wrappers.surrogate import Segment, SegmentPool, Surrogate

IDLE, LEFT, RIGHT = (False, None), (True, "left"), (True, "right")
STEPS, WINDOW = 12, 5
ONE_SAMPLE = np.zeros((1, 1))


def pool_of(intents, answers):
    """Each trial is a pause at even odds and a cue in which every window gives one answer."""
    segments, before = [], None
    for intent, answer in zip(intents, answers, strict=True):
        for state, odds in ((IDLE, np.full(2, 0.5)), ((LEFT, RIGHT)[intent], np.eye(2)[answer])):
            start = STEPS * len(segments)
            ends = range(start + 1, start + STEPS + 1)
            steps = [[Prediction(end - WINDOW, end, odds)] for end in ends]
            segments.append(Segment(before, state, start, steps))
            before = state
    return SegmentPool(segments)


class Player:
    def __init__(self, pool):
        rule = SimpleNamespace(reset=lambda: None, update=lambda *_: None)
        replaced = SimpleNamespace(decoder=SimpleNamespace(sfreq=40), rule=rule)
        self.surrogate = Surrogate(replaced, 40, pool, lambda: self.state, np.random.default_rng(0))

    def play(self, state, steps=STEPS, valid=True):
        self.state = state
        self.surrogate.step(ONE_SAMPLE, valid, Phase.CUE)
        return [
            p for _ in range(steps) for p in self.surrogate.step(ONE_SAMPLE, True, Phase.CUE)[0]
        ]


def test_confusions_and_their_persistence_are_kept():
    rng = np.random.default_rng(0)
    intents = rng.integers(2, size=1500)
    # In spells of 50 trials the decoder is stuck on the right.
    stuck = np.repeat(np.arange(30) % 3 == 0, 50)
    player = Player(pool_of(intents, np.where(stuck, 1, intents)))
    wrong = {0: [], 1: []}
    for intent in rng.integers(2, size=3000):
        player.play(IDLE)
        answers = {each.probabilities.argmax() for each in player.play((LEFT, RIGHT)[intent])}
        assert len(answers) == 1
        wrong[intent].append(answers != {intent})
    assert np.mean(wrong[0]) == pytest.approx(1 / 3, abs=0.05)
    assert not any(wrong[1])
    assert np.corrcoef(wrong[0][1:], wrong[0][:-1])[0, 1] > 0.7


def test_a_state_may_outlast_every_stretch_and_windows_keep_time():
    player = Player(pool_of([0, 1] * 4, [0, 1] * 4))
    player.play(IDLE)
    windows = player.play(RIGHT, steps=100)
    assert {each.probabilities.argmax() for each in windows} == {1}
    assert [each.end for each in windows] == list(range(STEPS + 3, STEPS + 103))
    assert {each.end - each.start for each in windows} == {WINDOW}


def test_no_window_spans_a_gap():
    player = Player(pool_of([0, 1] * 4, [0, 1] * 4))
    player.play(LEFT)
    first = player.play(IDLE, valid=False)[0]
    assert (first.start, first.end) == (0, WINDOW)


def test_a_state_that_was_never_recorded_reads_as_a_pause():
    windows = Player(pool_of([0, 1] * 4, [0, 1] * 4)).play((True, "feet"))
    assert {each.probabilities[0] for each in windows} == {0.5}


@pytest.mark.parametrize(("limit", "rest"), [(0.25, 0.25), (40, 5)])
def test_the_recording_rests_no_longer_than_the_robot_may_act(limit, rest):
    task = {"baseline": 0, "pause": [1, 1], "cross": 1, "cue": 1, "time_limit": limit}
    with closing(TwinEnv("process_control", task=task)) as env:
        rehearsal._begin_session(env, 1)
        steps = len(list(rehearsal._steps(env.paradigm, env.eeg, trials=1)))
    assert steps == to_steps(3 + rest)
