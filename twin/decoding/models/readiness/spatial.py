"""Spatial filters for the readiness potential and for the rhythms, from few trials."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from twin.arrays import Floats, Indices
from twin.decoding.channels import motor_relevance
from twin.decoding.models.readiness.examples import Examples
from twin.decoding.models.readiness.features import RATE, band_sections, slow_downsampler
from twin.eeg.filters import CausalFilter, blocks
from twin.eeg.montage import positions

FILTERS_A_GROUP = 3
_PEAK_LEADS = (-0.3, -0.2, -0.1, 0.0, 0.1)
_BASELINE_LAGS = (16, 22, 28)
# Where the potential is expected: site, width in metres, and spread in µV.
_EXPECTED = [
    *((site, width, 2.0) for site in ("FCz", "Cz", "CPz") for width in (0.03, 0.06)),
    *((site, 0.04, 1.0) for site in ("C3", "C4")),
]
_UNEXPECTED_MICROVOLTS, _UNPLACED_MICROVOLTS = 0.2, 3.0
_SLOW_RIDGE, _RHYTHM_RIDGE = 1e-3, 2e-3
_RHYTHM_LEAD, _RHYTHM_SECONDS, _SETTLING_SECONDS = -1.0, 1.5, 0.3
_IDLE_WINDOWS = 200


class SpatialStatistics:
    """Gathered once, so that filters can be fitted with any stretch of time left out."""

    def __init__(self, examples: Examples, cleaning: Floats, notch: float) -> None:
        self._examples, self._cleaning = examples, cleaning
        channels, sfreq = examples.parts[0].channels, examples.parts[0].sfreq
        pieces = []
        for part in examples.parts:
            downsampler = slow_downsampler(sfreq, notch)
            pieces += [downsampler.process(block)[0] for block in blocks(part.data)]
        slow = cleaning @ np.hstack(pieces)
        self._changes = slow - np.mean([np.roll(slow, lag, 1) for lag in _BASELINE_LAGS], axis=0)
        self._prior = cleaning @ _pattern_prior(channels) @ cleaning.T
        self._penalty = np.diag(motor_relevance(channels) ** -1.0)
        self._sections = band_sections(sfreq, notch)
        self._settling = round(_SETTLING_SECONDS * sfreq)
        self._idle = examples.idle[:: max(RATE // 2, len(examples.idle) // _IDLE_WINDOWS)]
        self._at_idle = self._covariances(self._idle)
        # The rhythms weaken alike before and during a movement, so both teach the filters.
        self._at_onset = {
            name: self._covariances(examples.before(onsets, [_RHYTHM_LEAD]))
            for name, onsets in examples.by_class.items()
        }

    def _covariances(self, samples: Indices) -> Floats:
        """Samples × bands × channels × channels."""
        found = []
        for sample in samples:
            raw = self._examples.samples_until(sample, _RHYTHM_SECONDS + _SETTLING_SECONDS)
            bands = np.array([CausalFilter(each).process(raw) for each in self._sections])
            signals = self._cleaning @ bands[..., self._settling :]
            found.append(signals @ signals.swapaxes(1, 2) / signals.shape[2])
        return np.array(found)

    def filters(self, left_out: range = range(0)) -> tuple[Floats, Floats]:
        """For a FeatureStream. Its groups weaken with any movement, then with each of two sides."""

        def kept(samples: Indices) -> np.ndarray:
            outside = (samples < left_out.start) | (samples >= left_out.stop)
            return np.asarray(outside if outside.any() else ~outside)

        examples = self._examples
        idle = _robust_mean(self._at_idle[kept(self._idle)])
        moving = [_robust_mean(self._at_onset[n][kept(t)]) for n, t in examples.by_class.items()]
        pairs = [(idle, np.mean(moving, axis=0)), (moving[-1], moving[0]), (moving[0], moving[-1])]
        rhythms = [
            [self._erd_filters(strong[band], weak[band], usual) for strong, weak in pairs]
            for band, usual in enumerate(idle)
        ]
        onsets, idle_samples = (t[kept(t)] for t in (examples.movements, examples.idle))
        slow = self._slow_filter(onsets, idle_samples)
        return slow @ self._cleaning, np.array(rhythms) @ self._cleaning

    def _slow_filter(self, onsets: Indices, idle: Indices) -> Floats:
        """A beamformer for the potential's pattern, which is drawn towards the expected ones."""
        noise = np.atleast_2d(np.cov(self._changes[:, idle]))
        noise += _SLOW_RIDGE * np.diag(noise).mean() * np.eye(len(noise))
        seen = self._changes[:, self._examples.before(onsets, _PEAK_LEADS)].mean(axis=1)
        pattern = self._prior @ linalg.solve(self._prior + noise / len(onsets), seen)
        weights = linalg.solve(noise, pattern)
        return np.asarray(weights / np.sqrt(weights @ noise @ weights))

    def _erd_filters(self, strong: Floats, weak: Floats, usual: Floats) -> Floats:
        """Common spatial patterns, with a penalty on electrodes far from the motor areas."""
        ridge = _RHYTHM_RIDGE * np.diag(usual).mean() * self._penalty
        found = linalg.eigh(strong, weak + ridge)[1].T[-min(FILTERS_A_GROUP, len(usual)) :]
        power = np.einsum("fc,cd,fd->f", found, usual + 1e-6 * ridge, found)
        return np.asarray(found / np.sqrt(power)[:, None])


def _robust_mean(covariances: Floats) -> Floats:
    """Windows with an artifact count for less, by how far they stand out in any direction."""
    inverse = np.linalg.pinv(covariances.mean(axis=0), 1e-6, hermitian=True)
    sizes = np.einsum("nbij,bij->nb", covariances, inverse) + 1e-12
    weights = np.minimum(1, np.median(sizes, axis=0) / sizes)
    return np.asarray(np.einsum("nb,nbij->bij", weights / weights.sum(axis=0), covariances))


def _pattern_prior(channels: Sequence[str]) -> Floats:
    """The covariance of the scalp patterns that a readiness potential may have."""
    places = positions(channels)
    shapes = np.nan_to_num(
        [
            spread * np.exp(-((places - positions([site])) ** 2).sum(axis=1) / (2 * width**2))
            for site, width, spread in _EXPECTED
        ]
    )
    free = np.where(np.isnan(places[:, 0]), _UNPLACED_MICROVOLTS, _UNEXPECTED_MICROVOLTS)
    return np.asarray(shapes.T @ shapes + np.diag(free**2))
