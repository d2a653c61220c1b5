"""A trial: cross, arrow, the person's movement or none, and the arm's putting the object back."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from scenarios.anticipation import protocol, scoring, table, user
from scenarios.anticipation.handling import Handling
from scenarios.anticipation.protocol import MOVE, NOMOVE, REST, SIDES
from twin.arrays import Floats
from twin.decoding.interface import TRY_AGAIN
from twin.eeg.recording import Event
from twin.eeg.source import Activity, Script
from twin.measures import idle_spans
from twin.paradigms.hands import HAND_SPACE, HandTracker, Onset, SimulatedHands
from twin.tasks.scene import Facts
from twin.tasks.task import Moment, Task, Trial
from twin.timing import STEP_SECONDS, Phase, to_steps

_NEAR_HOME = 0.01
_ORACLE_LEAD_STEPS = to_steps(1.0)


class AnticipationTask(Task):
    """A trial's event starts at the movement onset, which the tracked hands give.

    A recording's events are taken as onsets too: the simulated hand then moves as each starts.
    """

    all_classes = protocol.CLASSES
    default_trials = 32
    has_camera = False
    extra_spaces = {"hand": HAND_SPACE}  # noqa: RUF012

    def begin_stage(self, calibrating: bool, script: Script | None) -> None:
        super().begin_stage(calibrating, script)
        self._protocol_rng, hands_rng = self.rng.spawn(2)
        self._order = protocol.trial_order(self.settings.task.blocks, self._protocol_rng)
        self._hands = SimulatedHands(table.RESTING_HANDS, hands_rng)
        self._tracker = HandTracker(table.RESTING_HANDS)
        self._stroke: Iterator[Floats] = iter(())
        self._home = self.model.tool_position(self.model.home)
        self._wait, self._disturbed = self.settings.task.baseline, True
        self._last_effort = -math.inf
        """When a movement was last made or imagined, in seconds of EEG."""
        self._earlier_choices: list[scoring.Choice] = []

    def begin_trial(self, sample: int) -> None:
        if self.script:
            side = self.script.cue_up()
            self._asked = (MOVE if side in SIDES else REST, side)
        else:
            self._asked = next(self._order)
        self.outcome, self.timed_out = None, False
        if self._disturbed:
            self.scene.arrange({"object": table.PLACES["centre"]})
        self._begin_attempt(sample)
        if self.script:
            self._note_scripted_onset(self.script, sample)

    def _begin_attempt(self, sample: int) -> None:
        cued, task = self.settings.stage == "cued", self.settings.task
        self._plan = protocol.draw_plan(*self._asked, task, cued, self._protocol_rng, self._wait)
        self.intent, self._wait = self._plan.intent, 0
        self.phase, self.activity = Phase.PAUSE, Activity()
        self._samples = [sample]
        """How many had arrived after each step."""
        self._choices: list[scoring.Choice] = []
        self._onset: int | None = None
        self._event: Event | None = None
        self._handling = Handling()
        self._acting_steps = 0
        self._disturbed = False
        self._moved = self._tracked = self._again = self._listens = False

    def adopt_intent(self, intent: str) -> None:
        if self.phase == Phase.PAUSE and intent != self._plan.intent:
            self._asked = (MOVE, intent) if intent in SIDES else (protocol.WATCH, self._plan.side)
            self._plan = replace(self._plan, condition=self._asked[0], side=self._asked[1])
            self.intent = intent

    def step(self, moment: Moment) -> None:
        if moment.choice == TRY_AGAIN:
            self._again = not self.script and not self._choices
        elif moment.choice:
            self._choices.append((self._samples[-1] / self.sfreq, moment.choice))
            self._listens |= self.phase != Phase.ACT
        self._samples.append(moment.sample)
        if (hands := next(self._stroke, None)) is not None:
            self.scene.steer({"hands": hands})
        state = self.scene.state()
        self._disturbed |= hands is not None or not self.calibrating
        self._tracked |= "hands" in state or "onset_count" in state
        onset = self._tracker.update(state)
        if self.phase == Phase.ACT:
            self._step_act(moment)
        elif self.script:
            self._follow_script(self.script, moment.sample)
        else:
            self._follow_plan(onset)
        self._moved |= bool(self.script and onset)
        if not self.calibrating and self.phase != Phase.PAUSE:
            self._handling.update(moment.robot, state, self._tracker, self._moved)

    def _follow_plan(self, onset: Onset | None) -> None:
        plan, step = self._plan, len(self._samples) - 1
        self.activity = plan.activity(step)
        if step >= plan.cue:
            self.phase = Phase.CUE
        if plan.condition == MOVE and step == plan.onset - user.STIRRING_STEPS:
            self._stroke = user.push_aside(self._hands, plan.side)
        if onset and self.phase == Phase.CUE and not self._moved:
            # What the person did is the truth, whatever they were asked.
            self._moved, self.intent = True, onset.hand or plan.side
            self._onset = self._samples[max(0, step - math.ceil(onset.age / STEP_SECONDS - 1e-6))]
        if step >= plan.closing:
            if self._onset is None:
                self._onset = self._samples[plan.onset]
                self.intent = REST if self._tracked else plan.intent
            duration = round(protocol.EVENT_SECONDS * self.sfreq)
            self._event = Event(self.intent, self._onset, duration)
            self.phase = Phase.ACT

    def _note_scripted_onset(self, script: Script, sample: int) -> None:
        if self._onset is None and script.trial_started:
            self._onset = sample
            if self.intent in SIDES and not self.calibrating:
                self._stroke = user.push_aside(self._hands, self.intent)

    def _follow_script(self, script: Script, sample: int) -> None:
        self.phase = Phase.CUE
        self._note_scripted_onset(script, sample)
        if self._onset is not None and script.trial_ended:
            self._event = Event(self.intent, self._onset, sample - self._onset)
            self.phase = Phase.ACT

    def _step_act(self, moment: Moment) -> None:
        assert self._event
        task, step = self.settings.task, len(self._samples) - 1
        self._acting_steps += 1
        if not self.script:
            self.activity = self._plan.activity(step)
            if step < self._plan.cross + to_steps(task.trial_time):
                return
        if moment.sample < self._event.onset + self._event.duration:
            return
        finished = not self._hands.moving and (self.calibrating or self._robot_finished(moment))
        if not finished and self._acting_steps < to_steps(task.time_limit):
            return
        self.events.append(self._event)
        if self._again and finished:
            self._begin_attempt(moment.sample)
        elif self.calibrating:
            self.outcome = {"intended": self.intent, "success": False}
        else:
            self.timed_out, self.outcome = not finished, self._judge(self._event)

    def _robot_finished(self, moment: Moment) -> bool:
        at_home = np.linalg.norm(moment.robot["tool"] - self._home) < _NEAR_HOME
        return bool(at_home) and (self._handling.returned or not self._moved)

    def _judge(self, event: Event) -> Trial:
        asked, onset = self._plan.condition, event.onset / self.sfreq
        condition = MOVE if self.intent in SIDES else REST if asked == MOVE else asked
        efforts = [self._last_effort]
        if condition in (MOVE, NOMOVE):
            efforts.append(onset)
            self._last_effort = onset
        span = (self._samples[0] / self.sfreq, self._samples[-1] / self.sfreq)
        # A recording's trial can start at its onset, so what stood before it counts too.
        earlier = self._earlier_choices if self.script and self._listens else []
        choices = scoring.score_choices(earlier + self._choices, onset, idle_spans(span, efforts))
        self._earlier_choices = self._choices
        if not (self._tracked or self.script) or REST not in self.classes:
            choices["detected"] = []  # The onset is a guess, or the decoder cannot say "not yet".
        decoded = choices.pop("decoded")
        handled = self._handling.judge(self.intent, decoded, self.scene.survey())
        row = {"intended": self.intent, "decoded": decoded, "condition": condition}
        return row | handled | choices

    def ideal_choice(self) -> str | None:
        if not self._choices:
            known = max(self._plan.cue, self._plan.onset - _ORACLE_LEAD_STEPS)
            return self.intent if self.script or len(self._samples) > known else None
        over = self.phase == Phase.ACT and self._choices[-1][1] != REST and REST in self.classes
        return REST if over else None

    def extra_observation(self) -> Facts:
        return self._tracker.observation()

    def shaping(self, robot: Facts) -> float:
        state = self.scene.state()
        if not self._moved or "object" not in state or self._handling.returned:
            return 0.0
        to_go = np.linalg.norm([robot["tool"], table.PLACES["centre"]] - state["object"], axis=1)
        return -0.1 * STEP_SECONDS * float(to_go.sum())

    def unfinished(self) -> Trial:
        return {"hand_clearance_mm": self._handling.clearance_mm}

    @classmethod
    def safety_metrics(cls, attempts: Sequence[Trial]) -> dict[str, float | None]:
        return {"hand_clearance_mm": scoring.mean_of(attempts, "hand_clearance_mm")}

    @classmethod
    def metrics(cls, trials: Sequence[Trial], classes: Sequence[str]) -> dict[str, float | None]:
        return scoring.run_metrics(trials)
