"""The person pushes the object aside, or does not, and the arm puts it back."""

import math
from collections.abc import Sequence

from scenarios.anticipation import scoring, table
from scenarios.anticipation.handling import Handling
from scenarios.anticipation.protocol import CLASSES, MOVE, NOMOVE, REST, SIDES, WATCH, Graz
from scenarios.anticipation.scoring import AnticipationTrial
from scenarios.anticipation.settings import AnticipationSettings
from twin.analysis.statistics import mean_of_known
from twin.control.arm_model import ArmModel
from twin.measures import idle_spans
from twin.paradigms.hands import HAND_SPACES
from twin.paradigms.paradigm import Block
from twin.paradigms.trial import Columns, Metrics
from twin.spaces import RobotState
from twin.tasks.stillness import is_home
from twin.tasks.task import Task
from twin.tasks.wording import counted, listed
from twin.timing import Phase


class AnticipationTask(Task[AnticipationTrial]):
    all_classes = CLASSES
    default_trials = 32
    has_camera = hangs_on_one_choice = False
    extra_spaces = HAND_SPACES
    settings: AnticipationSettings
    model: ArmModel
    paradigm: Graz

    def set_up(self, block: Block) -> Graz:
        self._last_effort = -math.inf
        """When a movement was last made or imagined, in seconds of EEG."""
        return Graz(self.settings, block, self.scene)

    def arrange(self) -> None:
        self.scene.arrange({"object": table.PLACES["centre"]})
        self._handling = Handling()

    def watch(self, robot: RobotState) -> None:
        if (graz := self.paradigm).phase == Phase.PAUSE:
            self._handling = Handling()
        else:
            self._handling.update(robot, self.scene.state(), graz.hands, graz.moved)

    def finished(self, robot: RobotState) -> bool:
        returned = self._handling.returned or not self.paradigm.moved
        return returned and is_home(robot, self.model, within=0.01)

    def judge(self, robot: RobotState) -> AnticipationTrial:
        graz = self.paradigm
        onset, efforts = (graz.onset or 0) / graz.sfreq, [self._last_effort]
        if graz.condition in (MOVE, NOMOVE):
            efforts.append(onset)
            self._last_effort = onset
        idle = idle_spans((graz.samples[0] / graz.sfreq, graz.sample / graz.sfreq), efforts)
        choices = [(each.seen / graz.sfreq, each.decoded) for each in graz.standing_choices()]
        decoded, detection = scoring.score_choices(choices, onset, idle)
        if not graz.onset_is_known or REST not in graz.classes:
            detection["detected"] = []  # Without rest, the decoder cannot say "not yet".
        executed, success = self._handling.judge(self.intent, decoded, self.scene.survey())
        handled = success and self.intent in SIDES
        return {
            "intended": self.intent,
            "decoded": decoded,
            "condition": graz.condition,
            "executed": executed,
            "success": success,
            "cycle_seconds": self._handling.cycle_seconds if handled else None,
            "hand_clearance_mm": self._handling.clearance_mm,
            **detection,
        }

    @classmethod
    def progress(cls, row: Columns) -> str:
        seconds, alarms = row["cycle_seconds"], row["false_alarms"]
        return listed(
            {NOMOVE: "only imagined", WATCH: "only watched"}.get(row["condition"]),
            row["intended"] in SIDES and row["decoded"] not in SIDES and "not foreseen",
            seconds and f"object back in {seconds:.1f} s",
            alarms and counted(alarms, "false alarm"),
        )

    def why_failed(self, row: AnticipationTrial) -> str:
        """The arm goes by what it sees in the end, so a wrong forecast fails no trial."""
        late = "The time limit ran out. " if self.paradigm.timed_out else ""
        return late + self._handling.mishap(row["intended"])

    def distance_to_go(self, robot: RobotState) -> float:
        at = self.scene.state().get("object")
        if not self.paradigm.moved or at is None or self._handling.returned:
            return 0.0
        return math.dist(robot["tool"], at) + math.dist(at, table.PLACES["centre"])

    def unfinished(self) -> Columns:
        return {"hand_clearance_mm": self._handling.clearance_mm}

    @classmethod
    def safety_metrics(cls, attempts: Sequence[Columns]) -> Metrics:
        return {"hand_clearance_mm": mean_of_known(row["hand_clearance_mm"] for row in attempts)}

    @classmethod
    def metrics(cls, trials: Sequence[AnticipationTrial], classes: Sequence[str]) -> Metrics:
        return scoring.run_metrics(trials)
