"""Takes one step for each decoded command. It knows nothing of the target."""

import numpy as np

from scenarios.process_control.settings import ProcessControlSettings
from scenarios.process_control.steps import Cursor, Grid
from twin.arrays import Floats
from twin.control.arm_model import ArmModel, Unreachable
from twin.control.controller import Belief, Controller, Observation
from twin.control.skills import STILL, ArmSkills, Skill

_IN_PLACE = 1e-4


class StepController(Controller):
    model: ArmModel
    settings: ProcessControlSettings

    def __init__(self, model: ArmModel, settings: ProcessControlSettings) -> None:
        super().__init__(model, settings)
        self._grid = Grid(model, settings.safety)
        self._skills = ArmSkills(model, settings.safety.speed)
        self.reset()

    def reset(self) -> None:
        self._cursor, self._decisions, self._refused = Cursor(), 0, 0
        # Homing stops within a few millimetres of the grid.
        self._move = self._to_cursor()

    def act(self, observation: Observation, belief: Belief) -> Floats:
        self._robot = observation["robot"]
        self._skills.see(self._robot)
        if belief.decisions != self._decisions:
            self._decisions = belief.decisions
            self._obey(belief.choice)
        return next(self._move, STILL)

    def _obey(self, command: str | None) -> None:
        before, self._cursor = self._cursor, self._grid.after(self._cursor, command)
        if self._cursor.point != before.point:
            self._move = self._to_cursor()
        elif command in ("left", "right"):
            self._refused += 1
            self.note = f"{self._refused} step(s) would have passed a limit, and were not taken."

    def _to_cursor(self) -> Skill:
        end = self._grid.position(self._cursor.point)
        if np.linalg.norm(self._robot["tool_goal"] - end) < _IN_PLACE:
            return
        try:
            yield from self._skills.move_straight(end)
        except Unreachable:
            # The line between two allowed places can graze a joint limit.
            yield from self._skills.move_to(end)
