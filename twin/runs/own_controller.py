"""Calls a user's controller, and names its mistakes where they are made."""

import json
from typing import Any

import numpy as np

from twin.arrays import Floats, Image
from twin.blame import CodeFault, blaming
from twin.control.controller import Belief, Controller
from twin.control.model import RobotModel
from twin.errors import TwinError
from twin.settings.model import Settings
from twin.spaces import Observation


class CheckedController(Controller):
    """A mistake while it is built is a TwinError. A later one is a CodeFault."""

    def __init__(self, kind: type[Controller], model: RobotModel, settings: Settings) -> None:
        super().__init__(model, settings)
        self._who = f"The controller {kind.__name__}"
        with blaming(self._who, f"being built as {kind.__name__}(model, settings)"):
            self._own = kind(model, settings)
        if not (hasattr(self._own, "look") and hasattr(self._own, "pictures")):
            raise TwinError(f"{self._who} must call super().__init__(model, settings).")

    def reset(self) -> None:
        with blaming(self._who, "starting a trial", CodeFault):
            self._own.reset()
            self._own.note = ""

    def findings(self) -> dict[str, Any]:
        with blaming(self._who, "giving its findings", CodeFault):
            found = self._own.findings() or {}
        try:
            json.dumps({**found})
        except (TypeError, ValueError):
            raise self._wrong("findings() must return a dict of plain JSON values", found) from None
        return found

    def act(self, observation: Observation, belief: Belief) -> Floats:
        own = self._own
        with blaming(self._who, "acting", CodeFault):
            motion = own.act(observation, belief)
            note, look, pictures = own.note, own.look, own.pictures
        if not isinstance(note, str | None):
            raise self._wrong("`note` must be text", note)
        if not isinstance(look, int | np.bool_ | np.integer):
            raise self._wrong("`look` must be True or False", look)
        if not isinstance(pictures, dict):
            raise self._wrong("`pictures` must be a dict of pictures by name", pictures)
        self.pictures |= {str(name): self._picture(each) for name, each in pictures.items()}
        self.note, self.look, own.look = note or "", self.look or bool(look), False
        pictures.clear()
        try:
            if motion is not None:
                return np.asarray(motion, float)
        except (TypeError, ValueError, RuntimeError):
            pass
        raise self._wrong("act() must return the motion, as numbers", motion)

    def _picture(self, picture: object) -> Image:
        if isinstance(picture, np.ndarray) and picture.size and picture.dtype.kind in "uif":
            if picture.ndim == 2:
                return np.dstack([picture] * 3)
            if picture.ndim == 3 and picture.shape[2] in (1, 3, 4):
                return picture
        raise self._wrong("each of `pictures` must be an array of height × width × 3", picture)

    def _wrong(self, rule: str, value: object) -> CodeFault:
        shown = f"an array of shape {value.shape}" if isinstance(value, np.ndarray) else repr(value)
        return CodeFault(f"{self._who}: {rule}, not {shown[:200]}.")
