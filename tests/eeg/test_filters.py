import numpy as np
import pytest
from scipy import signal

from twin.eeg import filters
from twin.eeg.filters import CausalFilter, Resampler, band_pass, notches
from twin.errors import TwinError

RATES = [(250, 160), (160, 250), (2048, 125), (500, 250), (256, 250), (127.99, 128), (250, 250)]


def in_chunks(stage, samples, rng):
    stage.reset()
    cuts = np.sort(rng.integers(0, samples.shape[1], 60))
    return np.hstack([stage.process(chunk) for chunk in np.split(samples, cuts, axis=1)])


@pytest.mark.parametrize("band", [(8, 30), (0, 4), (1, 100)])
def test_filter_is_scipys_from_a_steady_state_however_it_is_chunked(band):
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(3, 900)) + 50
    sections = np.vstack([band_pass(band, 160), notches((50, 60, 100), 160)])
    start = signal.sosfilt_zi(sections)[:, None] * samples[:, :1]
    whole = CausalFilter(sections).process(samples)
    assert whole == pytest.approx(signal.sosfilt(sections, samples, zi=start)[0], abs=1e-6)
    assert np.array_equal(in_chunks(CausalFilter(sections), samples, rng), whole)


def test_an_offset_leaves_no_transient():
    samples = np.random.default_rng(1).normal(size=(2, 500))
    plain, shifted = (CausalFilter(band_pass((1, 40), 2048)).process(samples + x) for x in (0, 7e5))
    assert shifted == pytest.approx(plain, abs=1e-6)


def test_a_band_above_the_rate_is_refused():
    with pytest.raises(TwinError, match="sampled at 16 Hz"):
        band_pass((8, 30), 16)


@pytest.mark.parametrize(("before", "after"), RATES)
def test_resampling_is_causal_and_blind_to_chunks(before, after):
    rng = np.random.default_rng(2)
    samples = rng.normal(size=(2, 1500))
    resampler = Resampler(before, after, 2)
    whole = resampler.process(samples)
    assert abs(whole.shape[1] - 1500 * after / before) <= 1
    assert np.array_equal(in_chunks(resampler, samples, rng), whole)


@pytest.mark.parametrize(("before", "after"), RATES[:5])
def test_resampling_keeps_a_tone_on_a_huge_offset(before, after):
    def tone(seconds):
        return 4e5 + np.sin(2 * np.pi * 20 * seconds)

    result = Resampler(before, after, 1).process(tone(np.arange(2 * before)[None] / before))[0]
    expected = tone(np.arange(len(result)) / after - 8 / min(before, after))
    assert result[40:] == pytest.approx(expected[40:], abs=0.01, rel=0)


def test_resampling_does_not_alias():
    tone = np.sin(2 * np.pi * 150 * np.arange(2000)[None] / 1000)
    assert np.abs(Resampler(1000, 160, 1).process(tone)[0, 40:]).max() < 0.002


def test_the_band_pass_is_scipys_butterworth():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=2000)
    for _ in range(60):
        sfreq, order = rng.choice([64, 160, 250, 2048]), rng.choice([2, 3, 4, 6])
        band = np.sort(np.exp(rng.uniform(np.log(0.1), np.log(0.45 * sfreq), 2)))
        ours = band_pass(tuple(band), sfreq, order)
        theirs = signal.butter(order, band, "bandpass", fs=sfreq, output="sos")
        expected = signal.sosfilt(theirs, noise)
        assert ours.shape == theirs.shape
        assert np.abs(signal.sosfilt(ours, noise) - expected).max() < 1e-8 * np.abs(expected).max()


def test_scipys_inner_loop_is_found():
    assert filters._filter_in_place is not filters._through_sosfilt


def test_the_notches_are_scipys():
    theirs = [np.hstack(signal.iirnotch(hertz, 20, 160)) for hertz in (50, 60)]
    np.testing.assert_allclose(notches((0, 50, 60, 100), 160, 20), theirs, rtol=1e-13)
    assert notches((50,), 64).shape == (0, 6)
