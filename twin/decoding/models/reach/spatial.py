"""Which electrodes carry the reach, and spatial filters that are blind to the eyes."""

import re
from collections.abc import Sequence

import numpy as np
from scipy import linalg, ndimage

from twin.arrays import Floats
from twin.decoding.channels import choose_channels, eye_channels
from twin.eeg.montage import channel_key, positions

_INNER = r"(F|PO)(Z|[1-4])|(FC|C|CP|P)(Z|[1-6])"
_LEAST_INNER = 6
# The share of moments whose frontal jumps are so large that they must be the eyes'.
_OCULAR_SHARE = 0.01
_LEAST_FOR_NULLING = 8
_SHRINKAGE = 0.0005


def reach_channels(wanted: Sequence[str], available: Sequence[str]) -> tuple[str, ...]:
    """What `decoder.channels` stands for. A sparse cap gives all but those nearest the eyes."""
    if ",".join(wanted).lower() != "inner":
        return choose_channels(wanted, available)
    inner = tuple(name for name in available if re.fullmatch(_INNER, channel_key(name).upper()))
    if len(inner) >= _LEAST_INNER:
        return inner
    near_eyes = eye_channels(available)
    return tuple(name for name in available if name not in near_eyes) or tuple(available)


def eye_signals(values: Floats, channels: Sequence[str]) -> Floats:
    """Stand-ins for vertical and horizontal EOG × time, as far as the cap has them."""
    names = eye_channels(channels)
    rows = [channels.index(name) for name in names]
    if not rows:
        return values[:0]
    across = np.nan_to_num(positions(names)[:, 0])
    weights = np.array([np.ones(len(rows)), across - across.mean()])
    return np.asarray(weights[weights.any(axis=1)] @ values[rows])


def _eye_patterns(values: Floats, eyes: Floats) -> Floats:
    """Rows of `eyes` × channels: how blinks and sideways looks spread over the scalp."""
    jumps = values[:, 2:] - values[:, :-2]
    patterns = []
    for jump in eyes[:, 2:] - eyes[:, :-2]:
        large = np.abs(jump) >= np.quantile(np.abs(jump), 1 - _OCULAR_SHARE)
        patterns.append(jumps[:, large] @ np.sign(jump[large]))
    return np.reshape(patterns, (-1, len(values)))


def whitener(values: Floats, eyes: Floats, smoothing: int) -> Floats:
    """Components × channels, which pass none of the eyes' patterns.

    Their means over `smoothing` samples are uncorrelated, and of equal variance.
    """
    nulled = _eye_patterns(values, eyes)
    enough = len(nulled) and len(values) >= _LEAST_FOR_NULLING
    basis = linalg.null_space(nulled).T if enough else np.eye(len(values))
    smooth = ndimage.uniform_filter1d(basis @ values, smoothing, axis=1)
    variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(smooth)))
    floor = _SHRINKAGE * variances.mean() + 1e-12
    return np.asarray((axes / np.sqrt(np.maximum(variances, 0) + floor)).T @ basis)
