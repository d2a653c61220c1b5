from dataclasses import replace

import numpy as np
import pytest

from tests.support.decoding import TWO, NearestPower
from twin.decoding.factory import build_rule
from twin.decoding.geometry import softmax
from twin.decoding.interface import GIVE_UP, TRY_AGAIN, Prediction
from twin.decoding.profile import Profile, Separation
from twin.decoding.rules.continuous import RunningEvidence
from twin.decoding.rules.evidence import Evidence
from twin.settings.decoding import EvidenceSettings
from twin.settings.loading import load_settings
from twin.timing import Phase

RATE = 100


def decoder_of(classes=TWO):
    decoder = NearestPower()
    decoder.classes, decoder.sfreq = classes, RATE
    return decoder


class Session:
    """Log-odds that are `distance` spreads apart, and calibrated unless `scale` says otherwise."""

    def __init__(self, distance, scale=None, bias=0.0, windows=1, profile=None, **settings):
        decoder = decoder_of()
        decoder.profile = profile
        self.rule = Evidence(EvidenceSettings(**settings), decoder)
        self.distance, self.scale, self.bias = distance, scale or distance, bias
        self.windows, self.position, self.rng = windows, 0, np.random.default_rng(0)

    def _play(self, mean, then):
        odds = self.scale * (mean + self.bias + self.rng.normal())
        self.position += 5 * RATE
        window = Prediction(self.position - 3 * RATE, self.position, softmax(np.array([odds, 0])))
        return self.rule.update([window] * self.windows, then, self.position)

    def attempt(self, intent):
        self.rule.update([], Phase.PAUSE, self.position)
        self._play(0, Phase.CUE)
        return self._play(self.distance * (0.5 if intent == "left" else -0.5), Phase.ACT)

    def trial(self, intent):
        tries = 1
        while (choice := self.attempt(intent)) == TRY_AGAIN:
            tries += 1
        return choice, tries

    def shares(self, intents):
        """Right, wrong, and the mean number of tries."""
        results = [(intent, *self.trial(intent)) for intent in intents]
        return np.mean([(c == i, c not in (i, GIVE_UP), n) for i, c, n in results], axis=0)


def mixed(count):
    return np.random.default_rng(1).choice(TWO, count).tolist()


@pytest.mark.parametrize("flaw", [{}, {"bias": 1.0}, {"scale": 5.0}, {"scale": 0.6}])
def test_a_decoder_right_three_times_in_four_becomes_reliable(flaw):
    right, wrong, _ = Session(1.4, **flaw).shares(mixed(60))
    assert right >= 0.88
    assert wrong <= 0.05


def test_more_confidence_takes_more_tries_and_makes_fewer_mistakes():
    low, high = (Session(1.4, confidence=each).shares(mixed(60)) for each in (0.7, 0.99))
    assert high[1] < low[1]
    assert high[2] > 2 * low[2]


@pytest.mark.parametrize("flaw", [{"scale": 0.05}, {"scale": 1.0}, {"scale": 0.5, "bias": 1.0}])
def test_it_gives_up_soon_when_nothing_can_be_read(flaw):
    right, wrong, tries = Session(0, confidence=0.99, **flaw).shares(mixed(40))
    assert right + wrong <= 0.05
    assert tries < 12


def test_a_long_run_of_one_class_is_no_bias():
    """It takes the pauses' scores in calibration to tell the two apart."""
    session = Session(2.0, profile=replace(Profile.regular(2), pause=np.zeros(2)))
    assert session.shares(["left"] * 40 + ["right"] * 10)[0] >= 0.94


def after_calibration(distance):
    return replace(Profile.regular(2), pause=np.zeros(2), separation=Separation(0.3, distance, 15))


def test_a_good_calibration_spares_the_first_trials_their_doubt():
    """The probabilities are timid, as after few trials, but the classes lie well apart."""
    shares = [
        Session(2.0, scale=0.3, profile=profile, max_tries=7, confidence=0.97).shares(mixed(6))
        for profile in (None, after_calibration(2.0))
    ]
    assert shares[1][0] == 1
    assert shares[1][2] < shares[0][2] or shares[0][0] < 1


def test_a_calibration_at_chance_keeps_the_robot_still():
    session = Session(0, scale=0.3, profile=after_calibration(0.2), max_tries=7)
    assert sum(session.shares(mixed(40))[:2]) <= 0.05


def test_a_calibration_at_chance_spares_the_user_most_tries():
    assert Session(0, scale=0.3, profile=after_calibration(0.2)).shares(mixed(20))[2] < 6


def test_only_an_unset_confidence_relaxes_at_the_last_try():
    options = {"scale": 0.3, "profile": after_calibration(1.2), "max_tries": 4}
    unset, given = (Session(1.2, **options, **keys) for keys in ({}, {"confidence": 0.97}))
    (right, wrong, _), (cautious, _, _) = (each.shares(mixed(60)) for each in (unset, given))
    assert right > cautious + 0.15
    assert wrong <= 0.05


def test_more_windows_of_the_same_samples_are_no_more_evidence():
    few, many = Session(1.0), Session(1.0, windows=30)
    assert [few.trial(i) for i in mixed(5)] == [many.trial(i) for i in mixed(5)]


def test_the_user_can_change_goal_between_tries():
    session = Session(2.5, confidence=0.9999)
    session.shares(mixed(6))
    assert session.attempt("left") == TRY_AGAIN
    assert session.rule.evidence[0] > 0.5
    assert session.trial("right")[0] == "right"


def test_a_try_that_is_not_granted_ends_the_trial():
    session = Session(0.3)
    assert session.attempt("left") == TRY_AGAIN
    answers = [session.rule.update([], Phase.ACT, session.position) for _ in range(2)]
    assert answers == [GIVE_UP, None]
    assert session.rule.evidence is None


def test_cues_without_a_window_count_as_tries():
    rule = Evidence(EvidenceSettings(max_tries=2), decoder_of())
    answers = [rule.update([], phase, 0) for phase in [*Phase] * 2]
    assert answers == [None, None, TRY_AGAIN, None, None, GIVE_UP]


def test_a_profile_makes_noise_equal_in_all_directions():
    targets = np.arange(3000) % 3
    noise = np.random.default_rng(0).normal(size=(3000, 3)) * (1, 1, 4)
    profile = Profile.of_scores(3 * np.eye(3)[targets] + noise, targets)
    whitened = (noise - noise.mean(axis=1, keepdims=True)) @ profile.whitener
    _, low, high = np.linalg.eigvalsh(np.cov(whitened.T))
    assert high / low < 1.1


def stream(probabilities, hop):
    """Windows of 1 s. `probabilities` holds one row for each second."""
    ends = range(RATE, (len(probabilities) + 1) * RATE, hop)
    return [Prediction(e - RATE, e, np.array(probabilities[e // RATE - 1])) for e in ends]


@pytest.mark.parametrize("hop", [2, 50])
def test_running_evidence_grows_with_time_and_not_with_windows(hop):
    running, sure = RunningEvidence(2, 0.97), {}
    for window in stream([(0.8, 0.2)] * 9 + [(0.2, 0.8)] * 4, hop):
        running.add(window)
        sure[window.end / RATE] = running.sure
    # Odds of 4 a second reach 0.97 in 2.5 s, and lose half of that in 1.25 s.
    assert [sure[second] for second in (2, 3, 10.5, 11.5, 13)] == [None, 0, 0, None, 1]


@pytest.mark.parametrize(("scenario", "unsure"), [("teleop", GIVE_UP), ("anticipation", "rest")])
def test_scenarios_without_retries_act_only_on_enough_evidence(scenario, unsure):
    settings = load_settings({"scenario": scenario, "decision": "evidence"}).decision
    rule = build_rule(settings, decoder_of((*TWO, "rest")))
    answers = [
        rule.update([window], Phase.CUE, window.end)
        for window in stream([(0.4, 0.15, 0.45)] * 4 + [(0.9, 0.05, 0.05)] * 3, 25)
    ]
    assert set(answers[:18]) == {None, unsure}
    assert [answer for answer in answers if answer][-1] == "left"
