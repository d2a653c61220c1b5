"""A trial is one reach: cue follows cue, and the arm stays where each command leaves it."""

import math
from collections.abc import Sequence
from itertools import cycle

import numpy as np

from scenarios.process_control import scoring
from scenarios.process_control.scoring import Command, ReachTrial
from scenarios.process_control.settings import ProcessControlSettings
from scenarios.process_control.steps import AXES, COMMANDS, STEP, Cursor, Grid, targets_for
from scenarios.process_control.user import REACHED, Planner
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.errors import TwinError
from twin.paradigms.cued import Cued
from twin.paradigms.paradigm import Block
from twin.paradigms.trial import Columns, Metrics
from twin.spaces import RobotState
from twin.tasks.stillness import Stillness
from twin.tasks.task import Task
from twin.tasks.wording import counted, listed
from twin.timing import STEP_SECONDS

_PRACTICE_COMMANDS = 3


class ReachTask(Task[ReachTrial]):
    all_classes = COMMANDS
    default_trials = 3
    has_camera = has_costs = hangs_on_one_choice = False
    has_long_trials = True
    settings: ProcessControlSettings
    model: ArmModel

    def set_up(self, block: Block) -> Cued:
        settings = self.settings
        lacking = [name for name in COMMANDS if name not in block.classes]
        if lacking and settings.eeg.mode == "resample":
            raise TwinError(
                f"Process control needs trials of left, right and rest, and has no {lacking[0]}. "
                "Name all three in eeg.labels, such as T0:rest,T1:left,T2:right."
            )
        self._grid = Grid(self.model, settings.safety)
        self._random_cues = settings.task.random_cues if settings.stage == "cued" else 0
        targets = targets_for(self.model, settings.task.targets)
        for target in () if self._random_cues else targets:
            if not Planner(self._grid, target).plan(Cursor()):
                raise TwinError(
                    f"No steps lead from home to the target {target.tolist()} m: it is at home, "
                    "or beyond the joint limits, the table or safety.workspace_min and _max. "
                    "Choose other task.targets."
                )
        self._targets = cycle(targets)
        return Cued(settings, block)

    def begin_trial(self) -> None:
        self._target, self._first_step = next(self._targets), self.paradigm.steps
        self.scene.arrange({"target": self._target})
        self._planner = Planner(self._grid, self._target)
        self._cursor = self._as_intended = Cursor()
        self._plan = [] if self._random_cues else self._planner.plan(self._cursor)
        self._fewest = len(self._plan) or None
        self._commands: list[Command] = []

    def wanted(self) -> str | None:
        return self._plan[0] if self._plan else None

    def arrange(self) -> None:
        # A slowed arm takes longer to show that it has started.
        self._stillness = Stillness(max(0.3, 0.1 / self.settings.safety.speed))

    def prompt(self) -> str:
        """What left and right will do."""
        return ("back – forward", "down – up", "left – right")[self._cursor.axis]

    def finished(self, robot: RobotState) -> bool:
        # An agent that only moves, and never chooses, need not come to rest.
        steering = not (self.paradigm.decided or self._random_cues)
        arrived = steering and self._distance(robot["tool"]) <= REACHED
        return self._stillness.update(robot) or arrived

    def judge(self, robot: RobotState) -> ReachTrial | None:
        self._commands.append(self._judge_command(robot))
        self.exhausted, tool = self.paradigm.played_out, robot["tool"]
        limit = self._random_cues or self.settings.task.commands
        if self.paradigm.practising:
            limit = min(limit, _PRACTICE_COMMANDS)
        spent = self.exhausted or len(self._commands) >= limit
        if self._random_cues:
            self._as_intended = self._grid.after(self._as_intended, self.intent)
            over, success = spent, self._is_at(self._as_intended, tool)
        else:
            success = self._distance(tool) <= REACHED
            if not success:
                # A place that should have been near enough, and was not, is no goal any more.
                self._planner.goals.discard(self._cursor.point)
                self._plan = self._planner.plan(self._cursor)
            over = success or spent or not self._plan
        self.paradigm.timed_out = not success and not self._random_cues
        return self._row(success, tool) if over else None

    def _judge_command(self, robot: RobotState) -> Command:
        grid, before, tool, choice = self._grid, self._cursor, robot["tool"], self.paradigm.decoded
        decoded, intended = grid.after(before, choice), grid.after(before, self.intent)
        # The user goes by the arm, which another controller may have taken elsewhere.
        self._cursor = now = decoded._replace(point=grid.nearest(robot["tool_goal"]))
        refused = choice != "rest" and decoded.point == before.point
        was, is_now = (self._distance(grid.position(each.point)) for each in (before, now))
        there, turned = self._is_at(now, tool), now.axis != before.axis
        executed = not refused and self._is_at(decoded, tool)
        return {
            **self.paradigm.row(executed, now == intended and there),
            "scored": (was - is_now > 1e-6 and there) or (turned and AXES[now.axis] == "y"),
            "axis": AXES[now.axis],
            "tool_mm": [round(1000 * value, 1) for value in tool.tolist()],
            **self.paradigm.costs(),
        }

    def _is_at(self, cursor: Cursor, tool: Floats) -> bool:
        return math.dist(tool, self._grid.position(cursor.point)) < STEP / 2

    def _distance(self, position: Floats) -> float:
        return math.dist(position, self._target)

    def _row(self, success: bool, tool: Floats) -> ReachTrial:
        commands, aimed = self._commands, not self._random_cues
        executed = [each["executed"] for each in commands if each["decoded"]]
        return {
            **self.paradigm.row(bool(executed) and all(executed), success),
            "commands": len(commands),
            "fewest_commands": self._fewest,
            "stimuli": sum(each["tries"] for each in commands),
            "seconds": round((self.paradigm.steps - self._first_step) * STEP_SECONDS, 3),
            "paper_score": sum(c["scored"] for c in commands) / len(commands) if aimed else None,
            "distance_mm": round(1000 * self._distance(tool), 1) if aimed else None,
            "home_mm": np.round(1000 * self._grid.position(Cursor().point), 1).tolist(),
            "target_mm": np.round(1000 * self._target, 1).tolist() if aimed else None,
            "decisions": commands,
        }

    @classmethod
    def title(cls, row: Columns) -> str:
        if row["target_mm"] is None:
            return "Random cues"
        return "Reached the target" if row["success"] else "Short of the target"

    @classmethod
    def progress(cls, row: Columns) -> str:
        fewest, left = row["fewest_commands"], None if row["success"] else row["distance_mm"]
        used = counted(row["commands"], "command") + (f" ({fewest} would do)" if fewest else "")
        return listed(used, left and f"{left:.0f} mm to go")

    def under_way(self) -> str:
        used, limit = len(self._commands), self._random_cues or self.settings.task.commands
        left = self._distance(self._grid.position(self._cursor.point))
        return listed(
            f"{used} of {limit} commands used",
            not self._random_cues and f"{1000 * left:.0f} mm to go",
        )

    def why_failed(self, row: ReachTrial) -> str:
        commands = row["decisions"]
        if self._random_cues:
            end = "The tool did not end where the cues led."
        elif len(commands) >= self.settings.task.commands:
            end = "The commands ran out."
        else:
            end = "The recording ended." if self.exhausted else "No steps lead on to the target."
        counts = {
            "decoded wrongly": sum(c["decoded"] not in (c["intended"], None) for c in commands),
            "undecided": sum(c["decoded"] is None for c in commands),
            "not carried out": sum(bool(c["decoded"]) and not c["executed"] for c in commands),
        }
        faults = listed(
            *(n and f"{n} {'was' if n == 1 else 'were'} {what}" for what, n in counts.items())
        )
        return f"{end} Of those given, {faults}." if faults else end

    def distance_to_go(self, robot: RobotState) -> float:
        return 0.0 if self._random_cues else self._distance(robot["tool"])

    @classmethod
    def metrics(cls, trials: Sequence[ReachTrial], classes: Sequence[str]) -> Metrics:
        return super().metrics(trials, classes) | scoring.metrics(trials, classes)
