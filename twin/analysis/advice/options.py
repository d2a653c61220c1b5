"""One way to run a scenario with this person, and what to expect of it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from twin.analysis.advice.candidates import REST
from twin.analysis.advice.forecast import GAVE_UP, Sessions
from twin.analysis.advice.readout import Readout
from twin.arrays import Floats

USABLE_SUCCESS, MOST_WRONG_MOVES = 0.7, 0.2
# In task success: what one more command is worth, what it costs to move on rest, and a second.
_COMMAND_WORTH, _REST_MOVES_COST, _SECOND_COST = 0.15, 0.15, 0.001


@dataclass(frozen=True)
class Pace:
    """A scenario's times in seconds, and how often its robot does what was decided."""

    pause: float
    """Before a cue."""
    cue: float
    further_pause: float
    """Before each further try."""
    robot: float = 0.0
    reliability: float = 1.0


@dataclass(frozen=True)
class Expected:
    task_success: float
    interval: tuple[float, float]
    """Four sessions in five, of `TASKS` tasks each, end within it."""
    wrong_moves: float
    seconds_per_task: float

    @classmethod
    def of(cls, sessions: Sessions, commands: list[str], pace: Pace) -> "Expected":
        """`commands` has one for each class."""
        right, moving = sessions.decoded == sessions.intended, np.array(commands) != REST
        moved = (sessions.decoded != GAVE_UP) & moving[sessions.decoded]
        success = right.mean(axis=1) * pace.reliability
        tries = sessions.tries.mean()
        seconds = pace.pause + tries * pace.cue + (tries - 1) * pace.further_pause
        return cls.from_sessions(
            success, (moved & ~right).mean(), seconds + moved.mean() * pace.robot
        )

    @classmethod
    def from_sessions(cls, success: Floats, wrong_moves: float, seconds: float) -> "Expected":
        """`success` has each session's."""
        # Each end is a result that a session can have, and the mean lies between them.
        mean = success.mean()
        low = min(np.quantile(success, 0.1, method="lower"), success[success <= mean + 1e-9].max())
        high = max(
            np.quantile(success, 0.9, method="higher"), success[success >= mean - 1e-9].min()
        )
        return cls(
            round(float(mean), 3),
            (round(float(low), 3), round(float(high), 3)),
            round(float(wrong_moves), 3),
            round(float(seconds), 1),
        )


@dataclass(frozen=True)
class Option:
    settings: Mapping[str, object]
    """By dotted key."""
    readout: Readout
    expected: Expected
    beats_chance: bool
    """By more than the best of so many options would by luck."""
    favoured: bool = True
    """False where another decoder is the safer choice for these classes."""

    @property
    def words(self) -> list[str]:
        return [f"{key}={_as_typed(value)}" for key, value in self.settings.items()]

    @property
    def usable(self) -> bool:
        expected = self.expected
        good = expected.task_success >= USABLE_SUCCESS and expected.wrong_moves <= MOST_WRONG_MOVES
        return good and self.beats_chance

    @property
    def reason(self) -> str:
        validation, expected = self.readout.validation, self.expected
        if not self.beats_chance:
            outlook = "which luck could explain"
        elif self.usable or expected.task_success < USABLE_SUCCESS:
            outlook = f"so expect {expected.task_success:.0%} of tasks to succeed"
        else:
            outlook = f"so expect a wrong move in {expected.wrong_moves:.0%} of tasks"
        return (
            f"The decoder told {self._told_apart} in "
            f"{validation.accuracy:.0%} of {len(validation.outcomes)} held-out trials, {outlook}."
        )

    @property
    def _told_apart(self) -> str:
        return " from ".join(self.readout.repertoire.classes)

    @property
    def rank(self) -> tuple[bool, bool, float]:
        """The higher the better. Short of being usable, only success counts."""
        expected, repertoire = self.expected, self.readout.repertoire
        worth = expected.task_success - _REST_MOVES_COST * repertoire.rest_moves
        if self.usable:
            worth += _COMMAND_WORTH * len(repertoire.classes) - expected.wrong_moves
            worth -= _SECOND_COST * expected.seconds_per_task
        return self.usable, self.favoured, worth

    def facts(self) -> dict[str, object]:
        return {
            "usable": self.usable,
            "reason": self.reason,
            "settings": self.words,
            "expected": vars(self.expected) | {"interval": list(self.expected.interval)},
            "accuracy": self.readout.validation.accuracy,
            "n_trials": len(self.readout.validation.outcomes),
        }


def _as_typed(value: object) -> str:
    """A scenario file's value, as on the command line."""
    if isinstance(value, Mapping):
        return ",".join(f"{key}:{each}" for key, each in value.items())
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
