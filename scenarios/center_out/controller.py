"""Moves the tool along the learnt flow, whose attractor is the newest goal estimate."""

from functools import cache
from typing import Any

import numpy as np

from scenarios.center_out import dynamics, optimising, plane
from scenarios.center_out.dynamics import Flow
from scenarios.center_out.settings import CenterOutSettings
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.controller import Belief, Controller, Observation
from twin.control.skills import STILL, ArmSkills
from twin.timing import STEP_SECONDS

# In cm/s². A flow's velocity jumps when its attractor does, and an arm's must not.
_MAX_ACCELERATION = 150.0
# In cm. Should a flow lead away, the tool stays over the board.
_BOARD = plane.GOAL_DISTANCE + 4
_ARRIVED_SPEED = 0.01


@cache
def learn_flows(seed: int, optimiser: str) -> tuple[Floats, Flow, Flow]:
    """The demonstrated positions, the flow that was learnt from them, and the optimised flow."""
    rng = np.random.default_rng(seed)
    positions, velocities = dynamics.demonstrate(rng)
    learnt = dynamics.fit_flow(positions, velocities)
    if optimiser == "stochastic":
        return positions, learnt, optimising.follow_perturbations(learnt, rng)
    return positions, learnt, learnt if optimiser == "none" else optimising.gauss_newton(learnt)


class FlowController(Controller):
    model: ArmModel
    settings: CenterOutSettings

    def __init__(self, model: ArmModel, settings: CenterOutSettings) -> None:
        super().__init__(model, settings)
        self._shown, self._learnt, self._flow = learn_flows(
            settings.seed, settings.controller.optimiser
        )
        self._skills = ArmSkills(model, settings.safety.speed)
        self._centre = plane.centre(model)
        self._top_speed = 100 * model.tool_speed * settings.safety.speed
        self.reset()

    def reset(self) -> None:
        self._velocity = np.zeros(2)

    def findings(self) -> dict[str, Any]:
        return {
            "demonstrations": self._shown.round(2).tolist(),
            "learnt": self._learnt.as_lists(),
            "optimised": self._flow.as_lists(),
        }

    def act(self, observation: Observation, belief: Belief) -> Floats:
        if belief.choice is None:
            self.reset()
            return STILL
        self._skills.see(observation["robot"])
        position = plane.to_plane(observation["robot"]["tool_goal"] - self._centre)
        wanted = self._flow.velocity(position - plane.GOALS[belief.choice])
        change = dynamics.limited(wanted, self._top_speed) - self._velocity
        self._velocity += dynamics.limited(change, _MAX_ACCELERATION * STEP_SECONDS)
        if max(map(abs, self._velocity.tolist())) < _ARRIVED_SPEED:
            return STILL
        following = (position + STEP_SECONDS * self._velocity).clip(-_BOARD, _BOARD)
        return self._skills.toward(self._centre + plane.to_space(following)).clip(-1, 1)
