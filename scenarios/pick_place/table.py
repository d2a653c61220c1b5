"""The table: its markers, its items and how they are laid out. Metres, in the robot's frame."""

import math

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import FAN, ArmModel
from twin.errors import TwinError

SIDE = 0.400
MARKER_SIDE = 0.030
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
# The paper's table coordinates: from the far left corner, to the right and towards the robot.
_MARKERS_MM = {"cyan": (15, 15), "orange": (385, 15), "magenta": (15, 385), "yellow": (385, 385)}
_LEAST_REACH = 0.430
_GAP = 0.008
_TRIES = 2000


def near_edge(model: ArmModel) -> float:
    """The square starts at the base of a small arm, and further out for a large one."""
    return max(model.reach[1] - _LEAST_REACH, -SIDE / 4)


def marker_positions(model: ArmModel) -> dict[str, Floats]:
    return {
        name: np.array([near_edge(model) + SIDE - toward / 1000, SIDE / 2 - right / 1000])
        for name, (right, toward) in _MARKERS_MM.items()
    }


def target_on(side: str, items: dict[str, Floats]) -> Floats:
    """The target on the robot's "left" or "right"."""
    right, left = sorted((items[name] for name in TARGETS), key=lambda centre: centre[1])
    return left if side == "left" else right


def random_layout(model: ArmModel, rng: np.random.Generator) -> dict[str, Floats]:
    """Disk and targets within reach and on the square, clear of each other and of the markers."""
    markers = [(centre, MARKER_SIDE / 2**0.5) for centre in marker_positions(model).values()]
    for _ in range(_TRIES):
        taken, layout = list(markers), {}
        for name, radius in (
            ("green", TARGET_RADIUS),
            ("red", TARGET_RADIUS),
            ("disk", DISK_RADIUS),
        ):
            layout[name] = _place_in_reach(model, radius, rng)
            if any(np.linalg.norm(layout[name] - at) < radius + size + _GAP for at, size in taken):
                break
            taken.append((layout[name], radius))
        else:
            # Left and right must be plain to the eye.
            if abs(layout["green"][1] - layout["red"][1]) > TARGET_RADIUS:
                return layout
    raise TwinError("The disk and both targets do not fit within its reach.")


def _place_in_reach(model: ArmModel, radius: float, rng: np.random.Generator) -> Floats:
    near = near_edge(model)
    for _ in range(_TRIES):
        centre = rng.uniform(
            (near + radius, radius - SIDE / 2), (near + SIDE - radius, SIDE / 2 - radius)
        )
        ahead = abs(math.atan2(centre[1], centre[0])) <= FAN
        if ahead and model.reach[0] <= np.linalg.norm(centre) <= model.reach[1]:
            return centre
    raise TwinError("Too little of the marked square is within its reach.")


def check_arm(model: ArmModel) -> None:
    random_layout(model, np.random.default_rng(0))
    if model.opening < 2 * DISK_RADIUS + 0.004:
        raise TwinError(f"Its fingers open {1000 * model.opening:.0f} mm, and the disk needs 30.")
