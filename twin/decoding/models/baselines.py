"""The field's usual decoders: trained by pyRiemann and scikit-learn, run from plain arrays."""

from abc import abstractmethod

import numpy as np

from twin.arrays import Floats, Indices
from twin.decoding.geometry import covariance, inverse_root, log_map, softmax
from twin.decoding.interface import Prediction
from twin.decoding.models.windowed import WindowedDecoder
from twin.eeg.recording import Recording

SHRINKAGE = 0.01
_CSP_FILTERS = 6


def _linear_model(weights: Floats, bias: Floats) -> dict[str, Floats]:
    """A row of weights and a bias for each class. scikit-learn keeps only one for two classes."""
    if len(weights) == 1:
        weights, bias = np.vstack([-weights, weights]) / 2, np.hstack([-bias, bias]) / 2
    return {"weights": weights, "bias": bias}


class CovarianceDecoder(WindowedDecoder):
    @abstractmethod
    def _train(self, covariances: Floats, targets: Indices) -> dict[str, Floats]: ...

    @abstractmethod
    def _scores(self, matrix: Floats) -> Floats:
        """Log-probabilities of the classes, up to a constant."""

    def _learn(self, parts: list[Recording]) -> None:
        windows, targets, _ = self._band_passed(parts)
        self.model |= self._train(covariance(windows, SHRINKAGE), targets)

    def _predict(self, window: Floats, start: int, end: int) -> Prediction:
        return Prediction(start, end, softmax(self._scores(covariance(window[0], SHRINKAGE))))


class CspLda(CovarianceDecoder):
    """Common spatial patterns (Ramoser and colleagues, 2000) and shrinkage LDA."""

    def _train(self, covariances: Floats, targets: Indices) -> dict[str, Floats]:
        from pyriemann.spatialfilters import CSP
        from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

        patterns = CSP(nfilter=_CSP_FILTERS).fit(covariances, targets)
        priors = np.full(len(self.classes), 1 / len(self.classes))
        classifier = LinearDiscriminantAnalysis("lsqr", shrinkage="auto", priors=priors)
        classifier.fit(patterns.transform(covariances), targets)
        return {
            "filters": patterns.filters_,
            **_linear_model(classifier.coef_, classifier.intercept_),
        }

    def _scores(self, matrix: Floats) -> Floats:
        filters = self.model["filters"]
        powers = np.log((filters @ matrix * filters).sum(axis=1))
        return np.asarray(self.model["weights"] @ powers + self.model["bias"])


class MinimumDistance(CovarianceDecoder):
    """Minimum distance to the Riemannian mean (Barachant and colleagues, 2012)."""

    def _train(self, covariances: Floats, targets: Indices) -> dict[str, Floats]:
        from pyriemann.classification import MDM

        return {"whiteners": inverse_root(MDM().fit(covariances, targets).covmeans_)}

    def _scores(self, matrix: Floats) -> Floats:
        whiteners = self.model["whiteners"]
        return np.asarray(-(np.log(np.linalg.eigvalsh(whiteners @ matrix @ whiteners)) ** 2).sum(1))


class TangentRegression(CovarianceDecoder):
    """The tangent space at the Riemannian mean, and logistic regression."""

    def _train(self, covariances: Floats, targets: Indices) -> dict[str, Floats]:
        from pyriemann.tangentspace import TangentSpace
        from sklearn.linear_model import LogisticRegression

        space = TangentSpace().fit(covariances)
        classifier = LogisticRegression(max_iter=1000, class_weight="balanced")
        classifier.fit(space.transform(covariances), targets)
        linear = _linear_model(classifier.coef_, classifier.intercept_)
        # pyRiemann's vectors are upper triangles, with √2 on the entries off the diagonal.
        rows, columns = np.triu_indices(len(self.channels))
        weights = np.zeros((len(self.classes), *space.reference_.shape))
        weights[:, rows, columns] = linear["weights"] * np.where(rows == columns, 1, np.sqrt(2))
        return linear | {
            "whitener": inverse_root(space.reference_),
            "weights": weights.reshape(len(weights), -1),
        }

    def _scores(self, matrix: Floats) -> Floats:
        tangent = log_map(matrix, self.model["whitener"])
        return np.asarray(self.model["weights"] @ tangent.ravel() + self.model["bias"])
