"""The Graz protocol: what the screen shows in a trial, and what the simulated person does."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import cycle

import numpy as np

from scenarios.anticipation import table, user
from scenarios.anticipation.settings import AnticipationSettings, AnticipationTaskSettings
from twin.eeg.source import Activity, Movement
from twin.paradigms.briefing import Briefing
from twin.paradigms.hands import Onset, SimulatedHands
from twin.paradigms.paradigm import Block
from twin.paradigms.self_paced import SelfPaced
from twin.tasks.scene import Scene
from twin.timing import STEP_SECONDS, Phase, to_steps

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
_ORACLE_LEAD_STEPS = to_steps(1.0)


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


class Graz(SelfPaced[AnticipationTaskSettings]):
    """In a replay, the simulated hand moves as each of the recording's events starts."""

    event_seconds = EVENT_SECONDS
    plan: Plan
    _asked: tuple[str, str]

    def __init__(self, settings: AnticipationSettings, block: Block, scene: Scene) -> None:
        super().__init__(settings, block, scene, table.RESTING_HANDS, settings.task.time_limit)
        self._plan_rng, hands_rng = self.rng.spawn(2)
        self._order = trial_order(self.timing.blocks, self._plan_rng)
        self._simulated = SimulatedHands(table.RESTING_HANDS, hands_rng)
        self._wait, self._cued = self.timing.baseline, settings.stage == "cued"
        self._put_back = partial(scene.arrange, {"object": table.PLACES["centre"]})
        self.moved = True

    @property
    def condition(self) -> str:
        """What the person did, whatever they were asked."""
        asked = self.plan.condition
        return MOVE if self.intent in SIDES else REST if asked == MOVE else asked

    def briefing(self) -> Briefing:
        words = tuple(_INSTRUCTIONS.values())
        return Briefing("anticipating" if self._cued else "anticipating_free", words, "push")

    def ideal_choice(self) -> str | None:
        if not self.choices:
            known = max(self.plan.cue, self.plan.onset - _ORACLE_LEAD_STEPS)
            return self.intent if self._script or self.elapsed >= known else None
        over = self.phase == Phase.ACT and self.choices[-1].decoded != REST
        return REST if over and REST in self.classes else None

    def adopt_intent(self, intent: str) -> None:
        if self.phase == Phase.PAUSE and intent != self.plan.intent:
            self._asked = (MOVE, intent) if intent in SIDES else (WATCH, self.plan.side)
            self.plan = replace(self.plan, condition=self._asked[0], side=self._asked[1])
            self.intent = intent

    def _draw_trial(self) -> None:
        if self._script:
            side = self._next_class()
            self._asked = (MOVE if side in SIDES else REST, side)
        else:
            self._asked = next(self._order)
        if self.calibrating and self.moved:
            self._put_back()

    def _draw_attempt(self) -> int:
        self.plan = draw_plan(*self._asked, self.timing, self._cued, self._plan_rng, self._wait)
        self.intent, self._wait = self.plan.intent, 0
        return 1 if self._script else self.plan.cue

    def _began_to_move(self, onset: Onset) -> None:
        self.intent = onset.hand or self.plan.side
        self.onset = self.samples[max(0, self.elapsed - math.ceil(onset.age / STEP_SECONDS - 1e-6))]

    def _replayed_onset(self) -> None:
        if self.intent in SIDES and not self.calibrating:
            self._stroke = user.push_aside(self._simulated, self.intent)

    def _perform(self) -> None:
        if self._script:
            return
        self.activity = self.plan.activity(self.elapsed)
        if self.plan.condition == MOVE and self.elapsed == self.plan.onset - user.STIRRING_STEPS:
            self._stroke = user.push_aside(self._simulated, self.plan.side)

    def _time_is_up(self) -> bool:
        return self.elapsed >= self.plan.closing

    def _end_cue(self) -> None:
        if self.onset is None:
            self.onset = self.samples[self.plan.onset]
            self.intent = REST if self.hands.tracked else self.plan.intent

    def _holding(self) -> bool:
        least = 0 if self._script else self.plan.cross + to_steps(self.timing.trial_time)
        return self.elapsed < least or not self.acting_steps or self._simulated.moving
