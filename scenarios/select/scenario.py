"""The user picks an object, and then a place or cancel. See docs/scenarios/select.md."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

import twin
from scenarios.select.table import OBJECTS, PLACES, annotate, lay_out

# A camera that judges is good to a few millimetres.
_UNMOVED, _UPRIGHT_DEGREES = 0.01, 10


class Fetch(twin.ArmController):
    def plan(self) -> twin.Skill:
        if task := (yield from self.decision()):
            thing, place = task.split("/")
            seen = yield from self.find()
            self.pictures["What vision found"] = annotate(
                self.observation["image"], seen, self.model, self.settings
            )
            start, end = seen[thing], seen[place]  # If either is missing, nothing moves.
            yield from self.pick(start)
            yield from self.place(end)
            yield from self.home()


class Select(twin.Scenario):
    paradigm = "menus"
    controller = Fetch
    defaults = {"trials": 14}  # noqa: RUF012
    metrics = ("placement_error_mm", "others_moved_mm")

    objects: Annotated[int, Field(ge=2, le=8, description="How many stand on the table.")] = 6
    resting: Annotated[bool, Field(description="The user attends to nothing in any trial.")] = False

    def menus(self) -> list[list[str]]:
        return [list(OBJECTS)[: self.objects], [*PLACES, "cancel"]]

    def layout(self, rng: np.random.Generator) -> dict[str, twin.Thing]:
        return lay_out(self.model, self.objects, rng)

    def intent(self, state: twin.SceneState) -> str | None:
        return "rest" if self.resting else None

    def success(self, intent: str, state: twin.SceneState) -> bool:
        thing, _, place = intent.partition("/")
        placed = intent == "rest" or state.stands_on(thing, place)
        return placed and not self._disturbed(thing, state)

    def why_failed(self, intent: str, state: twin.SceneState) -> str | None:
        thing, _, place = intent.partition("/")
        if disturbed := self._disturbed(thing, state):
            return f"The arm disturbed the {' and the '.join(disturbed)}."
        return None if intent == "rest" else f"The {thing} does not stand on the {place}."

    def placement_error_mm(self, intent: str, state: twin.SceneState) -> float | None:
        """From the middle of the place, where the intended object stands on it."""
        thing, _, place = intent.partition("/")
        if intent == "rest" or not state.stands_on(thing, place):
            return None
        return round(1000 * math.dist(state.positions[thing][:2], state.positions[place][:2]), 1)

    def others_moved_mm(self, intent: str, state: twin.SceneState) -> float:
        """The farthest that any object but the intended one has gone."""
        others = self._others(intent.partition("/")[0])
        return round(1000 * max(_moved(name, state) for name in others), 1)

    def _disturbed(self, thing: str, state: twin.SceneState) -> list[str]:
        return [
            name
            for name in self._others(thing)
            if _moved(name, state) >= _UNMOVED or state.tilts[name] >= _UPRIGHT_DEGREES
        ]

    def _others(self, thing: str) -> list[str]:
        return [name for name in self.menus()[0] if name != thing]


def _moved(name: str, state: twin.SceneState) -> float:
    return math.dist(state.positions[name], state.starts[name])
