import numpy as np
import pytest
from scipy import signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from twin.decoding.models.slow import Downsampler, History, slow_sections
from twin.decoding.training.discriminant import fit_lda


def through(samples, sfreq, cuts=()):
    slow, history = Downsampler(slow_sections((0.1, 3), sfreq), sfreq, 16), History(len(samples), 4)
    windows, ends = [], []
    for kept, taken_at in map(slow.process, np.split(samples, cuts, axis=1)):
        joined = history.extend(kept)
        windows += [joined[:, first : first + 5] for first in range(len(taken_at))]
        ends += taken_at.tolist()
    return np.array(windows), np.array(ends)


@pytest.mark.parametrize("sfreq", [128, 160, 250, 333.3])
def test_how_the_stream_is_cut_changes_nothing(sfreq):
    rng = np.random.default_rng(0)
    samples = rng.normal(size=(3, 900))
    whole, ends = through(samples, sfreq)
    cut, cut_ends = through(samples, sfreq, np.sort(rng.integers(0, 900, 200)))
    assert np.array_equal(whole, cut)
    assert np.array_equal(ends, cut_ends)
    assert len(ends) == int(900 * 16 / sfreq)


def test_kept_samples_are_scipys_filter_at_their_ends_whatever_the_offset():
    samples = np.random.default_rng(1).normal(size=(2, 1000))
    windows, ends = through(samples + 30_000, 250)
    sections = np.vstack(
        [signal.butter(*each, fs=250, output="sos") for each in [(1, 0.1, "high"), (2, 3, "low")]]
    )
    expected = signal.sosfilt(sections, samples - samples[:, :1])[:, ends - 1]
    np.testing.assert_allclose(windows[:, :, -1].T, expected, atol=1e-9)
    np.testing.assert_allclose(windows[-1], expected[:, -5:], atol=1e-9)


def test_later_samples_change_no_earlier_window():
    samples = np.random.default_rng(2).normal(size=(2, 500))
    before, ends = through(samples, 250)
    samples[:, 250:] += 100
    after, _ = through(samples, 250)
    assert np.array_equal((before == after).all(axis=(1, 2)), ends <= 250)


@pytest.mark.parametrize("count", [2, 4])
@pytest.mark.parametrize(("size", "shrinkage"), [(1, 0.5), (12, 1e-6), (12, 0.02), (200, 0.1)])
def test_the_lda_gives_scikit_learns_probabilities_with_unequal_classes(count, size, shrinkage):
    targets = np.minimum(np.arange(80) % 7, count - 1)
    features = np.random.default_rng(3).normal(size=(80, size)) + 0.3 * targets[:, None]
    library = LinearDiscriminantAnalysis("lsqr", shrinkage, [1 / count] * count)
    ours = fit_lda(features, targets, shrinkage).probabilities(features)
    np.testing.assert_allclose(
        ours, library.fit(features, targets).predict_proba(features), atol=1e-7
    )
