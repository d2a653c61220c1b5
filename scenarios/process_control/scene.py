"""A table, and a marker that floats at the target. Nothing in it can be touched but the table."""

import numpy as np

from scenarios.process_control.settings import ProcessControlSettings
from scenarios.process_control.steps import targets_for
from scenarios.process_control.user import REACHED
from twin.control.arm_model import ArmModel
from twin.sim.arm import SimArm
from twin.sim.camera import View
from twin.sim.furniture import add_table
from twin.sim.world import World
from twin.tasks.scene import PhysicsScene, SceneValues
from twin.tasks.user_side import BEHIND, user_view


class TargetScene(PhysicsScene):
    def __init__(
        self, world: World, body: SimArm, model: ArmModel, settings: ProcessControlSettings
    ) -> None:
        self._world, self._top = world, model.table_height
        add_table(world, self._top, x_range=(-0.25, max(0.6, model.reach[1] + 0.15)), width=1.0)
        self._scale = max(1.0, model.reach[1] / 0.43)
        origin = (0, 0, 0)
        self._marker = world.add_cylinder(REACHED, REACHED, origin, (0.9, 0.05, 0.08), solid=False)
        self._spot = world.add_cylinder(2 * REACHED, 0.0004, origin, (0.95, 0.7, 0.7), solid=False)
        self.arrange({"target": targets_for(model, settings.task.targets)[0]})

    def arrange(self, layout: SceneValues) -> None:
        self._target = np.array(layout["target"])
        self._world.place(self._marker, self._target.tolist())
        self._world.place(self._spot, (*self._target[:2], self._top))

    def state(self) -> SceneValues:
        return {"target": self._target.copy()}

    def spectator_view(self) -> View:
        centre = (0.18 * self._scale, 0, self._top + 0.15 * self._scale)
        return user_view(centre, 0.95 * self._scale, BEHIND, above=25, aside=35)
