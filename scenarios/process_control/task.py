"""A trial is one reach: cue follows cue, and the arm stays where each command leaves it."""

from collections.abc import Sequence

import numpy as np

from scenarios.process_control import scoring
from scenarios.process_control.steps import AXES, COMMANDS, STEP, Cursor, Grid
from scenarios.process_control.user import REACHED, Planner
from twin.arrays import Floats
from twin.eeg.source import Activity, Script
from twin.errors import TwinError
from twin.tasks.cued import CuedTask
from twin.tasks.scene import Facts
from twin.tasks.stillness import Stillness
from twin.tasks.task import Moment, Trial
from twin.timing import STEP_SECONDS

# Between cues the screen says what left and right will do.
_AXIS_SCREENS = tuple(
    Activity(cue=text) for text in ("back – forward", "down – up", "left – right")
)


class ReachTask(CuedTask):
    """Each command is a trial of CuedTask, and its row goes into the reach's `decisions`."""

    all_classes = COMMANDS
    default_trials = 3
    has_camera = False

    def begin_stage(self, calibrating: bool, script: Script | None) -> None:
        super().begin_stage(calibrating, script)
        lacking = [name for name in COMMANDS if name not in self.classes]
        if lacking and self.settings.eeg.mode == "resample":
            raise TwinError(
                f"Process control needs trials of left, right and rest, and has no {lacking[0]}. "
                "Name all three in eeg.labels, such as T0:rest,T1:left,T2:right."
            )
        self._grid = Grid(self.model, self.settings.safety)
        self._targets = np.reshape(self.settings.task.targets, (-1, 3))
        self._random_cues = self.settings.task.random_cues if self.settings.stage == "cued" else 0
        self._reaches = self._stage_commands = 0
        # Before anybody sits through calibration.
        for target in () if self._random_cues else self._targets:
            self._check(target)

    def _check(self, target: Floats) -> None:
        if not Planner(self._grid, target).plan(Cursor()):
            raise TwinError(
                f"No steps lead from home to the target {target.tolist()} m: it is at home, or "
                "beyond the joint limits, the table or safety.workspace_min and _max. Choose other "
                "task.targets."
            )

    def begin_trial(self, sample: int) -> None:
        if not self.calibrating:
            self._target = self._targets[self._reaches % len(self._targets)]
            self._reaches += 1
            self.scene.arrange({"target": self._target})
            self._planner = Planner(self._grid, self._target)
            self._cursor = self._as_intended = Cursor()
            self._plan = [] if self._random_cues else self._planner.plan(self._cursor)
            self._fewest = len(self._plan) or None
            self._decisions: list[Trial] = []
            self._steps = 0
        super().begin_trial(sample)

    def next_intent(self) -> str:
        return super().next_intent() if self.calibrating or self._random_cues else self._plan[0]

    def lay_out(self) -> None:
        self.activity = _AXIS_SCREENS[self._cursor.axis]
        # A slowed arm takes longer to show that it has started.
        self._stillness = Stillness(max(0.3, 0.1 / self.settings.safety.speed))

    def step(self, moment: Moment) -> None:
        super().step(moment)
        if self.calibrating:
            return
        self._steps += 1
        if self.outcome:
            self._end_command(self.outcome, moment)

    def robot_finished(self, moment: Moment) -> bool:
        # An agent that only moves, and never chooses, need not come to rest.
        steering = not (self.decided or self._random_cues)
        arrived = steering and self._distance(moment.robot["tool"]) <= REACHED
        return self._stillness.update(moment.robot) or arrived

    def judge(self, moment: Moment) -> Trial:
        grid, before, tool = self._grid, self._cursor, moment.robot["tool"]
        decoded, intended = grid.after(before, self.decoded), grid.after(before, self.intent)
        # The user goes by the arm, which another controller may have taken elsewhere.
        self._cursor = now = decoded._replace(point=grid.nearest(moment.robot["tool_goal"]))
        refused = self.decoded != "rest" and decoded.point == before.point
        gain = self._distance(grid.position(before.point)) - self._distance(
            grid.position(now.point)
        )
        closer = gain > 1e-6 and self._is_at(now, tool)
        return {
            "executed": not refused and self._is_at(decoded, tool),
            "success": now == intended and self._is_at(now, tool),
            "scored": closer or (now.axis != before.axis and AXES[now.axis] == "y"),
            "axis": AXES[now.axis],
            "tool_mm": [round(1000 * value, 1) for value in tool.tolist()],
        }

    def _is_at(self, cursor: Cursor, tool: Floats) -> bool:
        return bool(np.linalg.norm(tool - self._grid.position(cursor.point)) < STEP / 2)

    def _distance(self, position: Floats) -> float:
        return float(np.linalg.norm(position - self._target))

    def _end_command(self, decision: Trial, moment: Moment) -> None:
        self._decisions.append(decision)
        self._stage_commands += 1
        self.exhausted = self.script is not None and self._stage_commands % len(self.script) == 0
        tool, limit = moment.robot["tool"], self._random_cues or self.settings.task.commands
        spent = self.exhausted or len(self._decisions) >= limit
        if self._random_cues:
            self._as_intended = self._grid.after(self._as_intended, decision["intended"])
            over, success = spent, self._is_at(self._as_intended, tool)
        else:
            success = self._distance(tool) <= REACHED
            if not success:
                # A place that should have been near enough, and was not, is no goal any more.
                self._planner.goals.discard(self._cursor.point)
                self._plan = self._planner.plan(self._cursor)
            over = success or spent or not self._plan
        if over:
            self.timed_out = not success and not self._random_cues
            self.outcome = self._row(success, tool)
        else:
            super().begin_trial(moment.sample)

    def _row(self, success: bool, tool: Floats) -> Trial:
        decisions, aimed = self._decisions, not self._random_cues
        decided = [each for each in decisions if each["decoded"]]
        return {
            "intended": decisions[-1]["intended"],
            "decoded": decisions[-1]["decoded"],
            "executed": bool(decided) and all(each["executed"] for each in decided),
            "success": success,
            "commands": len(decisions),
            "fewest_commands": self._fewest,
            "stimuli": sum(each["tries"] for each in decisions),
            "seconds": round(self._steps * STEP_SECONDS, 3),
            "paper_score": sum(d["scored"] for d in decisions) / len(decisions) if aimed else None,
            "distance_mm": round(1000 * self._distance(tool), 1) if aimed else None,
            "home_mm": np.round(1000 * self._grid.position(Cursor().point), 1).tolist(),
            "target_mm": np.round(1000 * self._target, 1).tolist() if aimed else None,
            "decisions": decisions,
        }

    def shaping(self, robot: Facts) -> float:
        aimed = not (self.calibrating or self._random_cues)
        return -0.1 * STEP_SECONDS * self._distance(robot["tool"]) if aimed else 0.0

    @classmethod
    def metrics(cls, trials: Sequence[Trial], classes: Sequence[str]) -> dict[str, float | None]:
        return scoring.metrics(trials, classes)
