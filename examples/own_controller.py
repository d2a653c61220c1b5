"""A shared controller for pick and place. Run `python examples/own_controller.py`.

While the decoder makes up its mind, the arm leans towards the goals in proportion to their
probabilities. Once there is a decision, it carries that out.
"""

from typing import Any

import numpy as np

import twin

HOVER = np.array([0, 0, 0.08])
# The share of the way to the newest blend that the tool's goal moves in a step of 25 ms.
SMOOTHING = 0.05


class Shared(twin.ArmController):
    def plan(self) -> twin.Skill:
        seen = yield from self.find()  # From home, where the arm hides nothing.
        home = self.model.tool_position(self.model.home)
        goals = {"left": seen["left"] + HOVER, "right": seen["right"] + HOVER, "rest": home}
        goal = home
        while not self.belief.decisions:
            if probabilities := self.belief.probabilities:
                blend = sum(share * goals[name] for name, share in probabilities.items())
                goal = goal + SMOOTHING * (blend - goal)
            yield self.toward(goal)
        if self.belief.choice in ("left", "right"):
            yield from self.pick(seen["disk"])
            yield from self.place(seen[self.belief.choice])
        yield from self.home()


def main(**settings: Any) -> twin.RunResult:
    usual = {"robot": "kuka_iiwa7", "controller": "own_controller:Shared"}
    result = twin.run_scenario("pick_place", **usual | settings)
    print(f"Task success {result.metrics['task_success']:.0%}; see {result.folder}")
    return result


if __name__ == "__main__":
    main(trials=3)
