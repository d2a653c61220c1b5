"""A board with four goals under the robot's tool, and the same goals under the person's hand."""

import numpy as np

from scenarios.center_out import plane
from scenarios.center_out.settings import CenterOutSettings
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.sim.arm import SimArm
from twin.sim.camera import View
from twin.sim.furniture import add_table
from twin.sim.person import Person
from twin.sim.world import World
from twin.tasks.scene import PhysicsScene, SceneValues
from twin.tasks.tracked_scene import TrackedScene
from twin.tasks.user_side import FACING, user_view

# The colours that the report gives the classes.
_COLOURS = ((0, 0.45, 0.7), (0.84, 0.37, 0), (0, 0.62, 0.45), (0.8, 0.47, 0.65))
_BOARD, _STICKER, _CLEARANCE = (0.32, 0.32, 0.012), 0.002, 0.015


class BoardScene(PhysicsScene):
    def __init__(
        self, world: World, body: SimArm, model: ArmModel, settings: CenterOutSettings
    ) -> None:
        self._world, self._centre, top = world, plane.centre(model), model.table_height
        seat, self._hands = plane.seat(model), plane.resting_hands(model)
        add_table(world, top, x_range=(-0.25, seat[0] - 0.2), width=1.0)
        x, y, z = self._centre.tolist()
        surface = z - model.overhang - _CLEARANCE
        world.add_box(_BOARD, (x, y, surface - _BOARD[2] / 2), (0.9, 0.88, 0.8), scenery=True)
        post = (0.05, 0.05, surface - _BOARD[2] - top)
        world.add_box(post, (x, y, top + post[2] / 2), (0.4, 0.42, 0.45), scenery=True)
        self._add_goals(np.array([x, y, surface]))
        self._add_goals(np.array([*self._hands[1, :2], top]))
        self._person = Person(world, seat, top)
        self._person.move_hands(self._hands)
        # A real person may drive the simulated robot, and then it is their hand that counts.
        tracked = settings.mocap.stream or settings.mocap.markers
        self._tracked = TrackedScene(None, model, settings) if tracked else None

    def _add_goals(self, centre: Floats) -> None:
        radius = plane.GOAL_RADIUS / 100
        self._world.add_cylinder(radius / 2, _STICKER, centre.tolist(), (0.3,) * 3, solid=False)
        for goal, colour in zip(plane.GOALS.values(), _COLOURS, strict=True):
            place = (centre + plane.to_space(goal)).tolist()
            self._world.add_cylinder(radius, _STICKER, place, colour, solid=False)

    def steer(self, values: SceneValues) -> None:
        self._hands = values["hands"]
        self._person.move_hands(self._hands)

    def state(self) -> SceneValues:
        return self._tracked.state() if self._tracked else {"hands": self._hands.copy()}

    def close(self) -> None:
        if self._tracked:
            self._tracked.close()

    def spectator_view(self) -> View:
        x, y, z = self._centre.tolist()
        return user_view((x + 0.1, y, z), 2.2, FACING, above=40, aside=25)
