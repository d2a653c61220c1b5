"""Pictures for people look from the user's side, so that their right is the picture's right.

The user is behind the robot's base, with −y to their right, unless they face the robot.
"""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from twin import registry
from twin.arrays import Floats, Image
from twin.control.arm_model import ArmModel
from twin.control.model import RobotModel
from twin.control.robot import View
from twin.errors import TwinError
from twin.settings.model import Settings

BEHIND, FACING = 0.0, math.pi
"""The user's heading, in radians from the robot's x axis."""


def user_heading(scenario: str) -> float:
    """A user with menus chooses from the camera's picture, which is taken from across the table."""
    entry = registry.entry("scenario", scenario)
    return FACING if "user_faces_robot" in entry or "menus" in entry else BEHIND


def user_view(
    centre: Sequence[float], distance: float, heading: float, above: float, aside: float = 0
) -> View:
    """A look at `centre` from so many degrees `above` it, and `aside` to the user's right."""
    turn, tilt = heading + math.radians(aside), math.radians(above)
    x, y, z = map(float, centre)
    level = distance * math.cos(tilt)
    eye = (x - level * math.cos(turn), y - level * math.sin(turn), z + distance * math.sin(tilt))
    return View(eye, (x, y, z), 40)


def quarter_turns(across: float, down: float) -> int:
    """For `np.rot90`: what makes this direction in a picture point to its right."""
    return round(math.atan2(down, across) / (math.pi / 2)) % 4


def camera_turns(frame: Image, model: RobotModel, settings: Settings) -> int:
    """The quarter turns that show the camera's frames from the user's side."""
    if not isinstance(model, ArmModel):
        return 0  # The user looks through the robot's eyes.
    if name := registry.entry("scenario", settings.scenario).get("right_in_picture"):
        with suppress(TwinError):  # Where the table tells nothing, the camera is as planned.
            return quarter_turns(*registry.resolve(name)(frame, model, settings))
    if mounted := model.mounted_view(model.home):
        return quarter_turns(*right_in_view(mounted))
    # A fixed camera is planned across the table.
    return 0 if user_heading(settings.scenario) == FACING else 2


def right_in_view(view: View) -> Floats:
    """Across and down: the way in which the robot's right, −y, lies in that camera's picture."""
    ahead = np.subtract(view.target, view.eye)
    across = np.cross(ahead, view.up)
    axes = np.array([across, np.cross(ahead, across)])
    return np.asarray(-axes[:, 1] / np.linalg.norm(axes, axis=1))


def turned(picture: Image, turns: int) -> Image:
    return np.ascontiguousarray(np.rot90(picture, turns))
