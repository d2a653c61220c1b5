"""Any arm in PyBullet, moved by its joint motors alone."""

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.robot import ArmState, Robot
from twin.sim.world import PHYSICS_STEPS, World
from twin.timing import STEP_SECONDS

# Slow enough to be smooth, yet a joint that was pushed off its goal comes back.
_LEAST_SPEED = 0.05


class SimArm(Robot[ArmState, ArmState]):
    def __init__(self, world: World, model: ArmModel) -> None:
        self.world, self.model = world, model
        bullet = world.bullet
        self.body = world.load(model.urdf)
        joints = [bullet.getJointInfo(self.body, i) for i in range(bullet.getNumJoints(self.body))]
        self.indices = {info[1].decode(): info[0] for info in joints}
        self.efforts = {info[1].decode(): info[10] for info in joints}
        self._measured = [self.indices[name] for name in (*model.joint_names, *model.finger_names)]
        self._drives: dict[str, tuple[float, float, float]] = {}
        self._state, self._state_revision = ArmState(model.home, 0.0), -1
        self._commanded: ArmState | None = None
        for index, angle in zip(self._measured, (*model.home, *model.fingers_open), strict=True):
            bullet.resetJointState(self.body, index, angle)
        for name in model.finger_names:
            bullet.changeDynamics(self.body, self.indices[name], lateralFriction=1.0)
        for follower in range(1, len(model.finger_names) if model.fingers_geared else 0):
            self._gear_to_first(follower)
        self._last_move: tuple[Floats, Floats] | None = None
        self._coasting: Floats | None = None
        self.command(self._state)
        world.call_every(PHYSICS_STEPS, self._coast)

    def _gear_to_first(self, finger: int) -> None:
        """One motor drives a parallel gripper. Two that push equally would let the load drift."""
        bullet, model, origin = self.world.bullet, self.model, (0, 0, 0)
        first, other = (self.indices[model.finger_names[each]] for each in (0, finger))
        strokes = np.subtract(model.fingers_closed, model.fingers_open)
        ratio = -strokes[0] / strokes[finger]
        offset = model.fingers_open[0] + ratio * model.fingers_open[finger]
        gear = bullet.createConstraint(
            self.body, first, self.body, other, bullet.JOINT_GEAR, (1, 0, 0), origin, origin
        )
        bullet.changeConstraint(
            gear, gearRatio=ratio, relativePositionTarget=offset, erp=0.5, maxForce=100
        )

    def drive(self, joint_name: str, goal: float, speed: float, effort: float) -> None:
        """Run one joint to its goal at a steady speed, as a servo does."""
        if self._drives.get(joint_name) == (goal, speed, effort):
            return
        self._drives[joint_name] = (goal, speed, effort)
        bullet = self.world.bullet
        bullet.setJointMotorControl2(
            self.body,
            self.indices[joint_name],
            bullet.POSITION_CONTROL,
            targetPosition=goal,
            maxVelocity=speed,
            force=effort,
            positionGain=0.8,
        )
        self.world.wake()

    def measure(self, joint_name: str) -> tuple[float, float, float]:
        """Angle, velocity and motor torque."""
        state = self.world.bullet.getJointState(self.body, self.indices[joint_name])
        return state[0], state[1], state[3]

    def read(self) -> ArmState:
        if self._state_revision != self.world.revision:
            model, count = self.model, len(self.model.joint_names)
            angles = [s[0] for s in self.world.bullet.getJointStates(self.body, self._measured)]
            fingers = zip(angles[count:], model.fingers_open, model.fingers_closed, strict=True)
            shares = [(angle - opened) / (closed - opened) for angle, opened, closed in fingers]
            gripper = min(max(sum(shares) / max(len(shares), 1), 0.0), 1.0)
            self._state = ArmState(np.array(angles[:count]), gripper)
            self._state_revision = self.world.revision
        return self._state

    def command(self, command: ArmState) -> None:
        self._coasting = None
        if command is self._commanded:
            self._last_move = None
            return
        before, self._commanded, model = self._commanded or command, command, self.model
        self._last_move = before.joints, command.joints
        for name, goal, angle, fastest in zip(
            model.joint_names,
            command.joints.tolist(),
            self.read().joints.tolist(),
            model.joint_speeds.tolist(),
            strict=True,
        ):
            speed = min(max(abs(goal - angle) / STEP_SECONDS, _LEAST_SPEED), fastest)
            self.drive(name, goal, speed, self.efforts[name])
        self.grip(command.gripper)

    def grip(self, share: float) -> None:
        """Run the fingers to 0 (open), 1 (closed) or somewhere between."""
        model = self.model
        for name, opened, closed in zip(
            model.finger_names, model.fingers_open, model.fingers_closed, strict=True
        ):
            goal = opened + share * (closed - opened)
            self.drive(
                name, goal, abs(closed - opened) / model.gripper_seconds, model.finger_effort
            )

    def show(self, robot: dict[str, Floats]) -> None:
        """Take an observed pose, in a world that is only drawn."""
        model = self.model
        stroke = np.subtract(model.fingers_closed, model.fingers_open)
        angles = (*robot["joints"], *(model.fingers_open + robot["gripper"] * stroke))
        for index, angle in zip(self._measured, angles, strict=True):
            self.world.bullet.resetJointState(self.body, index, angle)

    def hold(self) -> None:
        """Brake as hard as the joints can, which takes a large arm some way."""
        grip = self._commanded.gripper if self._commanded else 0.0
        move = self._last_move
        self.command(ArmState(self.read().joints, grip))
        self._last_move, self._coasting = None, (move[1] - move[0]) / STEP_SECONDS if move else None

    def enable(self) -> None:
        """A driver, too, waits for its arm to stand."""
        while self._coasting is not None:
            self.world.wake()
            self.world.step()

    def _coast(self) -> None:
        if self._coasting is None or not self._commanded:
            return
        seconds = float((np.abs(self._coasting) / self.model.joint_accelerations).max())
        velocity, self._coasting = (
            self._coasting * (1 - 1 / max(int(seconds / STEP_SECONDS), 1)),
            None,
        )
        if velocity.any():
            joints = self._commanded.joints + velocity * STEP_SECONDS
            self.command(ArmState(joints, self._commanded.gripper))
            self._coasting = velocity
