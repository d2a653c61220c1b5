"""What every arm's driver promises, as a check that runs against the arm or its simulator."""

import statistics
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import count
from os import PathLike

import numpy as np

from twin import system
from twin.arrays import Floats
from twin.backends.devices import open_robot
from twin.backends.own_driver import OwnDriver
from twin.backends.rig import build_model
from twin.control.arm_model import ArmModel
from twin.control.follower import Follower
from twin.control.robot import Arm, ArmState
from twin.errors import DeviceFault, TwinError
from twin.settings.loading import load_settings
from twin.timing import STEP_SECONDS, to_steps

# Radians: two ticks of a hobby servo, the longest move, and what a limp arm may have sagged.
_CLOSE, _MOVE, _SAG = 0.011, 0.1, 0.1
_SPEED = 0.2
_GRIPPER_CLOSE = 0.06
_STOP_SECONDS, _WATCH_SECONDS, _PATIENCE_SECONDS = 0.6, 0.3, 6
_FAULT_SECONDS = 2

_Truth = Callable[[], Sequence[float] | Floats]


def check_driver(
    robot: str | PathLike[str],
    *,
    move: bool = False,
    cut_link: Callable[[], object] | None = None,
    true_joints: _Truth | None = None,
    **settings: object,
) -> list[str]:
    """Check an arm's driver, and return the promises that it has kept. A broken one is TwinError.

    Other keywords are the `robot` settings, such as `driver`, `address`, `tip` and `fingers`.
    Without `move`, it only connects and reads. With it, each joint moves by up to 0.1 rad and
    back, slowly and with no regard to what is near, and the gripper closes and opens.
    `cut_link` is called last, and should break the connection. `true_joints` gives a simulator's
    own joints, which show wrong signs and units that a driver's reading would hide.
    """
    loaded = load_settings({"robot": {"name": robot, **settings}})
    model = build_model(loaded)
    if not isinstance(model, ArmModel):
        raise TwinError(f"check_driver is for arms, and {robot} is none.")
    before = np.array(true_joints(), float) if true_joints else None
    with closing(open_robot(model, loaded)) as arm:
        return list(_Check(arm, model, true_joints).run(before, move, cut_link))


class _Check:
    def __init__(self, arm: Arm, model: ArmModel, truth: _Truth | None) -> None:
        self._arm, self._model, self._truth = arm, model, truth
        self._promise = ""
        self._costs: list[float] = []
        self._speeds = np.minimum(model.joint_speeds, _SPEED)
        self._accelerations = model.joint_accelerations
        if arm.limits:
            self._speeds = np.minimum(self._speeds, arm.limits.speeds)
            self._accelerations = np.minimum(self._accelerations, arm.limits.accelerations)

    def run(
        self, before: Floats | None, move: bool, cut_link: Callable[[], object] | None
    ) -> Iterator[str]:
        checks: list[tuple[str, Callable[[], object]]] = [
            ("It reads the joints, in radians and within their limits", self._reads),
            ("Connecting moves nothing", lambda: self._stays(before)),
            ("A step's calls take less than a step", self._is_quick),
        ]
        if move:
            checks += [
                ("Enabling moves nothing", self._enables),
                ("Each joint goes where it is sent", self._follows),
                ("A step's calls take less than a step, also in motion", self._is_quick),
                ("A hold stops the arm, and enabling it again moves nothing", self._holds),
                ("The arm stands when commands cease", self._stands_alone),
            ]
        if move and self._model.finger_names:
            checks.append(("The gripper closes and opens, and a hold keeps the grip", self._grips))
        if cut_link:
            checks.append(("A lost link is a DeviceFault", lambda: self._notices(cut_link)))
        checks.append(("Holding and closing never raise", self._closes))
        for promise, check in checks:
            self._promise = promise
            check()
            yield promise

    def _broken(self, what: str) -> TwinError:
        return TwinError(f'The driver breaks the promise "{self._promise}": {what}.')

    def _step(self, command: ArmState | None = None) -> ArmState:
        began = system.now()
        state = self._arm.read()
        if command:
            self._arm.command(command)
        self._costs.append(system.now() - began)
        system.sleep_until(began + STEP_SECONDS)
        return state

    def _joints(self) -> Floats:
        joints = self._arm.read().joints
        if not self._truth:
            return joints
        return self._model.nearest_turn(np.array(self._truth(), float), joints)

    def _expect(self, joints: Floats, wanted: Floats, what: str, slack: float = _CLOSE) -> None:
        worst = int(np.abs(errors := joints - wanted).argmax())
        if abs(errors[worst]) > slack:
            name = self._model.joint_names[worst]
            raise self._broken(f"{name} {what.format(joints[worst], wanted[worst])}")

    def _limited(self, joints: Floats) -> Floats:
        return joints.clip(self._model.lower, self._model.upper)

    def _reads(self) -> None:
        joints = self._step().joints
        self._expect(joints, self._limited(joints), "reads {:.3f}, and its limit is {:.3f}", _SAG)
        self._expect(joints, self._joints(), "reads {:.3f}, and truly is at {:.3f}")

    def _stays(self, start: Floats | None = None) -> None:
        now = self._joints()
        start = now if start is None else self._model.nearest_turn(start, now)
        for _ in range(to_steps(_WATCH_SECONDS)):
            self._step()
            self._expect(self._joints(), start, "went to {:.3f} from {:.3f}")

    def _is_quick(self) -> None:
        usual, self._costs = statistics.median(self._costs), []
        if usual > STEP_SECONDS:
            raise self._broken(f"they take {1000 * usual:.0f} ms, and a step is 25 ms")

    def _enables(self) -> None:
        start, gripper = self._joints(), self._arm.read().gripper
        self._arm.enable()
        self._stays(start)
        if abs(self._arm.read().gripper - gripper) > _GRIPPER_CLOSE:
            raise self._broken("the gripper moved")

    def _path(self, goal: Floats) -> Iterator[ArmState]:
        """Commands as the supervisor gives them, without end."""
        state = self._arm.read()
        follower = Follower(state.joints, self._speeds, self._accelerations)
        follower.goal = goal
        while True:
            follower.preview()
            follower.step()
            yield ArmState(follower.joints, state.gripper)

    def _go(self, goal: Floats) -> None:
        for step, command in enumerate(self._path(goal)):
            joints = self._step(command).joints
            self._expect(joints, command.joints, "is at {:.3f} when sent to {:.3f}", 1.5 * _MOVE)
            if not np.array_equal(command.joints, goal):
                continue
            if np.abs([joints - goal, self._joints() - goal]).max() < _CLOSE:
                return
            if step > to_steps(_PATIENCE_SECONDS):
                self._expect(self._joints(), goal, "stays at {:.3f} when sent to {:.3f}")
                self._expect(joints, goal, "reads {:.3f} when it is at {:.3f}")

    def _follows(self) -> None:
        """Each by another amount, so that no two can be mixed up."""
        model, start = self._model, self._limited(self._arm.read().joints)
        upwards = model.upper - start >= start - model.lower
        amounts = np.linspace(_MOVE, 0.3 * _MOVE, len(start)) * np.where(upwards, 1, -1)
        self._start, self._far = start, self._limited(start + amounts)
        self._go(self._far)
        self._go(start)

    def _set_off(self) -> Floats:
        """Leave the arm in motion, and give its last command."""
        whole = np.abs(self._far - self._start).max()
        for command in self._path(self._far):
            self._step(command)
            if np.abs(command.joints - self._far).max() < 0.6 * whole:
                break
        return command.joints

    def _comes_to_rest(self, last: Floats) -> None:
        """It is not read meanwhile, since a driver must not need that in order to stop."""
        system.sleep_until(system.now() + _STOP_SECONDS)
        self._expect(self._joints(), last, "ran on to {:.3f} from {:.3f}", 0.8 * _MOVE)
        self._stays()

    def _holds(self) -> None:
        last = self._set_off()
        self._arm.hold()
        self._comes_to_rest(last)
        self._enables()
        self._go(self._start)

    def _stands_alone(self) -> None:
        self._comes_to_rest(self._set_off())
        self._arm.hold()
        self._enables()
        self._go(self._start)

    def _grip(self, share: float) -> None:
        state, steps = self._arm.read(), self._model.gripper_seconds / STEP_SECONDS
        joints, start = state.joints, state.gripper
        for step in count(1):
            asked = share if step >= steps else start + (share - start) * step / steps
            state = self._step(ArmState(joints, asked))
            if step > steps and abs(state.gripper - share) < _GRIPPER_CLOSE and not state.gripping:
                return
            if step > to_steps(_PATIENCE_SECONDS):
                raise self._broken(f"it reads {state.gripper:.2f} when sent to {share:g}")

    def _grips(self) -> None:
        self._grip(1)
        self._arm.hold()
        self._stays()
        if (share := self._arm.read().gripper) < 1 - 2 * _GRIPPER_CLOSE:
            raise self._broken(f"it opened to {share:.2f} at the hold")
        self._enables()
        self._grip(0)

    def _notices(self, cut_link: Callable[[], object]) -> None:
        cut_link()
        deadline = system.now() + _FAULT_SECONDS
        try:
            while system.now() < deadline:
                self._step()
            self._step()
        except DeviceFault:
            if system.now() < deadline + _FAULT_SECONDS:
                return
        raise self._broken(f"read() did not raise one within {_FAULT_SECONDS} s of the cut")

    def _closes(self) -> None:
        for call in (self._arm.hold, self._arm.close, self._arm.close, self._arm.hold):
            call()
        if isinstance(self._arm, OwnDriver) and self._arm.failures:
            raise self._broken(self._arm.failures[0].rstrip("."))
