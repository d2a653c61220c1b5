"""Where a hand goes, and how it is turned, to grasp something that stands on the table."""

import math
from dataclasses import dataclass

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import PAD_CENTRE, ArmModel
from twin.control.rotations import rotation_by, rotation_vector

LIFT = 0.05
"""The least height of the tool over a grasp, as it comes and goes."""
SIDE_TILTS = tuple(math.radians(degrees) for degrees in (10, 20, 30, 40))
"""How far below level a hand may point when it grasps from the side."""
# Of a tall thing, the pads take hold this far below the top, so that the palm stays clear of it.
_DEEPEST, _SHALLOWEST, _PALM_ROOM = 0.03, 0.02, 0.004
# Slanted fingers go past the centre of all but a flat thing, or their tips would squeeze it out.
_FLAT, _MOST_BEYOND = 0.003, 0.007
# In metres: the room left over what is passed, and from a hand's middle to its underside.
_HEADROOM, _HALF_HAND = 0.02, 0.05
# A hand that comes from the side needs its middle this high at this distance behind the tool.
_WRIST_HEIGHT, _WRIST_BEHIND = 0.06, 0.12


@dataclass(frozen=True)
class Grasp:
    way_in: tuple[Floats, ...]
    """The tool's places, from the one over everything to the one where the fingers close."""
    way_up: Floats
    """Straight over the last, where what is held is over everything too."""
    rotation: Floats | None = None
    """None for the arm's usual one."""


def from_above(model: ArmModel, centre: Floats, tallest: float = 0) -> Grasp:
    """`tallest` is the height of the tallest thing on the table."""
    top = 2 * centre[2] - model.table_height
    deepest = min(_DEEPEST, model.finger_length - _PALM_ROOM - PAD_CENTRE)
    tool = model.grasp_position(np.append(centre[:2], max(centre[2], top - deepest)))
    if model.slants:
        beyond = np.clip(centre[2] - model.table_height - _FLAT, 0, _MOST_BEYOND)
        tool[:2] += beyond * centre[:2] / math.hypot(*centre[:2])
    above = tool + np.array([0, 0, max(LIFT, tallest + _HEADROOM)])
    return Grasp((above, tool), above)


def from_the_side(model: ArmModel, centre: Floats, tilt: float, tallest: float = 0) -> Grasp:
    """Outward from the arm's base, with the fingers closing level."""
    rotation = side_rotation(model, centre, tilt)
    forward = rotation @ model.hand_axes[:, 2]
    # The thing may be nearly as wide as the fingers open, and its near rim must miss the palm.
    room = model.finger_length - _PALM_ROOM - 0.4 * model.opening * math.cos(tilt)
    half = centre[2] - model.table_height
    below_top = min(half, max((room - PAD_CENTRE) / math.sin(tilt), _SHALLOWEST))
    beyond = min(max(room - below_top * math.sin(tilt), PAD_CENTRE / 4), PAD_CENTRE)
    tool = centre + np.array([0, 0, half - below_top]) + (beyond - model.overhang) * forward
    lowest = _WRIST_HEIGHT - _WRIST_BEHIND * math.sin(tilt)
    tool[2] = max(tool[2], model.table_height + max(lowest, PAD_CENTRE))
    before = tool - (beyond + model.opening / 2 + _HEADROOM / 2) * forward
    height = max(tool[2] - model.table_height, _HALF_HAND) + max(LIFT, tallest + _HEADROOM)
    over, up = (np.append(at[:2], model.table_height + height) for at in (before, tool))
    return Grasp((over, before, tool), up, rotation)


def side_rotation(model: ArmModel, place: Floats, tilt: float) -> Floats:
    bearing = math.atan2(place[1], place[0])
    cos, sin = math.cos(bearing), math.sin(bearing)
    forward = np.array([cos * math.cos(tilt), sin * math.cos(tilt), -math.sin(tilt)])
    # Each finger stays on the side on which it is at home.
    at_home = model.tool_rotation(model.home) @ model.hand_axes[:, 0]
    across = math.copysign(1, at_home[1]) * np.array([-sin, cos, 0])
    return np.asarray(
        np.column_stack([across, np.cross(forward, across), forward]) @ model.hand_axes.T
    )


class Swing:
    """From one pose to another around the base, on which a hand that is level stays level."""

    def __init__(self, start: Floats, first: Floats, end: Floats, last: Floats) -> None:
        self._ends = np.array([(math.hypot(x, y), math.atan2(y, x), z) for x, y, z in (start, end)])
        # The tool's rotation is interpolated as the arm's own plane sees it.
        self._first, last = (
            rotation_by(np.array([0, 0, -bearing])) @ rotation
            for bearing, rotation in zip(self._ends[:, 1], (first, last), strict=True)
        )
        self._turn = np.array(rotation_vector(last @ self._first.T)[0])

    def at(self, share: float) -> tuple[Floats, Floats]:
        radius, bearing, z = self._ends[0] + share * (self._ends[1] - self._ends[0])
        around = rotation_by(np.array([0, 0, bearing]))
        return around @ (radius, 0, z), around @ rotation_by(share * self._turn) @ self._first
