import numpy as np
import pytest
from scipy import signal

from twin.subjects.noise import Layer, Noise, frequencies, peak


@pytest.mark.parametrize("sfreq", [128, 250, 500])
def test_noise_has_the_asked_covariance_and_spectrum_with_no_seams(sfreq):
    rng = np.random.default_rng(sfreq)
    mixing = rng.normal(size=(3, 5))
    noise = Noise([Layer(mixing, peak(frequencies(sfreq), 12, 2))], sfreq, rng)
    blocks = np.array([noise.next_block() for _ in range(300)])
    data, wanted = np.hstack(blocks), mixing @ mixing.T
    assert np.cov(data) == pytest.approx(wanted, abs=0.05 * wanted.max())
    hertz, power = signal.welch(data[0], sfreq, nperseg=sfreq)
    assert np.average(hertz, weights=power) == pytest.approx(12, abs=0.2)
    assert power[hertz > 30].max() < 1e-5 * power.max()
    assert blocks[..., :20].var() == pytest.approx(blocks.var(), rel=0.15)
