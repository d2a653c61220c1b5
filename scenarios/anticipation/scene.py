"""The table with its three marks, the object, and a person whose palms can push it."""

import numpy as np

from scenarios.anticipation import table
from scenarios.anticipation.settings import AnticipationSettings
from twin.control.arm_model import ArmModel
from twin.sim.arm import SimArm
from twin.sim.camera import View
from twin.sim.furniture import add_table
from twin.sim.person import Person, moved_beyond
from twin.sim.world import World
from twin.tasks.scene import PhysicsScene, SceneValues
from twin.tasks.user_side import FACING, user_view

_OBJECT_MASS, _PALM_MASS = 0.06, 0.4
_ARM_NEWTONS = 40.0
_STICKER = 0.0004
_MARKS = {"left": (0.6, 0.78, 0.9), "centre": (0.78, 0.8, 0.83), "right": (0.95, 0.75, 0.6)}
# Less is the tracker's noise, for which physics need not wake.
_LEAST_MOVE = 0.0015


class SharedTable(PhysicsScene):
    """Each palm is a body that is pulled after its hand. It moves the object by touch alone."""

    def __init__(
        self, world: World, body: SimArm, model: ArmModel, settings: AnticipationSettings
    ) -> None:
        self._world, bullet = world, world.bullet
        world.solve_briefly()
        add_table(world, 0.0, (-0.2, table.EDGE), 1.0)
        for name, colour in _MARKS.items():
            place = (*table.PLACES[name][:2], 0)
            world.add_cylinder(table.MARK_RADIUS, _STICKER, place, colour, solid=False)
        self.object = world.add_box(table.OBJECT_SIZE, (0, 0, 0), (0, 0.62, 0.45), _OBJECT_MASS)
        bullet.changeDynamics(self.object, -1, lateralFriction=0.6)
        self._person = Person(world, table.SEAT, 0.0)
        self._person.move_hands(table.RESTING_HANDS)
        self._pulled_to = table.RESTING_HANDS.tolist()
        self.palms, self._muscles = [], []
        for rest in table.RESTING_HANDS.tolist():
            palm = world.add_box(table.PALM_SIZE, rest, (0, 0, 0), _PALM_MASS)
            bullet.changeVisualShape(palm, -1, rgbaColor=(0, 0, 0, 0))  # The person has hands.
            bullet.changeDynamics(palm, -1, lateralFriction=0.3)
            pull = (bullet.JOINT_FIXED, (0, 0, 0), (0, 0, 0), rest)
            self.palms.append(palm)
            self._muscles.append(bullet.createConstraint(palm, -1, -1, -1, *pull))
        self.arrange({"object": table.PLACES["centre"]})

    def arrange(self, layout: SceneValues) -> None:
        self._world.place(self.object, layout["object"])

    def steer(self, values: SceneValues) -> None:
        hands = values["hands"]
        self._person.move_hands(hands)
        for index, hand in enumerate(hands.tolist()):
            if moved_beyond(hand, self._pulled_to[index], _LEAST_MOVE):
                self._pulled_to[index] = hand
                bullet = self._world.bullet
                bullet.changeConstraint(self._muscles[index], hand, maxForce=_ARM_NEWTONS)
                self._world.wake()

    def state(self) -> SceneValues:
        position = self._world.pose_of(self.object)[0]
        return {"hands": self._person.hands.copy(), "object": np.array(position)}

    def spectator_view(self) -> View:
        return user_view((0.42, 0, 0.28), 1.9, FACING, above=48, aside=35)
