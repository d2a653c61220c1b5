"""A touch-off: the arm goes slowly to each of the sheet's crosses, and a person corrects it."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator
from dataclasses import replace

import numpy as np

from twin.arrays import Floats
from twin.backends.clock import SimClock, WallClock
from twin.backends.rig import Rig
from twin.control.arm_model import ArmModel
from twin.control.skills import STILL, ArmSkills, Skill
from twin.control.table import sheet
from twin.errors import SafetyStop, TwinError
from twin.settings.model import Settings
from twin.timing import STEP_SECONDS, to_steps

TOP_SPEED = 0.2
"""The most of `safety.speed` that is used."""
HELP = (
    "Type moves in millimetres and press Enter, such as `f5 l2.5` or `d10`: f forward (away from "
    "the base), b back, l the robot's left, r its right, u up, d down. Type ok when the tip is "
    "just over the cross, or q to give up. If the arm's steps are too coarse, say what is left, "
    "as in `ok l1`."
)
_DIRECTIONS = dict(zip("flubrd", np.vstack([np.eye(3), -np.eye(3)]), strict=True))
_MOVE = re.compile(r"([fblrud])\s*(\d+(?:[.,]\d+)?|[.,]\d+)\s*(?:mm)?[\s,;]*")
# In metres over the table: between crosses, on arriving, and the most at which a point counts.
_TRAVEL, _HOVER, _TOUCHING = 0.05, 0.02, 0.006
_LONGEST_MOVE, _NUDGE_SPEED, _CUT_SHORT = 0.03, 0.015, 0.0005
_SETTLING_STEPS, _HOMING_LIMIT_SECONDS = to_steps(0.4), 180
# What may be left over at `ok`. An AX-18A's smallest step is 2 mm.
_MOST_LEFT = 0.003
_SMALLEST_MOVE_MM, _PATIENCE, _MOST_TRIES = 0.5, 3, 20


class Person(ABC):
    """Who watches the tip, and says where it should go."""

    on_wall_clock = False

    @abstractmethod
    def answer(self, cross: str, tip: Floats) -> str | None:
        """A line as in HELP, or None while there is none. It must not wait."""


class SimulatedPerson(Person):
    """Sees the simulated sheet, misjudges each cross a little, and types like anybody."""

    def __init__(self, model: ArmModel, settings: Settings) -> None:
        truth, rng = sheet.simulated(model, settings.table), np.random.default_rng(settings.seed)
        self._aims = {
            name: np.append(
                truth.to_robot(at) + rng.normal(0, settings.table.touch_error, 2), 0.002
            )
            for name, at in sheet.CROSSES.items()
        }
        self._tries = dict.fromkeys(sheet.CROSSES, 0)

    def answer(self, cross: str, tip: Floats) -> str:
        wanted, longest = 1000 * (self._aims[cross] - tip), 500 * _LONGEST_MOVE
        moves = _SMALLEST_MOVE_MM * np.rint(wanted.clip(-longest, longest) / _SMALLEST_MOVE_MM)
        self._tries[cross] += 1
        if self._tries[cross] > _MOST_TRIES:
            raise TwinError(f"The tip does not get to cross {cross}. Check safety.* and table.*.")
        named = zip(("fb", "lr", "ud"), moves.tolist(), strict=True)
        line = " ".join(f"{ways[move < 0]}{abs(move):g}" for ways, move in named if move)
        near = np.linalg.norm(moves) <= 1000 * _MOST_LEFT
        return f"ok {line}" if not line or (near and self._tries[cross] > _PATIENCE) else line


def read_move(line: str, longest: float = _LONGEST_MOVE) -> Floats:
    """In metres. Raises ValueError with what to tell the person."""
    if not line or _MOVE.sub("", line):
        raise ValueError(HELP)
    parts = [_DIRECTIONS[way] * float(mm.replace(",", ".")) for way, mm in _MOVE.findall(line)]
    move = np.sum(parts, axis=0) / 1000
    if not np.linalg.norm(move) <= longest:
        raise ValueError(f"That is too far: {1000 * longest:g} mm is the most.")
    return np.asarray(move)


def _left_over(line: str, height: float) -> Floats:
    """From the tip to the cross, by what follows `ok`. Raises ValueError."""
    if height > _TOUCHING:
        raise ValueError(
            f"The tip should still be {1000 * height:.0f} mm up: lower it with d. If it touches "
            "already, the table is higher than twin expects. Type q, and mend that."
        )
    return read_move(line, _MOST_LEFT) if line else np.zeros(3)


class TouchOff:
    """Every motion passes the supervisor, which also keeps the tip from pressing on the table."""

    def __init__(
        self, rig: Rig, model: ArmModel, settings: Settings, say: Callable[[str], None]
    ) -> None:
        """Raises TwinError if the arm could not be armed, or cannot reach a cross."""
        self._safety = settings.safety.model_copy(
            update={"speed": min(settings.safety.speed, TOP_SPEED)}
        )
        self._rig, self._model, self._say = rig, model, say
        self._skills = ArmSkills(model, self._safety.speed, strict=True)
        self._skills.check(*(self._on_table(at) for at in self._guesses([])))
        self.supervisor = rig.new_supervisor(
            model, settings.model_copy(update={"safety": self._safety})
        )
        # The table is cleared, so the closed fingers hold nothing.
        self.supervisor.surroundings = replace(self.supervisor.surroundings, loose=())
        self.supervisor.take_over()

    def run(self, person: Person) -> Floats:
        """Where the tool was on each cross. The arm holds its pose however this ends."""
        self._clock = WallClock() if self._rig.on_wall_clock or person.on_wall_clock else SimClock()
        self._rig.scene.arrange({})
        self._touched: list[Floats] = []
        try:
            self.supervisor.arm()
            self._clock.resume()
            self._go_home()
            for motion in self._plan(person):
                self.supervisor.move(np.pad(motion, (0, self._motions - len(motion))))
                self._step()
            self._go_home()
        finally:
            self.supervisor.disarm()
        return np.array(self._touched)

    @property
    def _motions(self) -> int:
        return len(self.supervisor.motion_names)

    def _step(self) -> None:
        if (late := self._clock.tick()) > self._safety.max_lateness:
            raise SafetyStop(
                f"The loop overran: a step came {1000 * late:.0f} ms late. Close other programs, "
                "or raise safety.max_lateness."
            )
        self._rig.advance()
        self._robot = self.supervisor.observe()
        self._skills.see(self._robot)

    def _go_home(self) -> None:
        for _ in range(to_steps(_HOMING_LIMIT_SECONDS / self._safety.speed)):
            arrived = self.supervisor.step_home()
            if arrived:
                self.supervisor.move(np.zeros(self._motions))
            self._step()
            if arrived:
                return
        raise SafetyStop("The robot did not get home. Check what is in its way.")

    def _on_table(self, point: Floats) -> Floats:
        return np.append(point[:2], self._model.table_height)

    def _guesses(self, touched: list[Floats]) -> Floats:
        """Where the crosses should be, by those that were touched so far."""
        crosses = np.array(list(sheet.CROSSES.values()))
        if not touched:
            return sheet.nominal(self._model).to_robot(crosses)
        return sheet.fit(crosses[: len(touched)], np.array(touched)[:, :2]).to_robot(crosses)

    def _lowest(self, point: Floats) -> float:
        """The tool's z with the fingertips all but on the table."""
        return float(self._model.grasp_position(self._on_table(point))[2])

    def _plan(self, person: Person) -> Skill:
        skills, has_fingers = self._skills, bool(self._model.finger_names)
        if has_fingers:
            yield from skills.grip(close=True)
        for index, cross in enumerate(sheet.CROSSES):
            guess = self._guesses(self._touched)[index]
            lowest = self._lowest(guess)
            yield from skills.move_to(np.append(guess, lowest + _TRAVEL))
            yield from skills.move_straight(np.append(guess, lowest + _HOVER))
            self._say(f"Cross {cross}, {index + 1} of {len(sheet.CROSSES)}: steer the tip onto it.")
            self._touched.append((yield from self._correct(person, cross, lowest)))
            yield from skills.move_straight(np.append(self._touched[-1][:2], lowest + _TRAVEL))
        if has_fingers:
            yield from skills.grip(close=False)

    def _correct(
        self, person: Person, cross: str, lowest: float
    ) -> Generator[Floats, None, Floats]:
        yield from [STILL] * _SETTLING_STEPS
        while True:
            tool = self._robot["tool"].astype(float)
            tip = np.append(tool[:2], tool[2] - lowest)
            if (line := person.answer(cross, tip)) is None:
                yield STILL
            elif (line := line.strip().lower()) in ("q", "quit"):
                raise KeyboardInterrupt
            else:
                try:
                    if line.startswith("ok"):
                        return tool + _left_over(line[2:].strip(), tip[2])
                    move = read_move(line)
                except ValueError as error:
                    self._say(str(error))
                    yield STILL
                else:
                    yield from self._nudge(move)

    def _nudge(self, move: Floats) -> Skill:
        start = self._robot["tool_goal"].astype(float)
        speed = min(_NUDGE_SPEED, self._model.tool_speed * self._safety.speed / 2)
        steps = math.ceil(np.linalg.norm(move) / (speed * STEP_SECONDS))
        for step in range(1, steps + _SETTLING_STEPS):
            motion = self._skills.toward(start + min(1, step / max(steps, 1)) * move)
            # Where a limit has held it back, it must not catch up in a rush.
            allowed = speed / (self._model.tool_speed * self._safety.speed)
            motion[:3] /= max(1.0, float(np.linalg.norm(motion[:3])) / (1.5 * allowed))
            yield motion
        yield from [STILL] * _SETTLING_STEPS
        if math.dist(self._robot["tool_goal"], start + move) > _CUT_SHORT:
            self._say("It goes no further: the table or a safety limit is there.")
