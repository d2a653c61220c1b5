"""The table between the robot and a seated person, with an object and a mat on each side."""

import numpy as np

from scenarios.handover.settings import HandoverSettings
from scenarios.handover.table import COLOURS, MAT_RADIUS, Table
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.paradigms.hands import HANDS
from twin.sim.arm import SimArm
from twin.sim.camera import View
from twin.sim.furniture import add_table
from twin.sim.person import Person
from twin.sim.world import World
from twin.tasks.scene import PhysicsScene, SceneValues
from twin.tasks.user_side import FACING, user_view

_WOOD_DENSITY = 600
_STICKER = 0.0004


class HandoverScene(PhysicsScene):
    def __init__(
        self, world: World, body: SimArm, model: ArmModel, settings: HandoverSettings
    ) -> None:
        self._world, self._table = world, (table := Table(model))
        world.solve_briefly()
        add_table(world, table.top, (-0.2, table.edge), 2 * table.objects["right"][1] + 0.35)
        radius, height = table.object_radius, table.object_height
        mass = _WOOD_DENSITY * np.pi * radius**2 * height
        self.objects = {}
        for side in HANDS:
            red, green, blue = (0.6 + 0.4 * part for part in COLOURS[side])
            mat = (*table.mats[side][:2], table.top)
            world.add_cylinder(MAT_RADIUS, _STICKER, mat, (red, green, blue), solid=False)
            self.objects[side] = world.add_cylinder(radius, height, (0, 0, 0), COLOURS[side], mass)
            # Without rolling friction a standing cylinder rocks for ever, and physics never rests.
            world.bullet.changeDynamics(
                self.objects[side], -1, lateralFriction=1.0, rollingFriction=3e-4
            )
        self._person = Person(world, table.seat, table.top)
        self._person.move_hands(table.resting_hands)
        self.arrange(table.objects)

    def arrange(self, layout: SceneValues) -> None:
        for side, body in self.objects.items():
            self._world.place(body, layout[side])
        self._measured_at = -1

    def steer(self, values: SceneValues) -> None:
        self._person.move_hands(values["hands"])

    def state(self) -> SceneValues:
        if self._measured_at != self._world.steps:
            self._measured_at, self._measured = self._world.steps, self._measure_objects()
        objects, standing = self._measured
        return {
            "hands": self._person.hands.copy(),
            "objects": objects.copy(),
            "standing": standing.copy(),
        }

    def _measure_objects(self) -> tuple[Floats, Floats]:
        bullet, table = self._world.bullet, self._table
        bodies = self.objects.values()
        objects = [self._world.pose_of(body)[0] for body in bodies]
        standing = [
            abs(z - table.top - table.object_height / 2) < 0.001
            and max(map(abs, bullet.getBaseVelocity(body)[0])) < 0.005
            for body, (_, _, z) in zip(bodies, objects, strict=True)
        ]
        return np.array(objects), np.array(standing)

    def spectator_view(self) -> View:
        span, top = self._table.seat[0], self._table.top
        return user_view((0.45 * span, 0, top + 0.25), 0.9 + span, FACING, above=48, aside=30)
