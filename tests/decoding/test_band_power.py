import numpy as np
import pytest

from tests.support.decoding import TWO, fitted, imagery
from twin.decoding.interface import Prediction
from twin.decoding.models.band_power import laplacian, r_squared_maps
from twin.eeg.montage import CAPS

THREE = (*TWO, "rest")


@pytest.fixture(scope="module")
def decoder():
    return fitted("band_power", imagery(0, THREE, 18, sfreq=250.0), THREE)


def test_r_squared_peaks_where_the_rhythm_weakens():
    found = r_squared_maps([imagery(0, THREE, 45, sfreq=250.0)], THREE)
    assert found.frequencies.tolist() == list(range(1, 71))
    values = found.maps["right", "rest"]
    mu, above = values[:, 8:13].mean(axis=1), values[:, 35:].mean(axis=1)
    assert found.channels[mu.argmax()] == "C3"
    assert mu.max() > 0.5
    assert above.max() < 0.1


def test_the_laplacian_of_c3_takes_its_four_neighbours():
    cap = CAPS["ten_twenty19"]
    weights = dict(zip(cap, laplacian(cap)[cap.index("C3")], strict=True))
    assert {name: w for name, w in weights.items() if w} == {"C3": 1} | dict.fromkeys(
        ["F3", "P3", "T7", "Cz"], -0.25
    )


def test_a_cue_holds_33_sub_epochs_wherever_it_starts(decoder):
    samples = np.random.default_rng(0).normal(size=(len(decoder.channels), 2000))
    for onset in (0, 507, 777):
        decoder.reset()
        decoder.update(samples[:, :onset])
        decoder.set_cue(True)
        predictions = decoder.update(samples[:, onset : onset + 1000])
        assert sum(each.start >= onset for each in predictions) == 33


@pytest.mark.parametrize(
    ("margins", "expected"),
    [
        # Left against right, left against rest, right against rest; positive for the second.
        ([[-1, -1, 1]], "left"),
        ([[1, -1, 1]], None),
        ([[1, 1, -1], [1, 1, -1], [-99, -99, 99]], "right"),
    ],
)
def test_two_modes_that_agree_decide(decoder, margins, expected):
    predictions = [Prediction(0, 1, np.full(3, 1 / 3), np.array(row)) for row in margins]
    assert decoder.elect(predictions) == expected
