from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

from twin.eeg.montage import CAPS
from twin.eeg.recording import Recording
from twin.eeg.repeats import first_repeat

NAMES = CAPS["unicorn8"]


def session(seed, seconds=60):
    """All have the same start-up transient, hum, flicker response, and electrode at the rail."""
    time = np.arange(seconds * 250) / 250
    noise = signal.lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(0, 5, (8, len(time))))
    shared = 200 * np.sin(100 * np.pi * time) + 30 * np.sin(22 * np.pi * time)
    data = noise + np.outer(np.arange(8), shared + 1e5 * np.exp(-5 * time)) + 30_000
    data[:, 0], data[2] = 0, -187_500
    return Recording(data, 250, NAMES)


ONE = session(0)
BAND = signal.butter(4, (8, 30), "bandpass", fs=250, output="sos")
COPIES = {
    "reordered": Recording(ONE.data[::-1], 250, NAMES[::-1]),
    "reordered under the same names": replace(ONE, data=ONE.data[::-1]),
    "fewer channels": Recording(ONE.data[3:5], 250, NAMES[3:5]),
    "one channel": Recording(ONE.data[3:4], 250, NAMES[3:4]),
    "later start": replace(ONE, data=ONE.data[:, 2001:]),
    "a few seconds": replace(ONE, data=ONE.data[:, 7003:9000]),
    "inside another": replace(ONE, data=np.hstack([session(1).data, ONE.data[:, 4000:9000]])),
    "resampled": Recording(signal.resample_poly(ONE.data, 16, 25, axis=1)[:, 77:], 160, NAMES),
    "filtered": replace(ONE, data=signal.sosfilt(BAND, ONE.data)),
    "re-referenced and scaled": replace(ONE, data=-3 * (ONE.data - ONE.data.mean(axis=0))),
    "epoched": replace(ONE, data=ONE.data[:, np.arange(15_000) % 1750 < 1250]),
}


@pytest.mark.parametrize("change", COPIES)
def test_the_same_eeg_is_found(change):
    assert first_repeat([ONE, session(2), COPIES[change]]) == (0, 2)


def test_other_sessions_and_adjoining_parts_are_no_repeats():
    assert first_repeat([session(seed) for seed in range(8)]) is None
    assert first_repeat([replace(ONE, data=part) for part in np.hsplit(ONE.data, 3)]) is None
