from dataclasses import replace

import numpy as np
import pytest

from tests.support.decoding import TWO, accuracy, fitted, imagery
from twin.decoding.channels import motor_channels
from twin.decoding.factory import build_decoder
from twin.decoding.geometry import softmax
from twin.decoding.models.drift import DriftTracker
from twin.decoding.training.discriminant import fit_discriminant
from twin.eeg.files import load_recordings
from twin.eeg.montage import CAPS
from twin.settings.decoding import DecoderSettings
from twin.settings.eeg import EEGSettings

THREE = (*TWO, "rest")


def clouds(rng, targets, distance, size=40):
    centres = rng.normal(size=(len(targets), 1, size))
    centres[:, 0, 0] += distance * targets
    return centres + 0.5 * rng.normal(size=(len(targets), 3, size))


@pytest.mark.parametrize("distance", [0, 1.5, 3])
def test_confidence_is_the_share_of_right_answers(distance):
    rng = np.random.default_rng(0)
    confidence, right = [], []
    for _ in range(10):
        targets, unseen = np.arange(60) % 2, np.arange(200) % 2
        model = fit_discriminant(list(clouds(rng, targets, distance)), targets)
        found = softmax(clouds(rng, unseen, distance)[:, 0] @ model.weights.T + model.bias)
        confidence.append(found.max(axis=1))
        right.append(found.argmax(axis=1) == unseen)
    assert np.mean(confidence) == pytest.approx(np.mean(right), abs=0.05)


def test_a_rare_class_is_answered_as_often_as_a_common_one():
    rng = np.random.default_rng(1)
    targets, unseen, answers = (np.arange(40) % 4 == 0).astype(int), np.arange(200) % 2, []
    for _ in range(10):
        model = fit_discriminant(list(clouds(rng, targets, 3, 200)), targets)
        answers.append((clouds(rng, unseen, 3, 200)[:, 0] @ model.weights.T + model.bias).argmax(1))
    assert np.mean(answers) == pytest.approx(0.5, abs=0.08)


def test_recentring_undoes_a_change_of_gain():
    training, test = imagery(0, trials=24, strength=0.6), imagery(1, trials=30, strength=0.6)
    gains = np.array([2, 0.5, 1, 1, 1, 1])[:, None]
    settling = replace(test, data=test.data * gains, events=test.events[:15])
    shares = []
    for recentre in (False, True):
        decoder = fitted("riemann", training, recentre=recentre, hop=0.5)
        accuracy(decoder, settling)
        shares.append(accuracy(decoder, replace(settling, events=test.events[15:])))
    assert shares[0] < 0.7
    assert shares[1] > 0.9


@pytest.mark.parametrize("repeated", ["left", "rest"])
def test_a_long_run_of_one_class_is_not_taken_for_drift(repeated):
    decoder = fitted("riemann", imagery(0, THREE, 30), THREE, hop=1)
    assert accuracy(decoder, imagery(1, cues=[repeated] * 60)) > 0.95
    assert accuracy(decoder, imagery(2, THREE, 12)) == 1


def test_one_wild_pause_barely_moves_the_offset():
    tracker = DriftTracker(np.zeros(2), spread=1.0)
    tracker.observe(np.array([1e6, -1e6]))
    assert np.linalg.norm(tracker.offset) < 0.1


@pytest.mark.parametrize(
    ("cap", "expected"),
    [
        (CAPS["standard32"], "FC5 FC1 FC2 FC6 C3 Cz C4 CP5 CP1 CP2 CP6"),
        (CAPS["unicorn8"], "Fz C3 Cz C4 Pz"),
        (("TP9", "AF7", "AF8", "TP10"), "TP9 TP10"),
        (("Fp1",), "Fp1"),
    ],
)
def test_the_motor_channels_of_a_cap(cap, expected):
    assert motor_channels(cap) == tuple(expected.split())


def test_a_real_person_is_decoded(shared):
    files = [str(shared / f"data/eegmmidb/S002/S002R{run:02}.edf") for run in (4, 8, 12)]
    *training, test = load_recordings(
        EEGSettings(files=files, labels={"T1": "left", "T2": "right"})
    )
    decoder = build_decoder(DecoderSettings())
    decoder.fit(training, TWO)
    assert accuracy(decoder, test) >= 0.8
