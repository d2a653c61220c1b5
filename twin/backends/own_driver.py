"""Loads a lab's own driver, and stands between it and the supervisor."""

import inspect
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from twin import registry
from twin.blame import blaming
from twin.control.arm_model import ArmModel
from twin.control.driver import ArmDriver, checked_command
from twin.control.robot import ArmState, Robot
from twin.errors import DeviceFault, TwinError, unknown_name
from twin.settings.drivers import OwnDriverSettings
from twin.tasks import own_files

# A sensor may read this share of the stroke past either end.
_GRIPPER_SLACK = 0.2
_log = logging.getLogger(__name__)


def load_driver(name: str) -> type[ArmDriver]:
    if name.lower().endswith(".py"):
        module = own_files.run_file(Path(name).expanduser().absolute(), "driver")[0]
        kind = own_files.only_subclass(module, ArmDriver, "driver")
    else:
        kind = registry.resolve(name)
    if not (isinstance(kind, type) and issubclass(kind, ArmDriver)):
        raise TwinError(f"robot.driver={name} must be a subclass of twin.ArmDriver.")
    if lacking := sorted(kind.__abstractmethods__):
        raise TwinError(f"{kind.__name__} lacks `{lacking[0]}`, which every driver must define.")
    return kind


def _keywords(kind: type[ArmDriver], options: Mapping[str, str]) -> dict[str, object]:
    """Each option as the type of its argument's default."""
    parameters = list(inspect.signature(kind).parameters.values())[2:]
    defaults = {each.name: each.default for each in parameters if each.kind != each.VAR_KEYWORD}
    values: dict[str, object] = dict(options)
    for name, text in options.items():
        if name not in defaults and len(defaults) == len(parameters):
            raise unknown_name(f"option of {kind.__name__}:", name, defaults)
        if isinstance(default := defaults.get(name), int | float):
            try:
                values[name] = TypeAdapter(type(default)).validate_python(text)
            except ValidationError:
                raise TwinError(
                    f"Bad value for robot.options.{name}: {text!r}. Give one like {default!r}."
                ) from None
    return values


class OwnDriver(Robot[ArmState, ArmState]):
    """Keeps the promises that need no device, and turns the driver's mistakes into stops."""

    def __init__(self, model: ArmModel, settings: OwnDriverSettings) -> None:
        self._model, self._who = model, f"robot.driver={settings.driver}"
        kind = load_driver(str(settings.driver))
        keywords = _keywords(kind, settings.options)
        with blaming(self._who, f"connecting to {settings.address}"):
            self._driver = kind(str(settings.address), model.joint_names, **keywords)
        self._enabled = self._closed = False
        self._joints = np.zeros(0)
        self.failures: list[str] = []
        """Of `hold` and `close`, which must not raise."""

    @contextmanager
    def _stopping(self, doing: str) -> Iterator[None]:
        try:
            with blaming(self._who, doing):
                yield
        except TwinError as error:
            raise DeviceFault(str(error)) from error

    def read(self) -> ArmState:
        with self._stopping("reading"):
            state = self._driver.read()
        try:
            joints, gripper = np.array(state.joints, float), float(state.gripper)
            gripping, count = bool(state.gripping), len(self._model.joint_names)
        except (AttributeError, TypeError, ValueError):
            raise self._misread(f"must return a twin.ArmState of numbers, not {state!r}") from None
        if joints.shape != (count,) or not np.isfinite(joints).all():
            raise self._misread(f"must give {count} finite joints, not {joints.tolist()}")
        if not -_GRIPPER_SLACK <= gripper <= 1 + _GRIPPER_SLACK:
            raise self._misread(f"must give the gripper from 0 (open) to 1 (closed), not {gripper}")
        if self._joints.size:  # An endless joint may be reported within one turn.
            joints = self._model.nearest_turn(joints, self._joints)
        self._joints = joints
        return ArmState(joints, min(max(gripper, 0.0), 1.0), gripping)

    def _misread(self, what: str) -> DeviceFault:
        return DeviceFault(f"In {self._who}, read() {what}.")

    def enable(self) -> None:
        try:
            with self._stopping("enabling"):
                self._driver.enable()
        except DeviceFault:
            self.hold()  # It is not armed yet, so the supervisor would not.
            raise
        self._enabled = True

    def command(self, command: ArmState) -> None:
        goal = checked_command(command, self._model, self._enabled)
        with self._stopping("commanding"):
            self._driver.command(goal)

    def hold(self) -> None:
        self._enabled = False
        self._attempt("hold")

    def close(self) -> None:
        if self._enabled:
            self.hold()
        self._attempt("close")
        self._closed = True

    def _attempt(self, method: str) -> None:
        if self._closed:
            return
        try:
            with blaming(self._who, f"in {method}()"):
                getattr(self._driver, method)()
        except TwinError as error:
            self.failures.append(str(error))
            _log.warning("%s", error)
