"""The arithmetic of predicting from covariances, in plain NumPy. Tests hold it to pyRiemann's."""

import numpy as np

from twin.arrays import Floats

# In µV². It keeps a covariance positive definite when every channel is flat.
_LEAST_VARIANCE = 1e-10
_TINY = float(np.finfo(float).tiny)


def covariance(window: Floats, shrinkage: float) -> Floats:
    """Of band-passed ... × channels × samples, drawn towards a multiple of the identity."""
    scale = (1 - shrinkage) / (window.shape[-1] - 1)
    return _with_ridge(window @ window.swapaxes(-1, -2) * scale, shrinkage)


def shrunk(covariances: Floats, shrinkage: float) -> Floats:
    """Drawn towards a multiple of the identity, as `covariance` does."""
    return _with_ridge(covariances * (1 - shrinkage), shrinkage)


def _with_ridge(scaled: Floats, shrinkage: float) -> Floats:
    scaled, size = np.ascontiguousarray(scaled), scaled.shape[-1]
    diagonal = scaled.reshape(*scaled.shape[:-2], size * size)[..., :: size + 1]
    share = shrinkage / (1 - shrinkage) / size
    diagonal += np.add.reduce(diagonal, -1, keepdims=True) * share + _LEAST_VARIANCE
    return scaled


def log_map(covariances: Floats, whitener: Floats) -> Floats:
    """The tangent matrices at the reference whose inverse square root is `whitener`."""
    values, vectors = np.linalg.eigh(whitener @ covariances @ whitener)
    logarithms = np.log(np.maximum(values, _TINY))
    return np.asarray((vectors * logarithms[..., None, :]) @ vectors.swapaxes(-1, -2))


def exp_map(tangents: Floats, root: Floats) -> Floats:
    """The inverse of `log_map`, at the reference whose square root is `root`."""
    values, vectors = np.linalg.eigh(tangents)
    scaled = root @ vectors
    return np.asarray((scaled * np.exp(values)[..., None, :]) @ scaled.swapaxes(-1, -2))


def softmax(scores: Floats) -> Floats:
    if scores.ndim == 1:
        odds = np.exp(scores - max(scores.tolist()))
        return np.asarray(odds / sum(odds.tolist()))
    odds = np.exp(scores - scores.max(-1, keepdims=True))
    return np.asarray(odds / odds.sum(-1, keepdims=True))


def inverse_root(matrices: Floats) -> Floats:
    values, vectors = np.linalg.eigh(matrices)
    return np.asarray((vectors / np.sqrt(values)[..., None, :]) @ vectors.swapaxes(-1, -2))
