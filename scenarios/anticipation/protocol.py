"""The Graz protocol: what the screen shows in a trial, and what the simulated person does."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from scenarios.anticipation.settings import AnticipationTaskSettings
from twin.eeg.source import Activity, Movement
from twin.timing import STEP_SECONDS, to_steps

MOVE, NOMOVE, WATCH = CONDITIONS = ("move", "nomove", "watch")
SIDES, REST = ("left", "right"), "rest"
CLASSES = (*SIDES, REST)
EVENT_SECONDS = 1.0
"""A trial's event begins at movement onset, or where that would have been, and lasts so long."""
REACTION_SECONDS = 0.2
"""The usual time from the arrow's going to the onset."""

_INSTRUCTIONS = {MOVE: "move", NOMOVE: "imagine", WATCH: "watch"}
_BLOCK = 16
_SELF_PACED_SECONDS = (2.5, 4.5)
_LATEST_REACTION_SECONDS = 0.8
_MOVEMENT_SECONDS = 2.0


@dataclass(frozen=True)
class Plan:
    """One trial, in steps from its start."""

    condition: str
    side: str
    cued: bool
    instruction: int
    """The word that names the condition appears."""
    cross: int
    cue: int
    cue_gone: int
    onset: int
    """Trials without a movement have one too, drawn in the same way, to compare them at."""
    closing: int
    """The end of the cue phase, which says nothing of the condition or the onset."""

    @property
    def intent(self) -> str:
        return self.side if self.condition == MOVE else REST

    def activity(self, step: int) -> Activity:
        movement = imagery = None
        until_onset = (self.onset - step) * STEP_SECONDS
        if self.condition == MOVE and step >= self.cue and until_onset > -_MOVEMENT_SECONDS:
            movement = Movement(self.side, until_onset, _MOVEMENT_SECONDS)
        begins = self.cue_gone if self.cued else self.onset
        if self.condition == NOMOVE and 0 <= step - begins < to_steps(_MOVEMENT_SECONDS):
            imagery = self.side
        return Activity(imagery, self._screen(step), movement)

    def _screen(self, step: int) -> str | None:
        if step < self.instruction or step >= self.cue_gone:
            return None
        if step < self.cross:
            return _INSTRUCTIONS[self.condition]
        if step < self.cue:
            return "cross"
        return self.side if self.cued else _INSTRUCTIONS[self.condition]


def trial_order(blocks: bool, rng: np.random.Generator) -> Iterator[tuple[str, str]]:
    """Conditions and sides. Mixed, every four trials hold both movements, a NOMOVE and a watch."""
    if blocks:
        for condition in cycle(rng.permutation(CONDITIONS).tolist()):
            for side in rng.permutation(SIDES * (_BLOCK // 2)).tolist():
                yield condition, side
    while True:
        for imagined, watched in zip(rng.permutation(2), rng.permutation(2), strict=True):
            four = [(MOVE, 0), (MOVE, 1), (NOMOVE, imagined), (WATCH, watched)]
            for index in rng.permutation(4):
                yield four[index][0], SIDES[four[index][1]]


def draw_plan(
    condition: str,
    side: str,
    settings: AnticipationTaskSettings,
    cued: bool,
    rng: np.random.Generator,
    wait: float = 0,
) -> Plan:
    """The instruction fills the pause, after a blank screen for `wait` seconds."""
    instruction = to_steps(wait)
    cross = instruction + max(1, to_steps(rng.uniform(*settings.pause)))
    cue = cross + to_steps(settings.cross)
    if cued:
        gone = cue + to_steps(settings.cue)
        reaction = min(rng.lognormal(np.log(REACTION_SECONDS), 0.3), _LATEST_REACTION_SECONDS)
        onset, latest = gone + to_steps(reaction), gone + to_steps(_LATEST_REACTION_SECONDS)
    else:
        onset = cue + to_steps(rng.uniform(*_SELF_PACED_SECONDS))
        gone = latest = cue + to_steps(_SELF_PACED_SECONDS[1])
    closing = latest + to_steps(EVENT_SECONDS)
    return Plan(condition, side, cued, instruction, cross, cue, gone, onset, closing)
