"""Your own controller, for process control. Run `python examples/own_controller.py`."""

from typing import Any

import numpy as np

import twin

# Left and right step 10 mm along an axis: forward, up, then to the right. Two rests change it.
STEPS = 0.010 * np.array([[1, 0, 0], [0, 0, 1], [0, -1, 0]])


class Proportional(twin.Controller):
    """Moves a goal at each decision, and draws the tool towards it."""

    def reset(self) -> None:
        self.goal = self.model.tool_position(self.model.home)
        self.axis = self.rests = self.obeyed = 0

    def act(self, observation: dict[str, Any], belief: twin.Belief) -> np.ndarray:
        if belief.decisions > self.obeyed:
            self.obeyed = belief.decisions
            self.obey(belief.choice)
        velocity = 8 * (self.goal - observation["robot"]["tool_goal"])
        return np.append(np.clip(velocity / self.model.tool_speed, -1, 1), 0)

    def obey(self, choice: str | None) -> None:
        if choice == "rest":
            self.axis, self.rests = (self.axis + self.rests) % 3, 1 - self.rests
        elif choice:
            self.goal = self.goal + (1 if choice == "right" else -1) * STEPS[self.axis]
            self.rests = 0


def main(**settings: Any) -> twin.RunResult:
    result = twin.run_scenario(
        "process_control", controller="own_controller:Proportional", **settings
    )
    print(f"Task success {result.metrics['task_success']:.0%}; see {result.folder}")
    return result


if __name__ == "__main__":
    main(trials=1)
