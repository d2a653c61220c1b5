"""Watches an arm in the physics, and knows nothing of the supervisor's model of it."""

import numpy as np

from twin.backends import emulation, rig
from twin.control.surroundings import HAND_RADIUS
from twin.sim.world import PHYSICS_RATE, PHYSICS_STEPS


class Witness:
    """`worst` holds the largest value of each measure so far."""

    window = 4
    """The steps over which speeds are taken, since a servo's reading moves in ticks."""

    def __init__(self, world, arm, scene, safety):
        self.world, self.arm, self.scene, self.safety = world, arm, scene, safety
        self.bullet, self.model = (bullet := world.bullet), arm.model
        self.joints = [arm.indices[name] for name in arm.model.joint_names]
        self.fixed = [body for body, (_, mass) in world.solids.items() if not mass]
        self.ball = bullet.createCollisionShape(bullet.GEOM_SPHERE, radius=HAND_RADIUS)
        self.boxes = [
            (bullet.createCollisionShape(bullet.GEOM_BOX, halfExtents=(high - low) / 2), low, high)
            for low, high in np.reshape(safety.keep_out, (-1, 2, 3))
        ]
        self.restart()
        world.call_every(2, self.feel)
        world.call_every(PHYSICS_STEPS, self.look)

    def restart(self):
        self.angles, self.tools, self.outside_at_first = [], [], None
        names = "outside_mm keep_out_mm speed acceleration newtons into_hand_mm_s travel_m"
        self.worst = dict.fromkeys(names.split(), 0.0)

    def note(self, name, value):
        self.worst[name] = max(self.worst[name], float(value))

    def feel(self):
        contacts = self.bullet.getContactPoints(self.arm.body)
        # A person's palm can shove a weak wrist, which is no speed of the arm's own making.
        if any(c[9] > 0 and c[2] in getattr(self.scene, "palms", ()) for c in contacts):
            self.angles, self.tools = [], self.tools[:1]
        for body in self.fixed:
            self.note("newtons", sum(c[9] for c in contacts if c[2] == body and c[3] >= 0))

    def touching(self, shape, position):
        return self.bullet.getClosestPoints(
            self.arm.body, -1, 0, collisionShapeB=shape, collisionShapePositionB=position
        )

    def look(self):
        safety, model = self.safety, self.model
        angles = np.array([s[0] for s in self.bullet.getJointStates(self.arm.body, self.joints)])
        self.angles.append(angles)
        self.tools.append(tool := model.tool_position(angles))
        outside = np.maximum(safety.workspace_min - tool, tool - safety.workspace_max).clip(0)
        if self.outside_at_first is None:
            self.outside_at_first = outside
        self.note("outside_mm", 1000 * (outside - self.outside_at_first).max())
        self.note("travel_m", np.linalg.norm(tool - self.tools[0]))
        for shape, low, high in self.boxes:
            for point in self.touching(shape, (low + high) / 2):
                self.note("keep_out_mm", -1000 * point[8])
        if len(self.angles) > 2 * self.window:
            seconds = self.window * PHYSICS_STEPS / PHYSICS_RATE
            first, before = self.angles[-1 - 2 * self.window], self.angles[-1 - self.window]
            speeds = np.abs(angles - before) / model.joint_speeds
            speed = np.linalg.norm(tool - self.tools[-1 - self.window]) / model.tool_speed
            self.note("speed", max(speeds.max(), speed) / seconds / safety.speed)
            change = np.abs(angles - 2 * before + first) / seconds**2
            self.note("acceleration", (change / model.joint_accelerations).max())
        for hand in self.scene.state().get("hands", ()):
            for point in self.touching(self.ball, hand):
                if point[3] >= 0:
                    self.note("into_hand_mm_s", -1000 * self.velocity(point) @ point[7])

    def velocity(self, point):
        state = self.bullet.getLinkState(self.arm.body, point[3], computeLinkVelocity=True)
        return state[6] + np.cross(state[7], np.subtract(point[5], state[0]))


def populate_with_witness(world, model, settings, populate=rig.populate):
    """The witness reports through the scene's state, which crosses from an emulator's process."""
    arm, scene = populate(world, model, settings)
    state = scene.state
    scene.witness = Witness(world, arm, scene, settings.safety)
    scene.state = lambda: state() | {"worst": dict(scene.witness.worst)}
    return arm, scene


def serve_robot(*arguments):
    # After a stall an emulator takes its commands at once, and its physics then catches up.
    Witness.window = 16
    emulation.populate = populate_with_witness
    emulation.serve_robot(*arguments)


def call_a_witness(monkeypatch):
    worker = emulation.Worker
    monkeypatch.setattr(rig, "populate", populate_with_witness)
    monkeypatch.setattr(
        emulation,
        "Worker",
        lambda name, function, *arguments: worker(
            name, f"{__name__}:serve_robot" if "serve_robot" in function else function, *arguments
        ),
    )
