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


def log_map(covariances: Floats, whitener: Floats) -> Floats:
    """The tangent matrices at the reference whose inverse square root is `whitener`."""
    values, vectors = np.linalg.eigh(whitener @ covariances @ whitener)
    logarithms = np.log(np.maximum(values, np.finfo(float).tiny))
    return np.asarray((vectors * logarithms[..., None, :]) @ vectors.swapaxes(-1, -2))


def softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(-1, keepdims=True))
    return np.asarray(odds / odds.sum(-1, keepdims=True))


def inverse_root(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors / np.sqrt(values)[..., None, :]) @ vectors.swapaxes(-1, -2))
