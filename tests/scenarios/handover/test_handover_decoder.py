import json
from functools import partial

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

from benchmarks.handover import WINDOW, library_update, made_up_calibration
from scenarios.handover import analysis
from tests.support.decoding import TWO, accuracy, fitted, imagery
from tests.support.runs import settings_for
from twin.cli.main import main
from twin.decoding.factory import build_rule
from twin.decoding.interface import GIVE_UP, Prediction
from twin.decoding.models.tangent_svm import paper_channels, sections_for
from twin.decoding.storage import load_decoder, save_decoder
from twin.decoding.training.svm import trial_splits
from twin.eeg.filters import CausalFilter, band_pass
from twin.eeg.montage import cap_channels
from twin.timing import Phase

CALIBRATION = made_up_calibration(trials=6)


@pytest.fixture(scope="module")
def decoder():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("twin.decoding.models.tangent_svm._TRAINING_WINDOWS", 36)
        yield fitted("tangent_svm", CALIBRATION)


def test_every_sample_gives_the_libraries_probabilities_also_once_stored(decoder, tmp_path):
    save_decoder(decoder, tmp_path, synthetic=True)
    loaded, libraries = load_decoder(tmp_path)[0], library_update(decoder, CALIBRATION)
    stream = 10 * np.random.default_rng(1).normal(size=(30, 20 + WINDOW))
    stream[:, 0] = 0
    chunks = [stream[:, :WINDOW], *np.hsplit(stream[:, WINDOW:], 20)]
    decoder.reset()
    whole = [each.probabilities for each in decoder.update(stream)]
    assert np.array_equal(whole, [loaded.update(chunk)[0].probabilities for chunk in chunks])
    assert np.allclose(whole, [libraries(chunk) for chunk in chunks], rtol=0, atol=1e-9)
    assert decoder.model["support"].shape[1] == 465 and np.ptp(whole, axis=0).min() > 1e-5


def test_the_filter_is_the_causal_one_differenced():
    samples = 3e4 + np.random.default_rng(0).normal(size=(3, 400))
    expected = np.diff(CausalFilter(band_pass((5, 15), 160)).process(samples), prepend=0)
    filtered = CausalFilter(sections_for((5, 15), 160, difference=True)).process(samples)
    assert np.allclose(filtered, expected, rtol=0, atol=1e-8)


def test_three_classes_are_decoded_at_160_hz_from_250(monkeypatch):
    monkeypatch.setattr("twin.decoding.models.tangent_svm._TRAINING_WINDOWS", 54)
    classes = (*TWO, "feet")
    decoder = fitted("tangent_svm", imagery(0, classes, 18, sfreq=250), classes, hop=0.5)
    assert decoder.sfreq == 160
    assert accuracy(decoder, imagery(1, classes, 9, sfreq=250)) >= 8 / 9


def test_no_trial_is_on_both_sides_of_the_search():
    trials = np.repeat(np.arange(9), 5)
    for train, test in trial_splits(trials % 3 == 0, trials):
        assert not set(trials[train]) & set(trials[test])
        assert len(set(trials[test] % 3 == 0)) == 2


def test_a_large_cap_gives_the_papers_electrodes():
    assert set(paper_channels(cap_channels("physionet64"))) == set(cap_channels("motor30"))
    assert paper_channels(("A1", "C3")) == ("A1", "C3")


@pytest.mark.parametrize(
    "rights, choice",
    [
        ([0.9] * 6 + [0.1] * 3 + [0.9], "left"),
        ([0.1] * 3 + [0.9] * 3 + [0.49] * 4, "right"),
        ([0.49] * 10, GIVE_UP),
    ],
)
def test_the_newest_confident_windows_vote(decoder, rights, choice):
    rule = build_rule(settings_for("handover", preset="paper").decision, decoder)
    windows = [Prediction(40 * i, 320 + 40 * i, np.array([1 - p, p])) for i, p in enumerate(rights)]
    assert rule.update([], Phase.CUE, 300) is None
    assert rule.update(windows, Phase.ACT, 680) == choice


def test_the_analyses_find_the_band_the_place_and_the_time(monkeypatch, tmp_path, capsys):
    recordings = [imagery(seed, trials=8, sfreq=80, strength=0.2) for seed in range(2)]
    monkeypatch.setattr(analysis, "RandomForestClassifier", partial(RandomForestClassifier, 5))
    monkeypatch.setattr(analysis, "WINDOWS", (0.03, 2))
    monkeypatch.setattr(analysis, "BANDS", ((5, 15), (25, 35), (35, 45)))
    monkeypatch.setattr(analysis, "FEATURES", ("raw", "tangent"))
    monkeypatch.setattr("twin.decoding.models.tangent_svm._TRAINING_WINDOWS", 32)
    monkeypatch.setattr("scenarios.handover.analysis_command.load_recordings", lambda _: recordings)
    assert main(["evaluate", "--analysis", "handover", "a.edf", "--json", f"out={tmp_path}"]) == 0
    found = json.loads(capsys.readouterr().out)
    long, short = found["windows"]["2 s"], found["windows"]["0.03 s"]
    assert long["5–15 Hz"] > 0.9 > max(long["25–35 Hz"], short["5–15 Hz"])
    assert long["35–45 Hz"] is None
    features = found["features"]
    assert features["tangent, with difference"]["logistic regression"] > 0.9
    assert features["raw, with difference"]["logistic regression"] < 0.8
    assert found["groups"]["central"]["accuracy"] > 0.9 > found["groups"]["occipital"]["accuracy"]
    assert found["groups"]["parietal"] == {"accuracy": None, "channels": []}
    confidence = dict(zip(*found["confidence"].values(), strict=True))
    assert confidence[2.5] > 0.8 > 0.65 > confidence[0]
    assert "Synthetic EEG" in (tmp_path / "report.html").read_text()


def test_overlapping_windows_of_noise_are_not_told_apart():
    noise = imagery(0, trials=40, sfreq=64, seconds=2.2, strength=1)
    study = analysis.Study([noise], TWO)
    assert 0.25 < study.accuracies(analysis.Method())["SVM"] < 0.72
