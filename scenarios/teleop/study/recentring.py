"""Carries the Riemannian decoder to a new day without labels."""

from collections.abc import Sequence

import numpy as np

from twin.decoding.geometry import inverse_root
from twin.decoding.models.riemann import RiemannDecoder
from twin.decoding.trials import conform
from twin.eeg.recording import Recording


class RecentredRiemann(RiemannDecoder):
    def recentre(self, recordings: Sequence[Recording]) -> None:
        """Move the tangent space to these trials' Riemannian mean, and keep the classifier.

        It uses when the trials were, but not which class each was.
        """
        from pyriemann.tangentspace import TangentSpace

        parts = conform(recordings, self.channels, self.sfreq)
        trials = [
            np.mean([self._covariance(window) for window in example.windows], axis=0)
            for example in self._examples(parts, per_trial=8)
        ]
        reference = TangentSpace().fit(np.array(trials)).reference_
        self.restore(self.model | {"whitener": inverse_root(reference)})
