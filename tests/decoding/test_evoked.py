"""The decoders of flicker and flashes with their rule. test_contract.py has what all share."""

from dataclasses import replace

import numpy as np
import pytest

from tests.support.decoding import fitted
from tests.support.evoked import ITEMS, RATES, flashing, flickering
from twin.analysis.evaluation import shuffle_labels
from twin.analysis.playback import play
from twin.decoding.factory import build_rule
from twin.decoding.interface import GIVE_UP, TRY_AGAIN, Prediction
from twin.decoding.models.erp import _block_toeplitz
from twin.decoding.online import Interpreter
from twin.eeg.recording import Marker
from twin.settings.loading import load_settings
from twin.timing import Phase


def stopping(decoder, **keys):
    given = {"paradigm": "ssvep", "decision": "evidence"} | {f"decision.{k}": keys[k] for k in keys}
    return build_rule(load_settings(given).decision, decoder)


@pytest.fixture
def flicker():
    return fitted("flicker", flickering(0, trials=1), RATES)


def test_the_rule_stops_in_mid_cue_and_says_nothing_at_rest(flicker):
    recording = flickering(1, trials=8)
    played = play(flicker, stopping(flicker), recording)
    assert [trial.decoded for trial in played.trials] == [e.label for e in recording.events]
    for event, (time, choice) in zip(recording.events, played.choices, strict=True):
        assert (choice == TRY_AGAIN) == (event.label == "rest")
        assert choice == TRY_AGAIN or time - event.onset / 128 < 4


def tries(rule, *margins):
    answers = []
    for row in np.array(margins, float):
        rule.update([], Phase.PAUSE, 0)
        rule.update([], Phase.CUE, 0)
        answers.append(rule.update([Prediction(0, 1, row, row)], Phase.ACT, 1))
    return answers


def test_evidence_for_an_item_is_carried_over_and_evidence_for_rest_is_not(flicker):
    weak, none = [4, -1, -1, 0], [-30, -30, -30, 0]
    assert tries(stopping(flicker), none, weak, weak) == [TRY_AGAIN, TRY_AGAIN, "13"]
    assert tries(stopping(flicker, max_tries=2), none, none) == [TRY_AGAIN, "rest"]
    assert tries(stopping(flicker, max_tries=1), [9, 9, 0, 0]) == [GIVE_UP]


def test_an_item_that_is_not_on_offer_is_never_chosen(flicker):
    recording = flickering(1, ("21",), trials=1)
    offer = tuple(Marker("flash", recording.events[0].onset, item) for item in (0, 1))
    assert play(flicker, None, recording).trials[0].decoded == "21"
    assert play(flicker, None, replace(recording, flashes=offer)).trials[0].decoded == "rest"


@pytest.mark.parametrize("seconds", [0.9, 1.5, 5])
def test_short_cues_are_heard_too(flicker, seconds):
    whole = flickering(1, RATES[:3], trials=6, size=4)
    short = tuple(replace(event, duration=round(128 * seconds)) for event in whole.events)
    trials = play(flicker, None, replace(whole, events=short)).trials
    assert [trial.decoded for trial in trials] == [event.label for event in short]


def test_a_burst_of_muscle_is_no_flicker(flicker):
    recording, rng = flickering(2, ("rest",), trials=8), np.random.default_rng(0)
    for event in recording.events[2::2]:
        recording.data[:, event.onset + 200 : event.onset + 330] += rng.normal(0, 40, (6, 130))
    assert {choice for _, choice in play(flicker, stopping(flicker), recording).choices} == {
        TRY_AGAIN
    }


def test_a_p300_decoder_fitted_on_shuffled_labels_chooses_nothing():
    training, test = flashing(0, ITEMS[:3], 18, size=0), flashing(1, ITEMS[:3], 6)
    decoder = fitted("erp_lda", shuffle_labels(training, ITEMS, np.random.default_rng(0)), ITEMS)
    assert {choice for _, choice in play(decoder, stopping(decoder), test).choices} == {TRY_AGAIN}
    decoder = fitted("erp_lda", flashing(0, trials=18), ITEMS)
    trials = play(decoder, stopping(decoder), test).trials
    assert [trial.decoded for trial in trials] == [event.label for event in test.events]


def test_the_toeplitz_covariance_is_that_of_stationary_noise():
    noise = np.random.default_rng(0).standard_normal((20_000, 5))
    # The second channel is the first, one sample late.
    found = _block_toeplitz(np.stack([noise[:, 1:], noise[:, :-1]], axis=1))
    lagged = 0.75 * np.eye(4, k=1)
    np.testing.assert_allclose(
        found, np.block([[np.eye(4), lagged], [lagged.T, np.eye(4)]]), atol=0.03
    )


@pytest.mark.parametrize("rate", [1, 2])
def test_a_flash_that_is_told_early_or_late_gives_the_same_epoch(rate):
    decoder, recording = fitted("erp_lda", flashing(0), ITEMS), flashing(1, trials=1)
    data, onset = recording.data.repeat(rate, axis=1), recording.events[0].onset * rate

    def margins(offset):
        decoder.restore(decoder.state())  # It also follows the noise.
        interpreter = Interpreter(decoder, stopping(decoder), recording.channels, 128 * rate)
        told = {rate * (flash.sample - offset): [flash.item] for flash in recording.flashes}
        found = []
        for end in range(rate, data.shape[1], rate):
            phase, items = Phase.CUE if end >= onset else Phase.PAUSE, told.get(end, ())
            samples = data[:, end - rate : end]
            found += interpreter.step(samples, True, phase, items, rate * offset)[0]
        return np.array([prediction.margins for prediction in found])

    punctual = margins(0)
    assert len(punctual) > 10
    assert np.array_equal(margins(-20), punctual) and np.array_equal(margins(10), punctual)
    assert not len(margins(-120))  # Its epoch has passed.
