"""The common average and ICA as one matrix, fitted once and then applied to every sample."""

import warnings
from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.eeg.filters import CausalFilter, band_pass, blocks, notches
from twin.eeg.recording import Recording

_FEWEST_FOR_AVERAGE = 4
_ICA_SAMPLES = 12_000
_ICA_BAND = (1.0, 100.0)
# Brain rhythms stay below about 3. Blinks, muscle bursts and electrode pops lie far above.
_BLATANT_KURTOSIS = 15.0
_MOST_REMOVED = 0.25


def cleaning_matrix(parts: Sequence[Recording], notch: float, ica: bool) -> Floats:
    """Channels × channels. No label is used."""
    count = len(parts[0].channels)
    if count < _FEWEST_FOR_AVERAGE:
        return np.eye(count)
    average = np.eye(count) - 1 / count
    if not ica:
        return average
    return _without_artifacts(average @ _sampled(parts, notch)) @ average


def _sampled(parts: Sequence[Recording], notch: float) -> Floats:
    """High-passed samples from all over. They are not low-passed, which would hide muscles."""
    sfreq = parts[0].sfreq
    sections = np.vstack([band_pass(_ICA_BAND, sfreq, 2), notches((notch,), sfreq)])
    stride = max(1, sum(part.data.shape[1] for part in parts) // _ICA_SAMPLES)
    kept = []
    for part in parts:
        causal = CausalFilter(sections)
        kept += [causal.process(block)[:, ::stride].copy() for block in blocks(part.data)]
    return np.hstack(kept)


def _without_artifacts(samples: Floats) -> Floats:
    from scipy.stats import kurtosis
    from sklearn.decomposition import FastICA
    from sklearn.exceptions import ConvergenceWarning

    variances = np.linalg.eigvalsh(np.cov(samples))
    rank = int((variances > 1e-8 * variances[-1]).sum())
    if rank < 2:
        return np.eye(len(samples))
    ica = FastICA(rank, max_iter=30, tol=1e-3, random_state=0)
    with warnings.catch_warnings():
        # Nearly Gaussian components never settle. The blatant ones do so at once.
        warnings.simplefilter("ignore", ConvergenceWarning)
        peakedness = kurtosis(ica.fit_transform(samples.T))
    worst = np.argsort(-peakedness)[: int(_MOST_REMOVED * rank)]
    removed = worst[peakedness[worst] > _BLATANT_KURTOSIS]
    return np.asarray(np.eye(len(samples)) - ica.mixing_[:, removed] @ ica.components_[removed])
