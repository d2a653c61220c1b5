"""The objects, the two places, and where they may stand. Metres, in the robot's frame."""

import math
from dataclasses import replace
from itertools import cycle

import numpy as np

from twin import Thing, TwinError
from twin.arrays import Floats, Image
from twin.control.arm_model import FAN, ArmModel
from twin.settings.model import Settings
from twin.tasks.tabletop import places, sight_of, view_of

_NOWHERE = (0, 0)
# Sized for the Gen3's hand. None is taller than its fingers are long, so its palm passes over all.
OBJECTS = {
    "cup": Thing(_NOWHERE, (0.05, 0.05, 0.056), (0.05, 0.15, 0.95), shape="cup", mass=0.04),
    "apple": Thing(_NOWHERE, (0.05, 0.05, 0.05), (0.9, 0.05, 0.05), shape="ball", mass=0.06),
    "sponge": Thing(_NOWHERE, (0.06, 0.04, 0.026), (1, 0.92, 0), mass=0.02),
    "bottle": Thing(_NOWHERE, (0.036, 0.036, 0.066), (0, 0.65, 0.05), shape="bottle", mass=0.04),
    "carton": Thing(_NOWHERE, (0.03, 0.04, 0.06), (0.5, 0, 0.9), mass=0.05),
    "can": Thing(_NOWHERE, (0.04, 0.04, 0.058), (0, 0.85, 0.85), shape="cylinder", mass=0.05),
    "die": Thing(_NOWHERE, (0.034, 0.034, 0.034), (1, 0, 0.6), mass=0.03),
    "tin": Thing(_NOWHERE, (0.052, 0.052, 0.024), (0.45, 0.8, 0), shape="cylinder", mass=0.04),
}
PLACES = {
    "plate": Thing(_NOWHERE, (0.09, 0.09, 0.001), (0.1, 0.6, 1), "goal", "cylinder"),
    "tray": Thing(_NOWHERE, (0.09, 0.09, 0.001), (0.05, 0.8, 0.45), "goal"),
}
_OPENING, _FINGER_LENGTH, _REACH = 0.085, 0.07, 0.66
_SMALLEST = 0.45
_ROW_GAP, _MARGIN, _JITTER = 0.2, 0.022, 0.008
# A slanted hand tilts what it carries inward or outward, so there the rows are close.
_SLANTED_ROW_GAP, _LEAST_ROW_GAP = 0.055, 0.09


def scale_for(model: ArmModel) -> float:
    """A small arm gets small things."""
    near, far = model.reach
    hand = min(model.opening / _OPENING, model.finger_length / _FINGER_LENGTH)
    return min(1.0, hand, far / _REACH, (far - near) / (_LEAST_ROW_GAP + 2 * _MARGIN))


def check_arm(model: ArmModel) -> None:
    if (scale := scale_for(model)) < _SMALLEST:
        near, far = model.reach
        raise TwinError(
            f"Its fingers open {1000 * model.opening:.0f} mm and are "
            f"{1000 * model.finger_length:.0f} mm long, and it grasps from {near:.2f} to "
            f"{far:.2f} m. The objects would have to shrink to {scale:.0%} of their size, and "
            f"{_SMALLEST:.0%} is the least that the camera finds."
        )


def lay_out(model: ArmModel, count: int, rng: np.random.Generator) -> dict[str, Thing]:
    """A zigzag around the base, in any order, with a place at either end."""
    scale = scale_for(model)
    far = model.reach[1] - scale * _MARGIN
    gap = scale * (_SLANTED_ROW_GAP if model.slants else _ROW_GAP)
    near = max(model.reach[0] + scale * _MARGIN, far - gap)
    first, *bearings, last = np.linspace(-FAN, FAN, count + 2)
    spots = list(zip(cycle(rng.permutation([near, far])), bearings))
    ends = [((near + far) / 2, bearing) for bearing in (first, last)]
    named = [*list(OBJECTS.items())[:count], *PLACES.items()]
    taken = [*rng.permutation(spots), *rng.permutation(ends)]
    things = {}
    for (name, thing), (radius, bearing) in zip(named, taken, strict=True):
        at = radius * np.array([math.cos(bearing), math.sin(bearing)])
        things[name] = replace(
            thing,
            at=at + scale * rng.uniform(-_JITTER, _JITTER, 2),
            size=[scale * side for side in thing.size],
            mass=thing.mass * scale**3,
        )
    return things


def annotate(image: Image, found: dict[str, Floats], model: ArmModel, settings: Settings) -> Image:
    import cv2

    picture, (height, width) = image.copy(), image.shape[:2]
    font, ink = (cv2.FONT_HERSHEY_SIMPLEX, 0.45), (0, 0, 0)
    for name, (across, down) in places(found, view_of(image, sight_of(model, settings))).items():
        x, y = round(across * width), round(down * height)
        left = x - cv2.getTextSize(name, *font, 1)[0][0] // 2
        cv2.drawMarker(picture, (x, y), ink, markerSize=8)
        cv2.putText(picture, name, (left, y + 34), *font, ink, 1, cv2.LINE_AA)
    return picture
