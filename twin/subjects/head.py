"""What each electrode sees of the cortex and the eyes: MNE's four-shell sphere model."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from twin.arrays import Floats
from twin.eeg.montage import positions
from twin.errors import TwinError

_SCALP = 0.09
_CORTEX = 0.068
_DIPOLES = 300
# Three dipoles in a uniform sphere act as one inside the shells (Berg and Scherg). Their relative
# places and strengths are `mu` and `lambda` of `mne.make_sphere_model`.
_EQUIVALENT_DIPOLES = (
    (0.9448371460468897, 0.4147418970735669),
    (0.667745300262057, 2.0718007608829447),
    (-0.2920116174497071, -0.030877195325551533),
)
_LANDMARKS = (
    *("Fpz", "Oz", "T7", "T8", "Cz", "C3", "C4", "Fz", "Pz", "F3", "F4", "P3", "P4"),
    *("FC1", "FC2", "FC5", "FC6", "CP1", "CP2", "CP5", "CP6"),
)


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


@cache
def _frame() -> tuple[Floats, Floats]:
    """The centre of the sphere through the standard electrodes, and its right, front, up axes."""
    points = np.asarray(positions(_LANDMARKS))
    terms = np.c_[2 * points, np.ones(len(points))]
    centre = np.linalg.lstsq(terms, (points**2).sum(axis=1), rcond=None)[0][:3]
    right, front = _unit(points[3] - points[2]), _unit(points[0] - points[1])
    up = _unit(np.cross(right, front))
    return centre, np.array([right, np.cross(up, right), up])


@lru_cache(maxsize=64)
def directions(names: tuple[str, ...], montage: str | None = None) -> Floats:
    """Unit vectors from the head's centre to these electrodes: right, front, up."""
    centre, axes = _frame()
    places = positions(names, montage)
    if unplaced := [name for name, at in zip(names, places, strict=True) if np.isnan(at).any()]:
        raise TwinError(
            f"A virtual subject has no place for {', '.join(unplaced)}. In eeg.channels, name "
            "electrodes of the 10-05 system, such as C3, or those of eeg.montage."
        )
    return _unit((places - centre) @ axes.T)


def spread_evenly(count: int) -> Floats:
    """Directions over the part of the sphere that cortex lies under (a Fibonacci lattice)."""
    height = np.linspace(1, -0.35, count + 1)[:-1] - 0.675 / count
    turn = np.arange(count) * np.pi * (3 - np.sqrt(5))
    ring = np.sqrt(1 - height**2)
    return np.column_stack([ring * np.cos(turn), ring * np.sin(turn), height])


def _lead_field(electrodes: Floats) -> Floats:
    """Electrodes × dipoles × 3 axes: what MNE's forward solution gives, without its import."""
    outwards = electrodes[:, None]
    field = np.zeros((len(electrodes), _DIPOLES, 3))
    for depth, strength in _EQUIVALENT_DIPOLES:
        # A dipole's potential on a uniform sphere.
        offsets = _SCALP * outwards - depth * _CORTEX * spread_evenly(_DIPOLES)
        apart = np.linalg.norm(offsets, axis=2, keepdims=True)
        along = np.sum(outwards * offsets, axis=2, keepdims=True)
        surface = (offsets / apart + outwards) / (_SCALP * (apart + along))
        field += strength * (2 * offsets / apart**3 + surface)
    return field / (4 * np.pi)


class Cap(NamedTuple):
    channels: tuple[str, ...]
    montage: str | None = None
    """Places the channels whose names are not of the 10-05 system."""
    slip: tuple[float, ...] = (0.0, 0.0, 0.0)
    """How the cap is turned from its proper place, as a rotation vector in radians."""


class Head:
    """Scalp patterns, against a distant reference.

    A pattern has a row for each channel and then one for each standard landmark. The landmarks
    set a source's size in µV, so that it does not depend on which electrodes are worn.
    """

    def __init__(self, cap: Cap) -> None:
        worn = directions(cap.channels, cap.montage)
        worn = _unit(worn + np.cross(cap.slip, worn))
        self.n_channels = len(worn)
        self.electrodes = np.vstack([worn, directions(_LANDMARKS)])
        self._grid = spread_evenly(_DIPOLES)
        self._lead = _lead_field(self.electrodes)

    def patches(self, centres: Floats, widths: Floats | float, tilts: Floats) -> Floats:
        """Rows × patches. A patch's dipoles fire together, and point outwards plus its tilt."""
        centres = _unit(centres)
        weights = np.exp((self._grid @ centres.T - 1) / np.square(widths))
        weights /= weights.sum(axis=0)
        radial = np.einsum("eda,da->ed", self._lead, self._grid) @ weights
        tilted = np.einsum("eap,pa->ep", self._lead.transpose(0, 2, 1) @ weights, tilts)
        return np.asarray(radial + tilted)

    def under(self, sites: Sequence[str], width: float) -> Floats:
        """Rows × sites: upright patches beneath these standard electrodes."""
        return self.patches(directions(tuple(sites)), width, np.zeros((len(sites), 3)))

    def sized(self, pattern: Floats, landmark: str | None = None) -> Floats:
        """The channels' rows, scaled to 1 at a landmark, or else at the largest one."""
        marks = pattern[self.n_channels :]
        size = marks[_LANDMARKS.index(landmark)] if landmark else np.abs(marks).max(axis=0)
        return np.asarray(pattern[: self.n_channels] / size)

    def eyes(self) -> tuple[Floats, Floats]:
        """The patterns of a blink (1 at Fp1) and of a look to the right (1 at F8)."""
        points = np.vstack([self.electrodes[: self.n_channels], directions(("Fp1", "F8"))])
        # The eyes lie outside the shells, so they are dipoles in a uniform conductor.
        offsets = points - np.array([[[-0.33, 0.72, -0.5]], [[0.33, 0.72, -0.5]]])
        field = (offsets / np.linalg.norm(offsets, axis=2, keepdims=True) ** 3).sum(axis=0)
        blink, look = field @ [0, 0.35, 1], field[:, 0]
        return blink[:-2] / blink[-2], look[:-2] / look[-1]

    def near(self, sites: Sequence[str], width: float) -> Floats:
        """Channels × sites: sources in the scalp itself, which fade within `width` radians."""
        closeness = self.electrodes[: self.n_channels] @ directions(tuple(sites)).T
        return np.asarray(np.exp((closeness - 1) / width**2))


@lru_cache(maxsize=8)
def head_for(cap: Cap) -> Head:
    return Head(cap)
