"""Looks at the table once a side is chosen, then carries the disk there and goes home."""

from typing import Any

import numpy as np

from scenarios.pick_place import table, vision
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.controller import Belief, Controller, Observation
from twin.control.skills import ArmSkills, Skill
from twin.errors import TwinError

_STILL = np.zeros(4)


class PickPlaceController(Controller):
    def __init__(self, model: ArmModel, settings: Any) -> None:
        super().__init__(model, settings)
        self._skills = ArmSkills(model, settings.safety.speed)
        self.reset()

    def reset(self) -> None:
        self._plan: Skill | None = None

    def act(self, observation: Observation, belief: Belief) -> Floats:
        self._observation = observation
        self._skills.see(observation["robot"])
        if self._plan is None and belief.choice in ("left", "right"):
            self._plan = self._carry_to(belief.choice)
        return next(self._plan, _STILL) if self._plan else _STILL

    def _carry_to(self, side: str) -> Skill:
        self.look = True
        yield _STILL
        image = self._observation["image"]
        try:
            sighting = vision.locate(image, self.model)
            height = self.model.table_height + table.DISK_HEIGHT / 2
            disk = np.append(sighting.items["disk"], height)
            target = np.append(table.target_on(side, sighting.items), height)
            self._skills.check(disk, target)
        except TwinError as error:
            self.note = f"The arm did not move. {error}"
            self.pictures["What the camera saw"] = image
            return
        self.pictures["What vision found"] = vision.annotate(image, sighting)
        yield from self._skills.pick(disk)
        yield from self._skills.place(target)
        yield from self._skills.home()
