"""The tool follows a wandering target in an upright square.

It uses twin's public API alone, so a copy of this file runs as `twin run scenario=COPY.py`.
"""

import itertools
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Annotated, ClassVar

import numpy as np
from pydantic import Field

import twin

if TYPE_CHECKING:
    from twin.arrays import Floats
    from twin.control.arm_model import ArmModel
    from twin.settings.model import Settings

STEP = 0.025
# Seen from behind the arm's base, right is −y.
DIRECTIONS = {"left": (0, 1, 0), "right": (0, -1, 0), "hands": (0, 0, 1), "rest": (0, 0, -1)}
_OPPOSITES = (("left", "right"), ("hands", "rest"))
_CUE = 1
_ABOVE_THE_TABLE = 0.05
_BIAS_SECONDS = 40
# In sides of the square: the target's radius, its range, and the error that takes full effort.
_RADIUS, _RANGE, _FULL_EFFORT = 0.15, 0.45, 0.2
_WAVES = np.array([0.55, 0.9, 1.5])
_GLANCE_SECONDS, _FORESIGHT_SECONDS = 0.5, 0.6

_Size = Annotated[
    float, Field(ge=0.05, le=1, description="The square's side in metres, if the arm reaches it.")
]
_Speed = Annotated[
    float, Field(gt=0, le=1, description="The tool's top speed, in sides of the square a second.")
]
_TargetSpeed = Annotated[
    float, Field(gt=0, le=0.5, description="The target's mean speed, in sides a second.")
]
_Delay = Annotated[
    float, Field(ge=0, le=5, description="Seconds by which the simulated user sees the error late.")
]


def steerable(classes: Sequence[str]) -> list[tuple[str, str]]:
    """An axis needs both of its classes."""
    return [pair for pair in _OPPOSITES if set(pair) <= set(classes)]


@lru_cache(maxsize=4)
def square(model: "ArmModel", most: float) -> tuple["Floats", float]:
    """The centre and the side of a square that the arm reaches all over, near its home."""
    home, (near, far) = model.tool_position(model.home), model.reach
    for side in min(most, 0.55 * far) * 0.85 ** np.arange(8):
        lowest = model.table_height + _ABOVE_THE_TABLE + side / 2
        ahead = (float(np.clip(home[0], near, far)), (near + far) / 2, near)
        for x, z in itertools.product(ahead, (max(home[2], lowest), lowest)):
            if _reaches(model, centre := np.array([x, 0, z]), side):
                return centre, float(side)
    raise twin.TwinError(
        "This arm cannot move its tool over an upright square ahead of its base, as pursuit "
        "needs. Give it another robot.home_joints, or choose another arm."
    )


def _reaches(model: "ArmModel", centre: "Floats", side: float) -> bool:
    try:
        middle = model.solve(centre, model.home)
        for y, z in itertools.product((-side / 2, 0, side / 2), repeat=2):
            model.solve(centre + np.array([0, y, z]), middle)
    except twin.TwinError:
        return False
    return True


def heading(shares: Mapping[str, float]) -> "Floats":
    """From the classes' probabilities to x, y and z, each from −1 to 1."""
    push, pairs = np.zeros(3), steerable(list(shares))
    if ("left", "right") in pairs:
        # The sides are weighed against each other alone, so that they count on the way down too.
        push[1] = (shares["left"] - shares["right"]) / max(shares["left"] + shares["right"], 1e-6)
    if ("hands", "rest") in pairs:
        push[2] = shares["hands"] - shares["rest"]
    return push


class Follow(twin.ArmController):
    """Velocity from the decoder's probabilities. It knows the square, and nothing of the target."""

    def __init__(self, model: "ArmModel", settings: "Settings") -> None:
        super().__init__(model, settings)
        # Nobody can go one way for long in a square, so a lasting lean is the decoder's drift.
        self._bias = np.zeros(3)

    def plan(self) -> "twin.Skill":
        task = dict(self.settings.task)
        centre, side = square(self.model, task["size"])
        room = np.array([0, side / 2, side / 2])
        yield from self.move_to(centre)
        while True:
            goal = self.observation["robot"]["tool_goal"]
            # There is no choice after a gap in the EEG, or while the rule is unsure.
            if self.observation["phase"] != _CUE or not self.belief.choice:
                yield np.zeros(4)
                continue
            push = heading(self.belief.probabilities)
            self._bias += (push - self._bias) * STEP / _BIAS_SECONDS
            step = STEP * task["speed"] * side * np.clip(push - self._bias, -1, 1)
            yield self.toward(np.clip(goal + step, centre - room, centre + room))


class Pursuit(twin.Scenario):
    classes = tuple(DIRECTIONS)
    controller = Follow
    paradigm = "steering"
    needs = "arm"
    defaults: ClassVar = {"decoder.window": 1.0, "decoder.hop": 0.125, "calibration.trials": 80}

    size: _Size = 0.3
    speed: _Speed = 0.14
    target_speed: _TargetSpeed = 0.025
    delay: _Delay = 0.25

    def layout(self, rng: np.random.Generator) -> dict[str, "twin.Thing"]:
        return {}

    def target(self, rng: np.random.Generator, classes: Sequence[str]) -> "twin.Target":
        """Sums of sines with random phases: smooth, and as likely anywhere at any time."""
        if not (pairs := steerable(classes)):
            raise twin.TwinError(
                f"pursuit needs left and right, or hands and rest, and this run has only "
                f"{', '.join(classes)}. Check eeg.labels and task.mapping."
            )
        centre, side = square(self.model, self.size)
        axes = np.array([DIRECTIONS[first] for first, _ in pairs])
        rates = _WAVES * rng.uniform(0.8, 1.2, (len(axes), len(_WAVES)))
        phases = rng.uniform(0, 2 * np.pi, rates.shape)

        def wander(angle: "float | Floats") -> "Floats":
            waves = np.sin(np.multiply.outer(angle, rates) + phases).sum(axis=-1)
            return np.asarray(_RANGE * np.tanh(0.7 * waves) @ axes)

        length = np.linalg.norm(np.diff(wander(np.linspace(0, 100, 1001)), axis=0), axis=1).sum()
        pace = self.target_speed * 100 / length
        return twin.Target(
            lambda seconds: centre + side * wander(pace * seconds), centre, side, _RADIUS * side
        )

    def intent(self, state: "twin.SceneState") -> dict[str, float]:
        """The user pushes harder the larger the error that they saw, and allows for its trend."""
        errors = (state.target_path - state.tool_path) / square(self.model, self.size)[1]
        seen, before = (
            errors[max(0, len(errors) - 1 - round(ago / STEP))]
            for ago in (self.delay, self.delay + _GLANCE_SECONDS)
        )
        push = (seen + (seen - before) * _FORESIGHT_SECONDS / _GLANCE_SECONDS) / _FULL_EFFORT
        efforts = {name: max(0.0, float(push @ way)) for name, way in DIRECTIONS.items()}
        return {name: each / max(1.0, sum(efforts.values())) for name, each in efforts.items()}

    def success(self, intent: str, state: "twin.SceneState") -> bool:
        """On the target for half of the time."""
        errors = np.linalg.norm(state.target_path - state.tool_path, axis=1)
        return bool(np.median(errors) <= _RADIUS * square(self.model, self.size)[1])

    def why_failed(self, intent: str, state: "twin.SceneState") -> str:
        return "The tool was off the target for more than half of the time."
