import time

import numpy as np
import pytest

from twin import measures
from twin.decoding.interface import Decoder, Prediction
from twin.eeg.recording import Recording
from twin.errors import TwinError
from twin.measures import OFFSETS, Trace


@pytest.mark.parametrize(("k", "expected"), [(75, 0.5), (80, 0.4), (70, 0.6), (99, 0.02)])
def test_dta_of_a_straight_line_is_where_it_crosses(k, expected):
    assert measures.time_advantage(OFFSETS, 1 + OFFSETS / 2, k) == pytest.approx(expected, abs=1e-3)


def test_dta_of_a_sigmoid_is_found_between_the_points():
    rates = 1 / (1 + np.exp(-(OFFSETS + 0.63) / 0.15))
    assert measures.time_advantage(OFFSETS, rates) == pytest.approx(0.63 - 0.15 * np.log(3), 0.01)


@pytest.mark.parametrize(
    ("rates", "expected"),
    [
        ([1, 1, 0.5, 0.75, 1], 0.1),  # What came before a dip does not count.
        ([1, 1, 1, 1, 0.7], 0),
        ([0.7] * 5, 0),
        ([0.75] * 5, 0.4),
    ],
)
def test_dta_needs_the_rate_to_stay_up_until_onset(rates, expected):
    assert measures.time_advantage(OFFSETS[-5:], rates) == pytest.approx(expected, abs=1e-3)


def test_nothing_after_the_onset_counts():
    assert measures.time_advantage([-0.1, 0, 0.1, 0.2], [0, 0.5, 1, 1]) == 0
    assert measures.time_advantage([-0.1, 0, 0.1, 0.2], [1, 1, 0, 0]) == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("offsets", "rates", "k"),
    [
        ([0, -1], [1, 1], 75),
        ([-1, -0.5], [1, 1], 75),
        ([-1, 0], [50, 90], 75),
        ([-1, 0], [1], 75),
        ([-1, 0], [1, 1], 0.75),
    ],
)
def test_a_malformed_curve_is_refused(offsets, rates, k):
    with pytest.raises(TwinError):
        measures.time_advantage(offsets, rates, k)


def detections(count, rng):
    """Each trial is detected from a time between 1 and 0.2 s before onset, so DTA_75 is 0.4 s."""
    return -rng.uniform(0.2, 1, (count, 1)) <= OFFSETS


def test_the_interval_covers_the_truth_and_narrows_with_more_trials():
    rng = np.random.default_rng(0)
    found = [measures.decision_time_advantage(detections(40, rng)) for _ in range(20)]
    assert sum(each.low <= 0.4 <= each.high for each in found) >= 17
    many = measures.decision_time_advantage(detections(640, rng))
    assert 0 < many.high - many.low < 0.4 * np.mean([each.high - each.low for each in found])


def test_the_published_interval_brackets_a_noisy_line():
    rates = 0.95 + OFFSETS / 2 + np.random.default_rng(0).normal(0, 0.02, len(OFFSETS))
    low, high = measures.gaussian_process_interval(OFFSETS, rates)
    assert 0.2 < low < 0.4 < high < 0.6


def test_answering_the_cue_gains_nothing_against_the_control():
    after_the_cue = np.tile(OFFSETS > -0.75, (16, 1))
    assert measures.decision_time_advantage(after_the_cue).seconds > 0.7
    assert measures.decision_time_advantage(after_the_cue, control=after_the_cue).high == 0
    quiet = np.zeros_like(after_the_cue)
    assert measures.decision_time_advantage(after_the_cue, control=quiet).seconds > 0.7


class LastSample(Decoder):
    """Ten times a second: a movement if the window's last sample is positive."""

    classes, channels, sfreq, seconds = ("move", "rest"), ("Cz",), 100.0, 0.0

    def fit(self, recordings, classes):
        raise AssertionError

    def reset(self):
        self.seen = 0

    def update(self, samples):
        ends = [i + 1 for i in range(samples.shape[1]) if (self.seen + i + 1) % 10 == 0]
        time.sleep(self.seconds * len(ends))
        rows = [(self.seen + end, float(samples[0, end - 1] > 0)) for end in ends]
        self.seen += samples.shape[1]
        return [Prediction(end - 10, end, np.array([p, 1 - p])) for end, p in rows]


@pytest.mark.parametrize("gaps", [(), (200,)])
@pytest.mark.parametrize(("first", "steps"), [(500, 0), (499, 1), (469, 4)])
def test_a_window_ends_at_the_stated_time(first, steps, gaps):
    data = (np.arange(3000) >= first)[None].astype(float)
    trace = measures.trace_of(LastSample(), Recording(data, 100, ("Cz",), gaps=gaps))
    assert trace.around([5.0]).sum() == steps


def test_the_delay_is_that_of_one_prediction_and_comes_off_the_advantage():
    decoder = LastSample()
    decoder.seconds = 0.004
    delay = measures.computational_delay(decoder, Recording(np.ones((1, 99)), 100, ("Cz",)))
    assert delay >= 0.004
    assert measures.total_time_advantage(0.59, 0.423) == pytest.approx(0.167)


def test_false_alarms_leave_out_movements_and_merge_flicker():
    rises = np.array([5, 5.4, 19.5, 22, 30])
    trace = Trace(np.sort([*rises, *(rises + 0.2)]), np.tile([True, False], 5))
    idle = measures.idle_spans((0, 36), [20])
    assert idle == [(0, 18), (24, 36)]
    assert measures.false_alarms_per_minute(trace, idle) == pytest.approx(4)
    assert measures.count_false_alarms(Trace(np.zeros(1), np.ones(1, bool)), idle) == 2


def test_scores_and_mann_whitney_match_figures_worked_by_hand():
    scores = measures.classification_scores([1, 1, 1, 1, 0, 0], [1, 1, 0, 0, 1, 0])
    assert tuple(vars(scores).values()) == pytest.approx((0.5, 2 / 3, 0.5, 4 / 7))
    assert measures.mann_whitney([5, 6, 7, 8], [1, 2, 3, 4]) == pytest.approx((16, 2 / 70))
    assert measures.mann_whitney([1, 1], [1, 1])[1] == 1
