"""A user's scikit-learn classifier of flashes. It is stored as its calibration epochs."""

import numpy as np

from twin.arrays import Floats, Indices
from twin.decoding.interface import State
from twin.decoding.models.custom import Estimator, blaming, seeded_copy
from twin.decoding.models.erp import EpochDecoder, Scorer
from twin.settings.decoding import CustomSettings

_LEAST_PROBABILITY = 1e-9


class EpochEstimator(EpochDecoder):
    """It is fed `erp_lda`'s epochs × channels × samples in µV, and 1 for a target, else 0."""

    def __init__(self, settings: CustomSettings, estimator: Estimator) -> None:
        super().__init__(settings)
        self._template = estimator

    def _train(self, epochs: Floats, targets: Indices) -> State:
        return {"epochs": epochs, "targets": targets}

    def _scorer(self, trained: State) -> Scorer:
        with blaming(self.settings.name, "fitting epochs × channels × samples"):
            estimator = seeded_copy(self._template)
            estimator.fit(trained["epochs"].copy(), trained["targets"].copy())

        def score(epochs: Floats) -> Floats:
            with blaming(self.settings.name, "predicting"):
                if hasattr(estimator, "decision_function"):
                    scores = estimator.decision_function(epochs)
                elif hasattr(estimator, "predict_proba"):
                    logarithms = np.log(estimator.predict_proba(epochs) + _LEAST_PROBABILITY)
                    scores = logarithms[:, 1] - logarithms[:, 0]
                else:
                    scores = estimator.predict(epochs)
                if np.size(scores) != len(epochs) or not np.isfinite(scores).all():
                    raise ValueError("it did not give one finite score for each epoch")
            return np.ravel(scores).astype(float)

        return score
