"""Calls a user's Scenario, and turns its mistakes into errors that name the line and the fix."""

import inspect
import itertools
import math
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Real
from typing import TypeVar

import numpy as np

from twin.control.arm_model import ArmModel
from twin.eeg.stimuli import MOST_ITEMS, REST
from twin.errors import TwinError, unknown_name
from twin.settings.model import Settings
from twin.tasks.menus import CANCEL, Menus
from twin.tasks.scenario import Scenario, SceneState, Thing

MOST_MENUS = 3
_MOST_THINGS = 100
_BASE_RADIUS = 0.08
_Value = TypeVar("_Value")


@contextmanager
def blaming(file: str) -> Iterator[None]:
    try:
        yield
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        line, text = next((f.lineno for f in frames[::-1] if f.filename == file), None), str(error)
        if isinstance(error, SyntaxError) and error.filename == file:
            line, text = error.lineno, error.msg
        kind = "" if isinstance(error, TwinError) else f"{type(error).__name__}: "
        raise TwinError(f"{file}{f', line {line}' if line else ''}: {kind}{text}") from error


class ByName(dict[str, _Value]):
    def __missing__(self, name: str) -> _Value:
        raise unknown_name("thing", str(name), self)


def own_settings(kind: type[Scenario]) -> dict[str, object]:
    """The attributes that become `task` settings, with their defaults."""
    annotated = (name for base in kind.__mro__[::-1] for name in inspect.get_annotations(base))
    return {
        name: getattr(kind, name)
        for name in annotated
        if not name.startswith("_")
        and name not in inspect.get_annotations(Scenario)
        and isinstance(getattr(kind, name, None), bool | int | float | str)
    }


def table_edges(model: ArmModel) -> tuple[tuple[float, float], float]:
    """The table's range in x, and its width."""
    far = model.reach[1] + 0.3
    return (-0.25, far), 2 * far


def are_names(values: object) -> bool:
    return (
        isinstance(values, list | tuple)
        and all(isinstance(value, str) and value for value in values)
        and len(set(values)) == len(values)
    )


def _built(kind: type[Scenario], settings: Settings) -> Scenario:
    own = kind()
    for name in own_settings(kind):
        setattr(own, name, getattr(settings.task, name))
    return own


def menus_of(kind: type[Scenario], settings: Settings) -> Menus:
    with blaming(inspect.getfile(kind)):
        menus = _built(kind, settings).menus()
        if not (
            isinstance(menus, list | tuple)
            and 1 <= len(menus) <= MOST_MENUS
            and all(are_names(menu) and 2 <= len(menu) <= MOST_ITEMS for menu in menus)
        ):
            raise TwinError(
                f"menus() must return 1 to {MOST_MENUS} lists, each of 2 to {MOST_ITEMS} different "
                f'names, such as [["cup", "can"], ["tray", "cancel"]], not {menus!r}.'
            )
        for name in itertools.chain(*menus):
            if name == REST or "/" in name:
                raise TwinError(f"menus() has {name!r}. No option is called rest, or holds a /.")
    return tuple(map(tuple, menus))


def tasks_of(menus: Menus) -> list[str]:
    """All that a user can mean."""
    return ["/".join(each) for each in itertools.product(*menus) if CANCEL not in each] + [REST]


class CheckedScenario:
    def __init__(self, kind: type[Scenario], model: ArmModel, settings: Settings) -> None:
        self._file, self._model = inspect.getfile(kind), model
        with blaming(self._file):
            self._own = _built(kind, settings)
            self._own.model = model
        self.things = self._layout(np.random.default_rng(settings.seed))
        """What the scene is built from, in every process alike."""

    def layout(self, rng: np.random.Generator) -> ByName[Thing]:
        things = self._layout(rng)
        for name in things.keys() | self.things.keys():
            first, now = self.things.get(name), things.get(name)
            if first and now and first.kind != "fixed":
                now = replace(now, at=first.at)
            if now != first:
                raise TwinError(
                    f"{self._file}: layout() gave another {name!r} than before. Give the same "
                    "things each time: only `at` of an object or a goal may change."
                )
        return things

    def _layout(self, rng: np.random.Generator) -> ByName[Thing]:
        with blaming(self._file):
            things = self._own.layout(rng)
            if not isinstance(things, Mapping) or not all(
                isinstance(name, str) and isinstance(thing, Thing) for name, thing in things.items()
            ):
                raise TwinError('layout() must return things by name: {"cup": twin.Thing(...)}.')
            _check_places(things, self._model)
        return ByName(things)

    def success(self, intent: str, state: SceneState) -> bool:
        with blaming(self._file):
            if not isinstance(answer := self._own.success(intent, state), bool | np.bool_):
                raise TwinError(f"success() must return True or False, not {answer!r}.")
        return bool(answer)

    def why_failed(self, intent: str, state: SceneState) -> str:
        with blaming(self._file):
            if not isinstance(answer := self._own.why_failed(intent, state), str | None):
                raise TwinError(f"why_failed() must return a sentence or None, not {answer!r}.")
        return answer or ""

    def intent(self, state: SceneState, classes: Sequence[str]) -> str | None:
        with blaming(self._file):
            if (answer := self._own.intent(state)) not in (None, *classes):
                raise TwinError(
                    f"intent() gave {answer!r}, and this run's classes are {', '.join(classes)}."
                )
        return str(answer) if answer else None

    def measure(self, metric: str, intent: str, state: SceneState) -> float | None:
        with blaming(self._file):
            value = getattr(self._own, metric)(intent, state)
            if not isinstance(value, Real | np.bool_ | None):
                raise TwinError(f"{metric}() must return one number or None, not {value!r}.")
        return float(value) if value is not None and math.isfinite(value) else None


def _check_places(things: Mapping[str, Thing], model: ArmModel) -> None:
    if len(things) > _MOST_THINGS:
        raise TwinError(f"layout() gave {len(things)} things, and a table takes {_MOST_THINGS}.")
    (near, far), width = table_edges(model)
    for name, thing in things.items():
        if not (near < thing.at[0] < far and abs(thing.at[1]) < width / 2):
            raise TwinError(
                f"{name!r} at {thing.at} is off this arm's table, whose x runs from {near:g} to "
                f"{far:.2f} m and y to ±{width / 2:.2f} m. Move it, or choose a larger arm."
            )
    base = Thing((0, 0), (2 * _BASE_RADIUS,) * 3, (0, 0, 0), shape="cylinder")
    solids = [(repr(name), thing) for name, thing in things.items() if thing.kind != "goal"]
    for (one, a), (other, b) in itertools.combinations([*solids, ("the arm's base", base)], 2):
        if _overlap(a, b) and not a.kind == b.kind == "fixed":
            raise TwinError(f"layout() puts {one} and {other} into each other. Move them apart.")


def _overlap(*pair: Thing) -> bool:
    """Each is a rectangle with a rim: a box has no rim, and a round thing is all rim."""
    halves = sum(np.divide(thing.size[:2], 2) for thing in pair if thing.shape == "box")
    rim = sum(thing.size[0] / 2 for thing in pair if thing.shape != "box")
    gaps = np.abs(np.subtract(pair[0].at, pair[1].at)) - halves
    distance = np.linalg.norm(np.maximum(gaps, 0)) + min(gaps.max(), 0)
    return bool(distance < rim - 1e-6)
