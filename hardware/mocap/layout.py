"""Turns a motion-capture stream's samples into hand positions in the robot's frame."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from twin.arrays import Floats
from twin.errors import TwinError, unknown_name
from twin.tasks.mocap_settings import MocapSettings

_METRES = {"m": 1.0, "meter": 1.0, "cm": 0.01, "centimeter": 0.01, "mm": 0.001, "millimeter": 0.001}
_LEAST_CONFIDENCE = 0.5


@dataclass(frozen=True)
class Channel:
    label: str = ""
    type: str = ""
    unit: str = ""


class Layout:
    def __init__(self, channels: Sequence[Channel], settings: MocapSettings) -> None:
        self._columns = _position_columns(channels, settings.channels)
        self._confidence = [_confidence_column(channels, self._columns[z]) for z in (2, 5)]
        self._scale = np.array([_metres(settings.unit or channels[c].unit) for c in self._columns])
        self._rotation = Rotation.from_euler("xyz", settings.rotation, degrees=True).as_matrix()
        self._origin = np.array(settings.origin)

    def hands(self, samples: Floats) -> Floats:
        """Samples × 2 × 3 from samples × channels, with NaN where a hand was not seen."""
        raw = (samples[:, self._columns] * self._scale).reshape(-1, 2, 3)
        seen = np.isfinite(raw).all(axis=2) & raw.any(axis=2)
        for hand, column in enumerate(self._confidence):
            if column is not None:
                seen[:, hand] &= samples[:, column] >= _LEAST_CONFIDENCE
        return np.where(seen[..., None], raw, np.nan) @ self._rotation.T + self._origin


def _position_columns(channels: Sequence[Channel], wanted: Sequence[str]) -> list[int]:
    labels = [channel.label or str(i + 1) for i, channel in enumerate(channels)]
    if wanted:
        known = {str(i + 1): i for i in range(len(labels))} | {n: i for i, n in enumerate(labels)}
        for name in wanted:
            if name not in known:
                raise unknown_name("channel in mocap.channels:", name, labels)
        return [known[name] for name in wanted]
    typed = [i for i, channel in enumerate(channels) if channel.type.startswith("Position")]
    columns = typed or list(range(len(channels)))
    if len(columns) != 6:
        raise TwinError(
            f"The motion-capture stream has {len(columns)} position channels. Name the left "
            f"hand's x, y, z and then the right's with mocap.channels, from: {', '.join(labels)}."
        )
    right_first = "right" in labels[columns[0]].lower() and "left" in labels[columns[3]].lower()
    return columns[3:] + columns[:3] if right_first else columns


def _confidence_column(channels: Sequence[Channel], z_column: int) -> int | None:
    """A body's confidence follows its position, before the next body's."""
    for column in range(z_column + 1, len(channels)):
        if channels[column].type == "Confidence":
            return column
        if channels[column].type.startswith("Position"):
            break
    return None


def _metres(unit: str) -> float:
    name = unit.strip().lower().removesuffix("s").replace("metre", "meter")
    if name not in _METRES:
        said = f"gives its unit as {unit!r}" if unit else "does not say its unit"
        raise TwinError(f"The motion-capture stream {said}. Set mocap.unit to m, cm or mm.")
    return _METRES[name]
