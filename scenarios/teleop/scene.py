"""The hall: an open floor for cued runs, and the course for free driving."""

import math
from dataclasses import replace
from typing import Any

from robots.go1.body import SimGo1
from robots.go1.model import CAMERA, Go1
from scenarios.teleop import course
from scenarios.teleop.settings import TeleopSettings
from twin.sim import meshes
from twin.sim.camera import View
from twin.sim.world import PHYSICS_RATE, PHYSICS_STEPS, Colour, World
from twin.tasks.scene import PhysicsScene, SceneValues
from twin.tasks.user_side import user_view

_TILES: tuple[Colour, Colour] = ((0.8, 0.78, 0.72), (0.7, 0.68, 0.63))
_WALL, _GATE, _FINISH = (0.56, 0.66, 0.78), (0.95, 0.55, 0.1), (0.1, 0.7, 0.45)
_HALL_WALLS: tuple[Colour, ...] = (_WALL, (0.8, 0.55, 0.45), (0.5, 0.7, 0.55), (0.85, 0.78, 0.5))
_THICKNESS, _COURSE_HEIGHT, _GATE_HEIGHT, _HALL_HEIGHT = 0.1, 0.5, 1.1, 3.0
_MOST_TILES = 32
# 120° across. The time that a frame takes goes with its pixels.
_ONBOARD_FOV, _ONBOARD_SIZE = 104.8, (320, 240)


class Hall(PhysicsScene):
    def __init__(self, world: World, body: SimGo1, model: Go1, settings: TeleopSettings) -> None:
        self._world, self._body = world, body
        on_course = settings.stage == "uncued"
        half = math.ceil(max(model.radius, 12 if on_course else 0) + 1.5)
        self._floor = self._lay_floor(half)
        corners = [(half, -half), (half, half), (-half, half), (-half, -half)]
        for index, colour in enumerate(_HALL_WALLS):
            self._wall(corners[index - 1], corners[index], 0, _HALL_HEIGHT, colour)
        if on_course:
            self._build_course()
        self._collisions, self._touched_at = 0, -math.inf
        world.call_every(PHYSICS_STEPS, self._count_collisions)

    def _fixture(self, centre: tuple[float, ...], visual: int, collision: int = -1) -> int:
        # As a plain rigid body it costs the physics step nothing.
        bullet = self._world.bullet
        return int(bullet.createMultiBody(0, collision, visual, centre, useMaximalCoordinates=True))

    def _lay_floor(self, half: int) -> int:
        bullet, count = self._world.bullet, min(2 * half, _MOST_TILES)
        for shade, colour in enumerate(_TILES):
            mesh = meshes.chequers(2 * half, count, shade)
            tiles = bullet.createVisualShape(bullet.GEOM_MESH, **mesh, rgbaColor=(*colour, 1))
            form = "chequers", (2 * half, count, shade)
            self._world.forms[self._fixture((0, 0, 0), tiles)] = form
        slab: dict[str, Any] = {"shapeType": bullet.GEOM_BOX, "halfExtents": (half, half, 0.5)}
        unseen = bullet.createVisualShape(**slab, rgbaColor=(0, 0, 0, 0))
        floor = self._fixture((0, 0, -0.5), unseen, bullet.createCollisionShape(**slab))
        bullet.changeDynamics(floor, -1, lateralFriction=1.0)
        return floor

    def _wall(
        self,
        start: course.Point,
        end: course.Point,
        bottom: float,
        top: float,
        colour: Colour,
        thickness: float = _THICKNESS,
    ) -> None:
        bullet = self._world.bullet
        extents = [(abs(a - b) + thickness) / 2 for a, b in zip(start, end, strict=True)]
        box = {"shapeType": bullet.GEOM_BOX, "halfExtents": (*extents, (top - bottom) / 2)}
        centre = ((start[0] + end[0]) / 2, (start[1] + end[1]) / 2, (bottom + top) / 2)
        visual = bullet.createVisualShape(**box, rgbaColor=(*colour, 1))
        self._fixture(centre, visual, bullet.createCollisionShape(**box))

    def _build_course(self) -> None:
        for start, end in course.WALLS:
            self._wall(start, end, 0, _COURSE_HEIGHT, _WALL)
        for x, y in course.GATES:
            colour = _FINISH if (x, y) == course.GATES[-1] else _GATE
            posts = [(x, y + side * course.GATE_WIDTH / 2) for side in (-1, 1)]
            for post in posts:
                self._wall(post, post, 0, _GATE_HEIGHT, colour, 0.12)
            self._wall(posts[0], posts[1], _GATE_HEIGHT, _GATE_HEIGHT + 0.12, colour, 0.12)

    def _count_collisions(self) -> None:
        """Touches of a wall less than a second apart are one collision."""
        contacts = self._world.bullet.getContactPoints(self._body.body)
        if any(contact[2] != self._floor and contact[8] < 0.001 for contact in contacts):
            self._collisions += self._world.steps - self._touched_at > PHYSICS_RATE
            self._touched_at = self._world.steps

    def state(self) -> SceneValues:
        return {"pose": self._body.read().pose, "collisions": self._collisions}

    def camera_view(self) -> View:
        """It rides on the trunk, and so shakes with the gait."""
        x, y, z = CAMERA
        eye, target, above = map(self._body.on_trunk, ((x + 0.005, y, z), (x + 1, y, z), (x, y, 1)))
        up = (above[0] - eye[0], above[1] - eye[1], above[2] - eye[2])
        return View(eye, target, _ONBOARD_FOV, up, _ONBOARD_SIZE, fixed=False)

    def spectator_view(self) -> View:
        """It follows the robot from behind, level whatever the gait does."""
        (x, y, _), (nose_x, nose_y, _) = map(self._body.on_trunk, ((0, 0, 0), (1, 0, 0)))
        view = user_view((x, y, 0.3), 1.4, math.atan2(nose_y - y, nose_x - x), above=20, aside=25)
        return replace(view, fov=45, size=(512, 384), fixed=False)
