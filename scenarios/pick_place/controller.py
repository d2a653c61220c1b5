"""Carries the disk to the chosen side and goes home. It may wait over the disk for that choice."""

import numpy as np

from scenarios.pick_place import table, vision
from scenarios.pick_place.settings import PickPlaceSettings
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.controller import Belief, Controller, Observation
from twin.control.grasps import LIFT
from twin.control.skills import STILL, ArmSkills, Skill
from twin.control.table.sight import Sight
from twin.errors import TwinError

_SIDES = ("left", "right")
# The arm sets out when rest is less likely than the first, and turns back above the second.
_REST_UNLIKELY, _REST_LIKELY = 0.15, 0.6


class PickPlaceController(Controller):
    model: ArmModel
    settings: PickPlaceSettings

    def __init__(self, model: ArmModel, settings: PickPlaceSettings) -> None:
        super().__init__(model, settings)
        self._skills = ArmSkills(model, settings.safety.speed)
        self._sight = Sight.of(model, settings)
        self.reset()

    def reset(self) -> None:
        self._items: dict[str, Floats] = {}
        self._plan = self._serve()

    def act(self, observation: Observation, belief: Belief) -> Floats:
        self._observation, self._belief = observation, belief
        self._skills.see(observation["robot"])
        return next(self._plan, STILL)

    def _serve(self) -> Skill:
        """Nothing is touched before the decision, so any decision can still follow."""
        waiting_at_disk = False
        while not (self._belief.choice or self._belief.decisions):
            wanted = self._disk_is_wanted(waiting_at_disk)
            if wanted and not waiting_at_disk and not self.note:
                yield from self._approach()
                waiting_at_disk = bool(self._items)
            elif waiting_at_disk and not wanted:
                yield from self._skills.home()
                waiting_at_disk = False
            else:
                yield STILL
        if (side := self._belief.choice) in _SIDES:
            yield from self._carry_to(side)
        elif waiting_at_disk:
            yield from self._skills.home()

    def _disk_is_wanted(self, so_far: bool) -> bool:
        evidence = self._belief.evidence
        if not (evidence and self.settings.task.shared_control):
            return False
        return evidence.get("rest", 0) < (_REST_LIKELY if so_far else _REST_UNLIKELY)

    def _approach(self) -> Skill:
        yield from self._find(_SIDES)
        if self._items:
            grasp = self.model.grasp_position(self._place_of(self._items["disk"]))
            yield from self._skills.move_to(grasp + np.array([0, 0, LIFT]))

    def _carry_to(self, side: str) -> Skill:
        yield from self._find((side,))
        if not self._items:
            return
        yield from self._skills.pick(self._place_of(self._items["disk"]))
        yield from self._skills.place(self._place_of(table.target_on(side, self._items)))
        yield from self._skills.home()

    def _find(self, sides: tuple[str, ...]) -> Skill:
        """One look a trial, from home: over the disk, the arm hides it from the camera."""
        if self._items:
            return
        self.look = True
        yield STILL
        image = self._observation["image"]
        try:
            sighting = vision.locate(image, self._sight)
            targets = [table.target_on(side, sighting.items) for side in sides]
            self._skills.check(*map(self._place_of, [sighting.items["disk"], *targets]))
        except TwinError as error:
            self.pictures["What the camera saw"] = image
            self.note = f"The arm did not move. {error}"
            return
        self.pictures["What vision found"] = vision.annotate(image, sighting)
        self._items, self.note = sighting.items, ""

    def _place_of(self, point: Floats) -> Floats:
        return np.append(point, self.model.table_height + table.DISK_HEIGHT / 2)
