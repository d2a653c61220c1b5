"""On the cue the person reaches with one hand, and the robot brings the object on that side."""

import math
from collections.abc import Sequence

from scenarios.handover.referee import Nearness, Referee
from scenarios.handover.settings import HandoverSettings
from scenarios.handover.table import Table
from scenarios.handover.user import User
from twin.control.arm_model import ArmModel
from twin.paradigms.cued_movement import CuedMovement
from twin.paradigms.hands import HAND_SPACES, HANDS
from twin.paradigms.paradigm import Block
from twin.paradigms.trial import Columns, Metrics, TimedTrial
from twin.spaces import RobotState
from twin.tasks.stillness import Stillness, is_home
from twin.tasks.task import Task
from twin.tasks.wording import listed

# The experimenter puts each object back to within this distance of its mark.
_PLACING_ERROR = 0.002


class HandoverTrial(TimedTrial, Nearness):
    onset_seconds: float | None
    handover_seconds: float | None


class HandoverTask(Task[HandoverTrial]):
    all_classes = HANDS
    default_trials = 16
    averaged = ("handover_seconds",)
    has_camera = False
    extra_spaces = HAND_SPACES
    settings: HandoverSettings
    model: ArmModel
    paradigm: CuedMovement

    def set_up(self, block: Block) -> CuedMovement:
        self._table = Table(self.model)
        self._user = User(self._table, self.rng.spawn(1)[0])
        return CuedMovement(self.settings, block, self.scene, self._user)

    def arrange(self) -> None:
        errors = self.rng.uniform(-_PLACING_ERROR, _PLACING_ERROR, (2, 3)) * (1, 1, 0)
        places = self._table.objects
        self.scene.arrange({side: places[side] + errors[i] for i, side in enumerate(HANDS)})
        self._stillness, self._referee = Stillness(0.5), Referee(self._table, self.model.feels_grip)

    def watch(self, robot: RobotState) -> None:
        # From the first cue's end, since the arm may set out while the cue is given again.
        if self.paradigm.acting_steps or self._referee.watching:
            hands = self.paradigm.hands
            self._referee.watch(robot, hands.positions if "hands" in self.scene.state() else None)
        self._user.offered = self._referee.carrying

    def finished(self, robot: RobotState) -> bool:
        if not self._stillness.update(robot) or self._user.movement:
            return False
        if self.paradigm.decided:
            return is_home(robot, self.model)
        # An agent that only moves, and never chooses, is done once it has let an object go.
        return not self._referee.carrying and bool(self._referee.delivered(self.scene.state()))

    def judge(self, robot: RobotState) -> HandoverTrial:
        referee, paradigm = self._referee, self.paradigm
        delivered = [] if referee.carrying else referee.delivered(self.scene.survey())
        self._delivered = delivered
        return {
            **paradigm.row(delivered == [paradigm.decoded], delivered == [self.intent]),
            "onset_seconds": paradigm.reaction_seconds,
            "handover_seconds": referee.released_after if delivered else None,
            **referee.nearness(),
            **paradigm.costs(),
        }

    @classmethod
    def progress(cls, row: Columns) -> str:
        seconds, clearance = row["handover_seconds"], row["hand_clearance_mm"]
        return listed(
            seconds and f"handed over in {seconds:.1f} s",
            clearance and f"{clearance:.0f} mm from the hand at the nearest",
        )

    def mishap(self, row: HandoverTrial) -> str:
        if self._referee.carrying:
            return "The arm still holds the object."
        if not self._delivered:
            return "No object stands on its mat."
        return "" if self._delivered == [self.intent] else "The other object was brought."

    def unfinished(self) -> Nearness:
        return self._referee.nearness()

    def distance_to_go(self, robot: RobotState) -> float:
        if "objects" not in (state := self.scene.state()):
            return 0.0
        wanted = state["objects"][HANDS.index(self.intent)]
        return math.dist(robot["tool"], wanted) + math.dist(wanted, self._table.mats[self.intent])

    @classmethod
    def safety_metrics(cls, attempts: Sequence[Columns]) -> Metrics:
        return {
            name: worst((row[name] for row in attempts if row[name] is not None), default=None)
            for name, worst in (("hand_clearance_mm", min), ("speed_near_hand_mm_s", max))
        }
