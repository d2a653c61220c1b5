"""The arithmetic of predicting from covariances, in plain NumPy. Tests hold it to pyRiemann's."""

import numpy as np

from twin.arrays import Floats

# In µV². It keeps a covariance positive definite when every channel is flat.
_LEAST_VARIANCE = 1e-10


def covariance(window: Floats, shrinkage: float) -> Floats:
    """Of band-passed ... × channels × samples, drawn towards a multiple of the identity."""
    size, samples = window.shape[-2:]
    result: Floats = window @ window.swapaxes(-1, -2) * ((1 - shrinkage) / (samples - 1))
    diagonal = np.einsum("...ii->...i", result)
    diagonal += (
        diagonal.sum(-1, keepdims=True) * (shrinkage / (1 - shrinkage) / size) + _LEAST_VARIANCE
    )
    return result


def shrunk(covariances: Floats, shrinkage: float) -> Floats:
    """Drawn towards a multiple of the identity, as `covariance` does."""
    size = covariances.shape[-1]
    ridge = np.trace(covariances, axis1=-2, axis2=-1) * (shrinkage / size) + _LEAST_VARIANCE
    return np.asarray((1 - shrinkage) * covariances + np.multiply.outer(ridge, np.eye(size)))


def log_map(covariances: Floats, whitener: Floats) -> Floats:
    """The tangent matrices at the reference whose inverse square root is `whitener`."""
    values, vectors = np.linalg.eigh(whitener @ covariances @ whitener)
    logarithms = np.log(np.maximum(values, np.finfo(float).tiny))
    return np.asarray((vectors * logarithms[..., None, :]) @ vectors.swapaxes(-1, -2))


def exp_map(tangents: Floats, root: Floats) -> Floats:
    """The inverse of `log_map`, at the reference whose square root is `root`."""
    values, vectors = np.linalg.eigh(tangents)
    scaled = root @ vectors
    return np.asarray((scaled * np.exp(values)[..., None, :]) @ scaled.swapaxes(-1, -2))


def softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(-1, keepdims=True))
    return np.asarray(odds / odds.sum(-1, keepdims=True))


def inverse_root(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors / np.sqrt(values)[..., None, :]) @ vectors.swapaxes(-1, -2))
