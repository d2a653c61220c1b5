"""The public way to write a scenario in one file. See docs/own-scenario.md."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.controller import Controller
from twin.errors import unknown_name
from twin.tasks.shapes import PROFILES

_UPRIGHT_DEGREES = 10
_ON_THE_TABLE = 0.003


@dataclass(frozen=True)
class Thing:
    """A box, or something round and upright, that stands on the table. Lengths are in metres."""

    at: Sequence[float]
    """Its middle's x (forward from the arm's base) and y (to the arm's left)."""
    size: Sequence[float]
    """Along x, y and z."""
    colour: Sequence[float]
    """Red, green and blue, from 0 to 1. Vision finds a thing by a strong colour of its own."""
    kind: Literal["object", "goal", "fixed"] = "object"
    """An object can be moved, a goal is only a mark, and the arm keeps clear of a fixed thing."""
    shape: Literal["box", "cylinder", "ball", "bottle", "cup"] = "box"
    """A ball is flat underneath. The last three collide as their convex hulls."""
    mass: float = 0.05
    """Of an object, in kg."""

    def __post_init__(self) -> None:
        if self.kind not in (kinds := ("object", "goal", "fixed")):
            raise unknown_name("kind of thing:", str(self.kind), kinds)
        if self.shape not in (shapes := ("box", "cylinder", *PROFILES)):
            raise unknown_name("shape", str(self.shape), shapes)
        self._take("at", 2, -10, 10, "x and y in metres")
        self._take("size", 3, 1e-4, 5, "three lengths in metres")
        self._take("colour", 3, 0, 1, "red, green and blue from 0 to 1")
        if not 0.001 <= self.mass <= 100:
            raise ValueError(f"a thing's mass is from 0.001 to 100 kg, not {self.mass!r}")
        if self.shape != "box" and self.size[0] != self.size[1]:
            raise ValueError(
                f"a {self.shape}'s size is its diameter twice and its height: {self.size}"
            )

    def _take(self, name: str, count: int, least: float, most: float, meaning: str) -> None:
        given = getattr(self, name)
        try:
            values = tuple(map(float, given))
        except (TypeError, ValueError):
            values = ()
        if len(values) != count or not all(least <= value <= most for value in values):
            raise ValueError(f"a thing's `{name}` is {meaning}, not {given!r}")
        object.__setattr__(self, name, values)


@dataclass(frozen=True)
class Target:
    """A point that moves in an upright square ahead of the arm. Lengths are in metres."""

    path: Callable[[float], Floats | Sequence[float]]
    """From the seconds since steering began to x, y and z."""
    centre: Floats | Sequence[float]
    """Of the square, which the participant's screen shows from behind the arm's base."""
    size: float
    """The square's side."""
    radius: float
    """A tool that is this near is on the target."""

    def __post_init__(self) -> None:
        if not callable(self.path):
            raise ValueError(f"a target's `path` is a function of the seconds, not {self.path!r}")
        if np.shape(self.centre) != (3,) or not np.isfinite(self.centre).all():
            raise ValueError(f"a target's `centre` is x, y and z in metres, not {self.centre!r}")
        if not 0 < self.radius <= self.size <= 5:
            raise ValueError("a target's `radius` is above 0, and its `size` from there to 5 m")


@dataclass(frozen=True)
class SceneState:
    """The truth about a trial so far. A controller never sees it."""

    positions: Mapping[str, Floats]
    """Each thing's centre: x, y and z."""
    starts: Mapping[str, Floats]
    """The same as the trial began."""
    tilts: Mapping[str, float]
    """The most that each thing has leant in this trial, in degrees."""
    tool: Floats
    """Where the arm's tool is."""
    _things: Mapping[str, Thing] = field(repr=False)
    _tilts_now: Mapping[str, float] = field(repr=False)
    tool_path: Floats = field(default_factory=lambda: np.empty((0, 3)), repr=False)
    target_path: Floats = field(default_factory=lambda: np.empty((0, 3)), repr=False)
    """While steering, both have a row of x, y and z for each step so far."""

    def stands_on(self, name: str, goal: str) -> bool:
        """Whether that object stands upright on the table, with its centre within the goal."""
        thing, mark = self._things[name], self._things[goal]
        apart = self.positions[name] - self.positions[goal]
        norm = np.inf if mark.shape == "box" else 2
        within = np.linalg.norm(2 * apart[:2] / mark.size[:2], norm) <= 1
        down = abs(apart[2] - (thing.size[2] - mark.size[2]) / 2) < _ON_THE_TABLE
        return bool(within and down and self._tilts_now[name] < _UPRIGHT_DEGREES)


class Scenario(ABC):
    """An arm at a table. Subclass it once in a file, and run `twin run scenario=FILE.py`.

    An annotated number, text or bool of the subclass, such as `spacing: float = 0.2`, becomes the
    setting `task.spacing`. twin builds several instances, so keep no state in one.
    """

    classes: ClassVar[Sequence[str]]
    """Two or more of left, right, hands, feet and rest; or any names, with `task.mapping`."""
    controller: ClassVar[type[Controller]]
    """It knows only what was decoded, and what the camera shows."""
    paradigm: ClassVar[Literal["cued", "continuous", "menus", "steering"]] = "cued"
    """cued: one decision after the cue. continuous: a stream of them during it.

    menus: an option from each of `menus()`, in place of `classes`.
    steering: graded imagery, with no cues, after the `target()`.
    """
    needs: ClassVar[Literal["arm", "arm gripper"]] = "arm gripper"
    """A robot that lacks one of these is refused."""
    defaults: ClassVar[Mapping[str, object]] = {}
    """Settings by their keys, which the command line overrides."""
    metrics: ClassVar[Sequence[str]] = ()
    """Methods that are called like `success`, and give a number or None for each trial."""

    model: ArmModel
    """The arm, whose `reach` and `table_height` a layout can go by."""

    @abstractmethod
    def layout(self, rng: np.random.Generator) -> Mapping[str, Thing]:
        """The things of one trial, by name. Only where objects and goals stand may vary."""

    @abstractmethod
    def success(self, intent: str, state: SceneState) -> bool:
        """Whether the scene is as a user who meant this class would have it."""

    def why_failed(self, intent: str, state: SceneState) -> str | None:
        """A sentence on what is wrong in the scene, for a trial that failed on the right choice."""
        return None

    def menus(self) -> Sequence[Sequence[str]]:
        """What the user chooses from, in turn. A class is then an option of each, as in cup/tray.

        An option names a thing, or else is a button. The button `cancel` ends the trial.
        """
        return ()

    def intent(self, state: SceneState) -> str | Mapping[str, float] | None:
        """The class that the simulated user needs now. With None, classes are drawn evenly.

        While steering it may be shares by class. What they leave of 1 is spread evenly.
        """
        return None

    def target(self, rng: np.random.Generator, classes: Sequence[str]) -> Target | None:
        """For steering: the target of one trial. `classes` are those that the run's EEG has."""
        return None
