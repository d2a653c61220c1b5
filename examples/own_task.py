"""Three cups: the user picks one by imagery, and the arm brings it to them, upright.

twin run scenario=examples/own_task.py decoder=oracle
twin run scenario=examples/own_task.py
twin sweep scenario=examples/own_task.py --over subject=good,poor out=cups
twin run scenario=examples/own_task.py emulated
"""

import math

import numpy as np

import twin

# The user sits at the table's right edge. The left hand stands for the cup on their left, the
# feet for the middle one. Each cup has its bearing from the arm in degrees, and its colour.
CUPS = {
    "left": (38, (0.9, 0.1, 0.1)),
    "feet": (19, (0.1, 0.7, 0.2)),
    "right": (0, (0.1, 0.3, 0.9)),
}
CUP, COASTER, YELLOW = (0.055, 0.055, 0.09), (0.09, 0.09, 0.001), (0.95, 0.8, 0.1)


def on_table(distance: float, degrees: float) -> tuple[float, float]:
    return distance * math.cos(math.radians(degrees)), distance * math.sin(math.radians(degrees))


class Serve(twin.ArmController):
    def plan(self) -> twin.Skill:
        choice = yield from self.decision()
        if choice:
            seen = yield from self.find()
            yield from self.pick(seen[choice], side=True)
            yield from self.place(seen["coaster"])
            yield from self.home()


class ThreeCups(twin.Scenario):
    classes = ("left", "right", "feet")
    controller = Serve
    defaults = {"robot": "kinova_gen3", "robot.orientation": True, "task.cue": 6}
    metrics = ("tilt_degrees",)

    spill_degrees: float = 10  # Now a setting: task.spill_degrees=5

    def layout(self, rng: np.random.Generator) -> dict[str, twin.Thing]:
        things = {"coaster": twin.Thing(on_table(0.68, -35), COASTER, YELLOW, "goal", "cylinder")}
        for name, (bearing, colour) in CUPS.items():
            at = on_table(rng.uniform(0.66, 0.7), bearing + rng.uniform(-2, 2))
            things[name] = twin.Thing(at, CUP, colour, shape="cylinder", mass=0.15)
        return things

    def success(self, intent: str, state: twin.SceneState) -> bool:
        spilt = max(state.tilts.values()) > self.spill_degrees
        return state.stands_on(intent, "coaster") and not spilt

    def tilt_degrees(self, intent: str, state: twin.SceneState) -> float:
        """The most that any cup leant on the way."""
        return max(state.tilts.values())
