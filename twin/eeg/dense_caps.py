"""Caps that number their electrodes, such as BioSemi's A1 to D32, at their nearest 10-05 sites.

Such a cap is recognised as a whole: on its own, its C3 would pass for the site of that name.
"""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from twin.arrays import Floats
from twin.eeg.montage import cap_channels, montage_positions, standard_name

_MOST = 0.85
"""The share of a cap that must be there to tell it from the next size."""
_FARTHEST = np.radians(13)
"""About 2 cm, which is as far as 10-05 sites are apart."""
_SIDE = 0.03
_BANKED = re.compile(r"[A-H]\d+")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class DenseCap:
    maker: str
    montage: str
    """MNE's name for it."""
    size: int

    @property
    def labels(self) -> list[str]:
        if self.maker == "EGI":
            return [f"E{number + 1}" for number in range(self.size)]
        return [f"{'ABCDEFGH'[number // 32]}{number % 32 + 1}" for number in range(self.size)]


DENSE_CAPS = (
    *(DenseCap("BioSemi", f"biosemi{size}", size) for size in (16, 32, 64, 128, 160, 256)),
    DenseCap("EGI", "GSN-HydroCel-32", 32),
    DenseCap("EGI", "GSN-HydroCel-65_1.0", 64),
    DenseCap("EGI", "GSN-HydroCel-129", 128),
    DenseCap("EGI", "GSN-HydroCel-257", 256),
    # These are taken only when eeg.montage names them.
    DenseCap("EGI", "GSN-HydroCel-64_1.0", 64),
    DenseCap("EGI", "GSN-HydroCel-128", 128),
    DenseCap("EGI", "GSN-HydroCel-256", 256),
    DenseCap("EGI", "EGI_256", 256),
)


def is_numbered(labels: Sequence[str]) -> bool:
    """Whether these are mostly a letter and a number that make no 10-05 name."""
    banked = list(filter(_BANKED.fullmatch, map(_key, labels)))
    unknown = sum(not standard_name(key) for key in banked)
    return 2 * len(banked) >= len(labels) and 2 * unknown >= len(banked) > 0


def at_sites(labels: Sequence[str], montage: str, source: str) -> list[str]:
    """The labels, with those of a numbered cap replaced. `montage` may say which cap it is."""
    if not is_numbered(labels):
        return list(labels)
    keys = [_key(label) for label in labels]
    banked = list(filter(_BANKED.fullmatch, keys))
    cap = next((cap for cap in DENSE_CAPS if cap.montage.lower() == montage.lower()), None)
    if cap := cap or _recognised(set(banked)):
        sites = _sites(cap)
        if cap.maker == "EGI":  # The reference, at the vertex, is numbered last.
            sites = sites | {f"E{cap.size + 1}": "Cz"}
        placed = [sites.get(key, label) for key, label in zip(keys, labels, strict=True)]
        # An electrode that the file itself names after a site has the better claim to it.
        taken = {standard_name(n) for n, key in zip(labels, keys, strict=True) if key not in sites}
        pairs = [(old, new) for new, old in zip(placed, labels, strict=True) if old != new]
        _log.warning(
            "%s is taken for the %s cap %s, and its electrodes for the nearest 10-05 sites (%s). "
            "If it is another cap, set eeg.montage or eeg.channels.",
            *(source, cap.maker, cap.montage),
            ", ".join(f"{old} is {new}" for old, new in _examples(pairs)),
        )
        return [
            f"{cap.maker} {old}" if old != new and new in taken else new
            for old, new in zip(labels, placed, strict=True)
        ]
    if any(map(standard_name, banked)) or len(banked) > 16:
        _log.warning(
            "%s numbers its electrodes (%s to %s), so none is taken for a 10-05 site. Name its "
            "cap, such as eeg.montage=biosemi128, or its sites with eeg.channels.",
            *(source, banked[0], banked[-1]),
        )
    return [
        f"Cap {label}" if key in banked and standard_name(label) else label
        for label, key in zip(labels, keys, strict=True)
    ]


def by_cap_labels(wanted: Sequence[str], available: Sequence[str]) -> list[str] | None:
    """`wanted` as sites, if it is in the labels of the numbered cap that `available` came from."""
    keys = [_key(label) for label in wanted]
    if all(map(standard_name, keys)) or not all(re.fullmatch(r"[A-H]\d+|CZ", k) for k in keys):
        return None
    caps = [cap for cap in DENSE_CAPS if set(keys) <= {*cap.labels, "CZ"}]
    for cap in sorted(caps, key=lambda cap: abs(cap.size - len(available))):
        sites = _sites(cap)
        if len(set(available) & set(sites.values())) >= _MOST * max(len(available), cap.size):
            return [sites.get(key, label) for key, label in zip(keys, wanted, strict=True)]
    return None


def _key(label: str) -> str:
    found = re.fullmatch(r"(?:eeg[ _.:-]*|\d-)?([a-h])0*(\d+)(?:-ref)?", label.strip().lower())
    return (found[1] + found[2] if found else label).upper()


def _recognised(keys: set[str]) -> DenseCap | None:
    for cap in DENSE_CAPS:
        own = set(cap.labels)
        spare = {f"E{cap.size + 1}"} if cap.maker == "EGI" else set()
        if keys <= own | spare and len(keys & own) >= _MOST * cap.size:
            return cap
    return None


def _examples(pairs: list[tuple[str, str]]) -> list[tuple[str, str]]:
    return [pair for pair in pairs if pair[1] in ("C3", "Cz", "C4")] or pairs[:3]


@cache
def _sites(cap: DenseCap) -> dict[str, str]:
    """Each label's site. One with no site near it keeps a label that passes for none."""
    own = montage_positions(cap.montage)
    if cap.labels[0] not in own:  # BioSemi's small caps are 10-10 ones, wired in MNE's order.
        return dict(zip(cap.labels, own, strict=True))
    # The rings below the ears and the earlobes have no counterpart on these caps.
    names = [n for n in cap_channels("standard_1005") if n not in ("A1", "A2", "M1", "M2")]
    standard = montage_positions("standard_1005")
    places = _directions(np.array([standard[name] for name in names]))
    electrodes = _directions(np.array(list(own.values())))
    if cap.maker == "BioSemi":
        # Its caps are on an ideal sphere, on which that of 64 electrodes shows where the sites are.
        known = montage_positions("biosemi64")
        rows = [names.index(name) for name in known]
        ideal = _directions(np.array(list(known.values())))
        places = places @ np.linalg.lstsq(places[rows], ideal, rcond=None)[0]
        places /= np.linalg.norm(places, axis=1, keepdims=True)
        places[rows] = ideal
    # The head that the sites were measured on is not quite symmetric, and the caps are.
    mirrored = [names.index(_mirrored(name)) for name in names]
    places = (places + places[mirrored] * [-1, 1, 1]) / 2
    places /= np.linalg.norm(places, axis=1, keepdims=True)
    angles = np.arccos((places @ electrodes.T).clip(-1, 1))
    sides = [np.sign(each[:, 0]) * (np.abs(each[:, 0]) > _SIDE) for each in (places, electrodes)]
    angles[sides[0][:, None] != sides[1]] = np.inf
    # Decoders know the 10-20 and 10-10 sites best, so those choose first.
    ten_twenty, ten_ten = set(cap_channels("ten_twenty19")), set(cap_channels("physionet64"))
    ranks = [(name not in ten_twenty) + (name not in ten_ten) for name in names]
    near = [  # Ties go the same way on both sides of the head.
        (ranks[i], round(angles[i, j], 4), round(electrodes[j, 1], 4), i, j)
        for i, j in np.argwhere(angles < _FARTHEST)
    ]
    labels, sites = list(own), dict[str, str]()
    for *_, place, electrode in sorted(near):
        if labels[electrode] not in sites and names[place] not in sites.values():
            sites[labels[electrode]] = names[place]
    return {
        label: sites.get(label) or (f"{cap.maker} {label}" if standard_name(label) else label)
        for label in cap.labels
    }


def _mirrored(name: str) -> str:
    return re.sub(r"\d+", lambda n: str(int(n[0]) + (1 if int(n[0]) % 2 else -1)), name)


def _directions(points: Floats) -> Floats:
    """From the centre of the sphere that fits them best."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    rays = points - np.linalg.lstsq(design, (points**2).sum(axis=1), rcond=None)[0][:3]
    return np.asarray(rays / np.linalg.norm(rays, axis=1, keepdims=True))
