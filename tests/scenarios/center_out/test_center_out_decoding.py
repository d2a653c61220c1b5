import json
from dataclasses import replace

import numpy as np
import pytest

from scenarios.center_out import offline, plane
from scenarios.center_out.offline_command import offline_page
from scenarios.center_out.scoring import score_starts
from scenarios.center_out.session import record_reaches
from twin.decoding.factory import build_decoder, build_rule
from twin.decoding.interface import GIVE_UP, Prediction
from twin.decoding.models.reach import cva, direction
from twin.decoding.storage import load_decoder, save_decoder
from twin.decoding.trials import excerpt
from twin.eeg.recording import Event
from twin.errors import TwinError
from twin.settings.decoding import DecoderSettings
from twin.settings.loading import load_settings
from twin.timing import Phase


def record(**subject):
    settings = load_settings({"scenario": "center_out", "eeg.sfreq": 64, "subject": subject})
    whole = record_reaches(settings, 80)
    cut = whole.events[55].onset + whole.events[55].duration
    return excerpt(whole, 0, cut), excerpt(whole, cut, whole.data.shape[1])


@pytest.fixture(scope="module")
def good():
    return record(name="good")


@pytest.fixture(scope="module")
def untuned():
    """Reaches, and large looks at the goal, but no direction in the brain."""
    return record(tuning=0, gaze=60)


def fitted(recording, name="slow_reach"):
    decoder = build_decoder(DecoderSettings(name=name))
    decoder.fit([recording], plane.CLASSES)
    return decoder


def predict(decoder, recording, cuts=()):
    decoder.reset()
    data = recording.data[[recording.channels.index(name) for name in decoder.channels]]
    return [each for chunk in np.split(data, cuts, axis=1) for each in decoder.update(chunk)]


def detected_and_right(decoder, test):
    reaching = [each for each in predict(decoder, test) if each.movement]
    answers = []
    for event in test.events:
        if near := [each for each in reaching if -0.5 < (each.end - event.onset) / test.sfreq < 2]:
            answers.append(plane.CLASSES[near[-1].probabilities.argmax()] == event.label)
    return len(answers) / len(test.events), np.mean(answers)


def test_finds_onsets_and_goals_in_unseen_eeg(good):
    detected, right = detected_and_right(fitted(good[0]), good[1])
    assert detected >= 0.7
    assert right >= 0.8


def test_the_published_classifiers_read_a_planted_signal_live(untuned):
    """56 trials are too few for their 40 features to read the subject's own."""

    def planted(recording):
        data = recording.data.copy()
        for event in recording.events:
            channel = ("C1", "C2", "P1", "P2")[plane.CLASSES.index(event.label)]
            data[recording.channels.index(channel), event.onset + 32 : event.onset + 96] += 40
        return replace(recording, data=data)

    decoder = fitted(planted(untuned[0]), "slow_cva")
    detected, right = detected_and_right(decoder, planted(untuned[1]))
    assert detected >= 0.7
    assert right >= 0.8


def test_the_eyes_do_not_give_the_goal_away(untuned):
    detected, right = detected_and_right(fitted(untuned[0]), untuned[1])
    assert detected >= 0.7
    assert right <= 0.45


def test_a_blank_subject_seldom_starts_the_robot():
    calibration, test = record(name="blank")
    starts = {each.movement for each in predict(fitted(calibration), test)} - {None}
    assert len(starts) <= len(test.events) / 4


def test_is_causal_and_alike_however_cut_saved_or_offset(good, tmp_path):
    decoder, test = fitted(good[0]), excerpt(good[1], 0, 1500)
    whole = np.array([each.probabilities for each in predict(decoder, test)])
    assert whole.max() > 0.9
    save_decoder(decoder, tmp_path, synthetic=True)
    cuts = np.sort(np.random.default_rng(0).integers(0, 900, 300))
    start = predict(load_decoder(tmp_path)[0], excerpt(test, 0, 900), cuts)
    assert np.array_equal([each.probabilities for each in start], whole[: len(start)])
    shifted = predict(decoder, replace(test, data=test.data.astype(float) + 20_000))
    np.testing.assert_allclose([each.probabilities for each in shifted], whole, atol=1e-6)


def test_too_few_reaches_or_too_little_rest_is_refused(good):
    with pytest.raises(TwinError, match="needs at least 5"):
        fitted(replace(good[0], events=good[0].events[:12]))
    crowded = tuple(Event(plane.CLASSES[i % 4], 140 + 200 * i) for i in range(40))
    with pytest.raises(TwinError, match="of rest"):
        fitted(replace(excerpt(good[0], 0, 8100), events=crowded))


def test_evidence_follows_a_change_of_mind():
    patterns = 0.06 * np.array(list(plane.GOALS.values()))
    signals = patterns[[0] * 24 + [2] * 25].T
    model = np.zeros((2, 49)), patterns, np.ones(49)
    assert direction.goal_probabilities(signals[:, :24], *model)[0] > 0.95
    assert direction.goal_probabilities(signals[:, :40], *model)[2] > 0.95


def test_the_rule_passes_on_new_estimates_in_any_phase(good):
    rule = build_rule(load_settings({"scenario": "center_out"}).decision, fitted(good[0]))

    def told(reach, probabilities, phase):
        return rule.update([Prediction(0, 1, np.array(probabilities), movement=reach)], phase, 1)

    assert told(1, [0.4, 0.3, 0.2, 0.1], Phase.PAUSE) is None
    assert told(1, [0.7, 0.1, 0.1, 0.1], Phase.PAUSE) == "right"
    assert told(1, [0.9, 0.1, 0.0, 0.0], Phase.CUE) is None
    assert told(1, [0.1, 0.0, 0.9, 0.0], Phase.CUE) == "left"
    assert told(1, [0.1, 0.0, 0.9, 0.0], Phase.ACT) is None
    assert told(1, [0.1, 0.0, 0.9, 0.0], Phase.PAUSE) is None
    assert told(None, [0.25] * 4, Phase.ACT) == GIVE_UP


def test_starts_at_rest_are_false_and_counted_once():
    found = score_starts([0.5, 0.9, 4.8, 5.5, 8.0], onset=5.0, end=8.5)
    assert found == {"start_latency_ms": -200, "false_starts": 2, "rest_seconds": 4.5}


def test_cva_ranks_the_channels_that_differ():
    targets = np.arange(200) % 4
    samples = np.random.default_rng(0).normal(size=(200, 12)) * np.arange(1, 13)
    samples[:, 3] += 4 * (targets % 2)
    samples[:, 8] += 9 * (targets // 2)
    assert set(np.argsort(cva.discriminant_power(samples, targets))[-2:]) == {3, 8}


def test_offline_analysis_finds_the_goal_and_nothing_in_shuffled_labels(
    good, monkeypatch, tmp_path
):
    monkeypatch.setattr(offline, "PERMUTATIONS", 1)
    found = offline.analyse(good, plane.CLASSES, seed=0)
    facts = json.loads(json.dumps(found.findings()))
    assert facts["offline"]
    assert len(facts["channels"]) == 34
    assert facts["peak_accuracy"] > 0.7
    assert facts["above_chance_from_seconds"] < 0 <= facts["peak_seconds"]
    assert np.mean(facts["chance"]) == pytest.approx(0.25, abs=0.06)
    offline_page(found, ["a <b>.fif"]).write(tmp_path / "page.html")
    assert "a &lt;b&gt;.fif" in (tmp_path / "page.html").read_text()
    assert replace(found, accuracy=found.chance).above_chance_from() is None
