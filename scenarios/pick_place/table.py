"""The table: its markers, its items and how they are laid out. Metres, in the robot's frame."""

import math

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import FAN, ArmModel
from twin.control.table.sheet import (
    COLOUR_SIDE,
    SIDE,
    marker_circles,
    near_edge,
    nominal,
    simulated,
)
from twin.control.table.stored import table_of
from twin.errors import TwinError
from twin.settings.model import Settings
from twin.sim.table import Circle

DISK_RADIUS, DISK_HEIGHT, DISK_MASS = 0.013, 0.006, 0.004
TARGET_RADIUS = 0.042
TARGETS = ("green", "red")
CAMERA_FOV = 42
COLOURS = {
    "cyan": (0.0, 0.85, 0.9),
    "orange": (1.0, 0.5, 0.0),
    "magenta": (0.9, 0.0, 0.85),
    "yellow": (1.0, 0.92, 0.0),
    "disk": (0.05, 0.15, 0.9),
    "green": (0.05, 0.7, 0.15),
    "red": (0.9, 0.05, 0.08),
}
CUT_OUTS = {
    **{f"The {name} target": (TARGET_RADIUS, COLOURS[name]) for name in TARGETS},
    f"The top of the disk, which is {1000 * DISK_HEIGHT:g} mm high": (DISK_RADIUS, COLOURS["disk"]),
}
"""For `twin sheet`."""
_GAP = 0.008
_TRIES = 2000


def markers_of(settings: Settings) -> str:
    return table_of(settings).markers or "colours"


def simulated_markers(model: ArmModel, settings: Settings) -> list[Circle]:
    """What a layout must leave uncovered. A real table's is not laid out by twin."""
    return marker_circles(markers_of(settings), simulated(model, settings.table))


def target_on(side: str, items: dict[str, Floats]) -> Floats:
    """The target on the robot's "left" or "right"."""
    right, left = sorted((items[name] for name in TARGETS), key=lambda centre: centre[1])
    return left if side == "left" else right


def random_layout(
    model: ArmModel, rng: np.random.Generator, markers: list[Circle] | None = None
) -> dict[str, Floats]:
    """Disk and targets within reach and on the square, clear of each other and of the markers."""
    markers = markers or marker_circles("colours", nominal(model))
    # Large markers leave a small arm so little room that a whole draw would hardly ever fit.
    avoided = [(at, size) for at, size in markers if size > COLOUR_SIDE]
    for _ in range(_TRIES):
        taken, layout = list(markers), {}
        for name, radius in (
            ("green", TARGET_RADIUS),
            ("red", TARGET_RADIUS),
            ("disk", DISK_RADIUS),
        ):
            layout[name] = _place_in_reach(model, radius, rng, avoided)
            if any(np.linalg.norm(layout[name] - at) < radius + size + _GAP for at, size in taken):
                break
            taken.append((layout[name], radius))
        else:
            # Left and right must be plain to the eye.
            if abs(layout["green"][1] - layout["red"][1]) > TARGET_RADIUS:
                return layout
    raise TwinError("The disk and both targets do not fit within its reach.")


def _place_in_reach(
    model: ArmModel, radius: float, rng: np.random.Generator, avoided: list[Circle]
) -> Floats:
    near = near_edge(model)
    for _ in range(_TRIES):
        centre = rng.uniform(
            (near + radius, radius - SIDE / 2), (near + SIDE - radius, SIDE / 2 - radius)
        )
        ahead = abs(math.atan2(centre[1], centre[0])) <= FAN
        in_reach = ahead and model.reach[0] <= np.linalg.norm(centre) <= model.reach[1]
        if in_reach and all(math.dist(centre, at) >= radius + size + _GAP for at, size in avoided):
            return centre
    raise TwinError("Too little of the marked square is within its reach.")


def check_arm(model: ArmModel) -> None:
    random_layout(model, np.random.default_rng(0))
    if model.opening < 2 * DISK_RADIUS + 0.004:
        raise TwinError(f"Its fingers open {1000 * model.opening:.0f} mm, and the disk needs 30.")
