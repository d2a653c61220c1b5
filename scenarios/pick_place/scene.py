"""The table with its markers, disk and targets: in PyBullet, or as a real camera shows it."""

import numpy as np

from scenarios.pick_place import table, vision
from scenarios.pick_place.settings import PickPlaceSettings
from twin.control.arm_model import ArmModel
from twin.control.robot import Camera
from twin.control.table import sheet
from twin.control.table.sight import Sight
from twin.control.table.stored import check_table
from twin.control.vision import place_in_picture
from twin.errors import SafetyStop, TwinError
from twin.sim.arm import SimArm
from twin.sim.camera import View
from twin.sim.furniture import add_table
from twin.sim.table import Clutter, add_sheet, lay_down, put_away
from twin.sim.world import World
from twin.tasks.scene import PhysicsScene, Scene, SceneValues
from twin.tasks.user_side import BEHIND, user_view

_STICKER = 0.0004
# Of a picture's width.
_PLAINLY_APART = 0.01
_COVER = (0.07, 0.07, 0.001)


class TableScene(PhysicsScene):
    def __init__(
        self, world: World, body: SimArm, model: ArmModel, settings: PickPlaceSettings
    ) -> None:
        self._world, self._model, self._covered = world, model, settings.task.covered
        self._body, self._measured_at = body, -1
        self._top = top = model.table_height
        self._middle = sheet.nominal(model).middle[0]
        add_table(world, top, x_range=(-0.25, self._middle + 0.36), width=1.0)
        placement = sheet.simulated(model, settings.table)
        self._markers = {n: placement.to_robot(at) for n, at in sheet.COLOUR_MARKERS.items()}
        self._kept_clear = table.simulated_markers(model, settings)
        if table.markers_of(settings) == "aruco":
            add_sheet(world, placement, top)
        else:
            self._add_colour_markers(placement.turn)
        self._targets = {
            name: world.add_cylinder(
                table.TARGET_RADIUS, _STICKER, (0, 0, 0), table.COLOURS[name], solid=False
            )
            for name in table.TARGETS
        }
        self.disk = world.add_cylinder(
            table.DISK_RADIUS, table.DISK_HEIGHT, (0, 0, 0), table.COLOURS["disk"], table.DISK_MASS
        )
        world.bullet.changeDynamics(self.disk, -1, lateralFriction=1.0)
        if self._covered != "nothing":
            self._cover = world.add_box(_COVER, (0, 0, 0), (0.8, 0.8, 0.8), solid=False)
        colours, count = list(table.COLOURS.values()), settings.table.clutter
        self._clutter = Clutter(world, model, count, colours, settings.seed)
        rng = np.random.default_rng(settings.seed)
        self.arrange(table.random_layout(model, rng, self._kept_clear))

    def _add_colour_markers(self, turn: float) -> None:
        world, size = self._world, (sheet.COLOUR_SIDE, sheet.COLOUR_SIDE, _STICKER)
        for name, (x, y) in self._markers.items():
            at = (x, y, self._top)
            body = world.add_box(size, at, table.COLOURS[name], solid=False, scenery=not turn)
            if turn:  # Scenery cannot be turned.
                lay_down(world, body, at, turn)

    def arrange(self, layout: SceneValues) -> None:
        if not layout:
            for body in (self.disk, *self._targets.values()):
                put_away(self._world, body, self._model)
            return
        self._layout = layout
        targets = [(layout[name], table.TARGET_RADIUS) for name in table.TARGETS]
        self._clutter.scatter([*self._kept_clear, *targets, (layout["disk"], table.DISK_RADIUS)])
        for name, body in self._targets.items():
            self._world.place(body, (*layout[name], self._top))
        self._world.place(self.disk, (*layout["disk"], self._top + table.DISK_HEIGHT / 2))
        if self._covered != "nothing":
            hidden = (layout | self._markers)[self._covered]
            self._world.place(self._cover, (*hidden, self._top + 2 * table.DISK_HEIGHT))

    def state(self) -> SceneValues:
        world = self._world
        x, y, z = world.pose_of(self.disk)[0]
        if self._measured_at != world.revision:
            self._measured_at = world.revision
            self._speed = max(map(abs, world.bullet.getBaseVelocity(self.disk)[0]))
        on_table = abs(z - self._top - table.DISK_HEIGHT / 2) < 0.001
        return {
            "disk": np.array([x, y]),
            "disk_at_rest": on_table and self._speed < 0.005,
            **{name: self._layout[name].copy() for name in table.TARGETS},
        }

    def camera_view(self) -> View:
        if mounted := self._model.mounted_view(self._body.read().joints):
            return mounted
        # From beyond the far edge, so that the arm stands behind what it works on.
        eye = (self._middle + 0.42, 0, self._top + 0.62)
        return View(eye, (self._middle + 0.02, 0, self._top), table.CAMERA_FOV)

    def spectator_view(self) -> View:
        # An arm that reaches down from above is taller for its reach than one that reaches out.
        tall = sheet.near_edge(self._model) > 0 or self._model.points_down_at_home
        size = 0.75 if tall else self._model.reach[1]
        centre = (self._middle - 0.1 * size, 0, self._top + 0.3 * size)
        # From straight behind, the arm would hide the targets. From the right, a far one seems
        # further right, so a few layouts have to be seen from the left.
        usual, other = (user_view(centre, 2.3 * size, BEHIND, 42, aside) for aside in (30, -30))
        pose_of = self._world.bullet.getBasePositionAndOrientation
        places = sorted((pose_of(body)[0] for body in self._targets.values()), key=lambda at: at[1])
        right, left = (place_in_picture(np.array(at), usual)[0] for at in places)
        return usual if right - left > _PLAINLY_APART else other


class SeenTable(Scene):
    """On hardware a person lays out the table, and the camera judges the result."""

    def __init__(self, camera: Camera, model: ArmModel, settings: PickPlaceSettings) -> None:
        check_table(settings)
        self._camera, self._sight = camera, Sight.of(model, settings)
        self._seen: SceneValues = {}

    def state(self) -> SceneValues:
        return self._seen

    def survey(self) -> SceneValues:
        try:
            items = vision.locate(self._camera.frame(), self._sight).items
        except SafetyStop:
            raise
        except TwinError:
            items = {}
        self._seen = items | {"disk_at_rest": True} if items else {}
        return self._seen
