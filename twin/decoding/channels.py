"""Which electrodes a decoder listens to."""

import re
from collections.abc import Sequence

import numpy as np

from twin.arrays import Floats
from twin.eeg.montage import channel_key, match_channels, positions
from twin.eeg.recording import Recording
from twin.errors import TwinError

_FLAT_MICROVOLTS = 1e-4
_NEAR_EYES = r"(N|FP|AFP|AF)(Z|\d+H?)|(F|AFF)(7|8|9|10)H?"
_MOTOR = r"(FC|FCC|C|CCP|CP)(Z|[1-6]H?)"
_AROUND_MOTOR = rf"{_MOTOR}|(F|P)(Z|[1-4])|T[78]"
# The hand areas and the foot area, with how much each counts.
_MOTOR_AREAS = {"C3": 1.0, "C4": 1.0, "Cz": 0.6}
_AREA_METRES = 0.04
_LEAST_RELEVANCE = 0.1


def _matching(pattern: str, channels: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for name in channels if re.fullmatch(pattern, channel_key(name).upper()))


def eye_channels(channels: Sequence[str]) -> tuple[str, ...]:
    """The electrodes nearest the eyes, or failing those the frontal ones. There may be none."""
    return _matching(_NEAR_EYES, channels) or _matching(r"F(Z|[1-6])", channels)


def motor_channels(channels: Sequence[str]) -> tuple[str, ...]:
    """The FC, C and CP rows. A sparse cap adds their neighbours, and at last whatever it has."""
    for pattern, enough in ((_MOTOR, 7), (_AROUND_MOTOR, 2)):
        if len(found := _matching(pattern, channels)) >= enough:
            return found
    near_eyes = _matching(_NEAR_EYES, channels)
    return tuple(name for name in channels if name not in near_eyes) or tuple(channels)


def motor_relevance(channels: Sequence[str]) -> Floats:
    """For each channel, 1 over a hand area and less with distance. All are equal if unplaced."""
    apart = positions(channels)[:, None] - positions(list(_MOTOR_AREAS))
    nearness = np.exp(-(apart**2).sum(axis=2) / (2 * _AREA_METRES**2))
    relevance = (nearness * list(_MOTOR_AREAS.values())).max(axis=1)
    return np.asarray(np.maximum(np.nan_to_num(relevance, nan=0.5), _LEAST_RELEVANCE))


def wants_motor(wanted: Sequence[str]) -> bool:
    return ",".join(wanted).lower() == "motor"


def varying_channels(recordings: Sequence[Recording], channels: Sequence[str]) -> tuple[str, ...]:
    """Those of the channels that are not flat throughout."""
    ranges = [
        np.ptp(each.data, axis=1)[match_channels(channels, each.channels)]
        for each in recordings
        if each.data.size
    ]
    varying = np.max(ranges, axis=0) > _FLAT_MICROVOLTS
    if not varying.any():
        raise TwinError("Every channel to decode is flat. Check the electrodes, and eeg.unit.")
    return tuple(name for name, varies in zip(channels, varying, strict=True) if varies)


def choose_channels(wanted: Sequence[str], available: Sequence[str]) -> tuple[str, ...]:
    """What the setting `decoder.channels` stands for on this cap."""
    if ",".join(wanted).lower() == "all":
        return tuple(available)
    if wants_motor(wanted):
        return motor_channels(available)
    return tuple(dict.fromkeys(available[index] for index in match_channels(wanted, available)))


def nearest_channels(
    wanted: Sequence[str], available: Sequence[str], site: str, most: int
) -> tuple[str, ...]:
    """For `posterior`, at most so many around a site. If none has a known place, all."""
    if ",".join(wanted).lower() != "posterior":
        return choose_channels(wanted, available)
    distances = np.linalg.norm(positions(available) - positions([site]), axis=1)
    if np.isnan(distances).all():
        return tuple(available)
    return tuple(available[index] for index in sorted(distances.argsort(kind="stable")[:most]))
