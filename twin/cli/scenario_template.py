"""Imagine a hand, and the arm puts the block on that side's mat. Rest leaves it where it is.

Run it with `twin run scenario=FILE.py`. twin's docs/own-scenario.md describes each part.
"""

import math

import numpy as np

import twin

RED, GREEN, BLUE = (0.9, 0.1, 0.1), (0.1, 0.7, 0.2), (0.1, 0.3, 0.9)


class Carry(twin.ArmController):
    """It knows only what was decoded from the EEG, and what the camera shows."""

    def plan(self) -> twin.Skill:
        choice = yield from self.decision()
        if choice in ("left", "right"):
            seen = yield from self.find()
            yield from self.pick(seen["block"])
            yield from self.place(seen[choice])
            yield from self.home()


class BlockToMat(twin.Scenario):
    classes = ("left", "right", "rest")
    controller = Carry
    defaults = {"robot": "kinova_gen3", "task.cue": 6}
    metrics = ("error_mm",)

    mat_size: float = 0.07  # An annotated attribute is a setting: task.mat_size=0.05

    def layout(self, rng: np.random.Generator) -> dict[str, twin.Thing]:
        distance = sum(self.model.reach) / 2
        x, y = distance * math.cos(0.45), distance * math.sin(0.45)
        mat = (self.mat_size, self.mat_size, 0.001)
        return {
            "block": twin.Thing((distance, rng.uniform(-0.02, 0.02)), (0.025, 0.025, 0.025), RED),
            "left": twin.Thing((x, y), mat, GREEN, kind="goal"),
            "right": twin.Thing((x, -y), mat, BLUE, kind="goal"),
        }

    def success(self, intent: str, state: twin.SceneState) -> bool:
        if intent == "rest":
            return math.dist(state.positions["block"], state.starts["block"]) < 0.005
        return state.stands_on("block", intent)

    def error_mm(self, intent: str, state: twin.SceneState) -> float | None:
        if intent == "rest" or not self.success(intent, state):
            return None
        return 1000 * math.dist(state.positions["block"][:2], state.positions[intent][:2])
