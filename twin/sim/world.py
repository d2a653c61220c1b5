"""One physics world, which is not stepped while everything in it rests."""

import math
from collections.abc import Callable, Container, Sequence
from dataclasses import replace
from pathlib import Path

from twin.control.surroundings import Solid, Surroundings
from twin.sim import meshes
from twin.timing import STEPS_PER_SECOND

PHYSICS_RATE = 240
PHYSICS_STEPS = PHYSICS_RATE // STEPS_PER_SECOND
# Things count as resting once none has moved this far (m, rad) for a quarter of a second.
_REST_DISTANCE = 2e-5
_REST_STEPS = PHYSICS_RATE // 4
_VISIBLE_MOVE = 1e-4

Colour = tuple[float, float, float]
Box = tuple[tuple[float, ...], tuple[float, ...], Colour]
"""Size, centre and colour."""
Snapshot = list[tuple[Sequence[float], Sequence[float], list[float]]]
"""Each body's position, orientation and joint angles."""
Pose = tuple[tuple[float, ...], tuple[float, ...]]
"""Position and quaternion."""
Moves = dict[int, tuple[float, ...]]
"""By body: position and quaternion."""
Form = tuple[str, Sequence[float]]
"""What a mesh was made from: the kind and size of a Shape in a scene's description."""


class World:
    def __init__(self, gui: bool = False) -> None:
        from twin.bullet import Client  # Late, so that settings are read without PyBullet.

        self.bullet = Client(gui)
        self.gui = gui
        self.revision = 0
        """Rises whenever the picture may have changed."""
        self.clear()

    def clear(self) -> None:
        """Remove everything, the solver's memory too, so that one seed gives one result."""
        self.bullet.resetSimulation()
        self.bullet.setGravity(0, 0, -9.81)
        self.bullet.setPhysicsEngineParameter(
            fixedTimeStep=1 / PHYSICS_RATE, deterministicOverlappingPairs=1
        )
        if self.gui:
            self.bullet.configureDebugVisualizer(self.bullet.COV_ENABLE_GUI, 0)
        self.scenery: dict[int, Box] = {}
        """The bodies that never move, which a fixed camera draws only once."""
        self.solids: dict[int, tuple[Solid, float]] = {}
        """Each box and cylinder that can be touched, as it was made, and its mass."""
        self._movable: dict[int, range] = {}
        self._only_seen: set[int] = set()
        self.urdfs: dict[int, Path] = {}
        self.forms: dict[int, Form] = {}
        self._put: set[int] = set()
        self._loose: Moves = {}
        self._moves: Moves = {}
        self._known: dict[int, Pose] = {}
        self._moves_at = self._known_at = -1
        self._last_pose: list[float] = []
        self._hooks: list[tuple[int, Callable[[], None]]] = []
        self.steps = 0
        """Physics steps taken, which leaves out the time spent resting."""
        self.wake()

    def solve_briefly(self) -> None:
        """20 solver passes for the usual 50, which is enough to grip a block or a can."""
        self.bullet.setPhysicsEngineParameter(numSolverIterations=20)

    def call_every(self, physics_steps: int, hook: Callable[[], None]) -> None:
        """Run `hook` before every so many physics steps, however `advance` groups them."""
        self._hooks.append((physics_steps, hook))

    def load(
        self, urdf: Path, position: Sequence[float] = (0, 0, 0), fixed_base: bool = True
    ) -> int:
        body = self.bullet.loadURDF(
            str(urdf),
            position,
            useFixedBase=fixed_base,
            flags=self.bullet.URDF_USE_INERTIA_FROM_FILE,
        )
        self._movable[body] = range(self.bullet.getNumJoints(body))
        self.urdfs[body] = urdf
        return int(body)

    def add_box(
        self,
        size: Sequence[float],
        centre: Sequence[float],
        colour: Colour,
        mass: float = 0,
        solid: bool = True,
        scenery: bool = False,
    ) -> int:
        shape = {"shapeType": self.bullet.GEOM_BOX, "halfExtents": [side / 2 for side in size]}
        body = self._add(shape, shape if solid else None, centre, colour, mass)
        if solid:
            self.solids[body] = Solid(tuple(size), tuple(centre)), mass
        if scenery:
            del self._movable[body]
            self.scenery[body] = (tuple(size), tuple(centre), colour)
        return body

    def add_cylinder(
        self,
        radius: float,
        height: float,
        centre: Sequence[float],
        colour: Colour,
        mass: float = 0,
        solid: bool = True,
    ) -> int:
        shape = {"shapeType": self.bullet.GEOM_CYLINDER, "radius": radius, "height": height}
        visual = {"shapeType": self.bullet.GEOM_MESH, **meshes.cylinder(radius, height)}
        body = self._add(visual, shape if solid else None, centre, colour, mass)
        self.forms[body] = "cylinder", (radius, height)
        if solid:
            self.solids[body] = Solid((2 * radius, 2 * radius, height), tuple(centre), True), mass
        return body

    def add_turned(
        self,
        profile: tuple[tuple[float, float], ...],
        centre: Sequence[float],
        colour: Colour,
        mass: float = 0,
        solid: bool = True,
    ) -> int:
        """Rings of (radius, z) about its centre. It collides as their convex hull."""
        mesh = {"shapeType": self.bullet.GEOM_MESH}
        hull = mesh | meshes.hull(profile) if solid else None
        body = self._add(mesh | meshes.turned(profile), hull, centre, colour, mass)
        self.forms[body] = "turned", [part for ring in profile for part in ring]
        if solid:
            width, height = (2 * max(each) for each in zip(*profile, strict=True))
            self.solids[body] = Solid((width, width, height), tuple(centre), True), mass
        return body

    def surroundings(self) -> Surroundings:
        """What a supervisor may know: where the fixed things are, and how large the loose ones."""
        fixed, loose = list[Solid](), list[Solid]()
        for body, (solid, mass) in self.solids.items():
            centre = self.bullet.getBasePositionAndOrientation(body)[0]
            (loose if mass else fixed).append(replace(solid, centre=centre))
        return Surroundings(tuple(fixed), tuple(loose))

    def add_mesh(self, mesh: meshes.Mesh, colour: Colour, form: Form) -> int:
        """Something to see and not to touch."""
        body = self._add({"shapeType": self.bullet.GEOM_MESH, **mesh}, None, (0, 0, 0), colour, 0)
        self.forms[body] = form
        return body

    def _add(
        self,
        visual: dict[str, object],
        collision: dict[str, object] | None,
        centre: Sequence[float],
        colour: Colour,
        mass: float,
    ) -> int:
        body = self.bullet.createMultiBody(
            mass,
            self.bullet.createCollisionShape(**collision) if collision else -1,
            self.bullet.createVisualShape(
                **visual, rgbaColor=(*colour, 1), specularColor=(0, 0, 0)
            ),
            centre,
            # As a plain rigid body, what is only seen costs the physics step nothing.
            useMaximalCoordinates=not collision,
        )
        self._movable[body] = range(0)
        if not collision:
            self._only_seen.add(body)
        if mass:
            self._loose[body] = (math.inf,) * 7
        self.wake()
        return int(body)

    def place(self, body: int, centre: Sequence[float]) -> None:
        """Put a body down between trials, as the experimenter would."""
        self.put(body, centre, (0, 0, 0, 1))
        self.bullet.resetBaseVelocity(body, (0, 0, 0), (0, 0, 0))
        self.wake()

    def put(self, body: int, centre: Sequence[float], orientation: Sequence[float]) -> None:
        """Pose what is only seen, such as the person's arm. Physics may sleep on."""
        self.bullet.resetBasePositionAndOrientation(body, centre, orientation)
        self._moves[body] = (*centre, *orientation)
        self._put.add(body)
        self._known.pop(body, None)
        if body in self._loose:
            self._loose[body] = self._moves[body]

    def pose_of(self, body: int) -> Pose:
        """The task, the info and the recording all ask in each step, and PyBullet is asked once."""
        if self._known_at != self.steps:
            self._known_at, self._known = self.steps, {}
        if body not in self._known:
            self._known[body] = self.bullet.getBasePositionAndOrientation(body)
        return self._known[body]

    def may_move(self, body: int) -> bool:
        return body in self._put or body in self._loose

    def take_moves(self) -> Moves:
        """The poses of all but the robot that have changed since the last call."""
        moves, self._moves = self._moves, {}
        if self._moves_at != self.steps:
            self._moves_at = self.steps
            for body, before in self._loose.items():
                position, turn = self.pose_of(body)
                if math.dist(pose := position + turn, before) > _VISIBLE_MOVE:
                    moves[body] = self._loose[body] = pose
        return moves

    def wake(self) -> None:
        """Call after changing a motor's goal or anything else that may set things moving."""
        self.resting = False
        self._until_rest_check = _REST_STEPS
        self._last_pose = []
        self.revision += 1

    def step(self) -> None:
        self.advance(PHYSICS_STEPS)

    def advance(self, physics_steps: int) -> None:
        if self.resting:
            return
        for _ in range(physics_steps):
            for period, hook in self._hooks:
                if self.steps % period == 0:
                    hook()
            self.bullet.stepSimulation()
            self.steps += 1
        self.revision += 1
        self._until_rest_check -= physics_steps
        if self._until_rest_check <= 0:
            pose = self._pose()
            self.resting = len(pose) == len(self._last_pose) and all(
                abs(now - then) < _REST_DISTANCE
                for now, then in zip(pose, self._last_pose, strict=True)
            )
            self._last_pose, self._until_rest_check = pose, _REST_STEPS

    def _pose(self) -> list[float]:
        # A turn counts at a small object's rim, since the solver leaves a standing one creeping.
        return [
            value
            for position, turn, angles in self._poses(self._movable.keys() - self._only_seen)
            for value in (*position, *(0.05 * part for part in turn), *angles)
        ]

    def snapshot(self) -> Snapshot:
        return self._poses(self._movable)

    def _poses(self, bodies: Container[int]) -> Snapshot:
        bullet = self.bullet
        return [
            (
                (pose := bullet.getBasePositionAndOrientation(body))[0],
                pose[1],
                [state[0] for state in bullet.getJointStates(body, joints)] if joints else [],
            )
            for body, joints in self._movable.items()
            if body in bodies
        ]

    def mirror(self, snapshot: Snapshot) -> None:
        """Take the pose of another world with the same bodies, in order to draw it."""
        for body, (position, orientation, angles) in zip(self._movable, snapshot, strict=True):
            self.bullet.resetBasePositionAndOrientation(body, position, orientation)
            for joint, angle in enumerate(angles):
                self.bullet.resetJointState(body, joint, angle)
        self.revision += 1
        self._known = {}

    def hide_all_but(self, shown: int) -> None:
        """For a mirror of the real world, in which only the robot's pose is known."""
        for body in self._movable.keys() - {shown}:
            self.bullet.changeVisualShape(body, -1, rgbaColor=(0, 0, 0, 0))

    def close(self) -> None:
        self.bullet.close()
