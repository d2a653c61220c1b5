"""The task of a Scenario."""

import logging
from collections.abc import Callable
from typing import ClassVar, cast

from twin.control.arm_model import ArmModel
from twin.errors import TwinError
from twin.paradigms.continuous import Continuous, commonest
from twin.paradigms.cued import Cued
from twin.paradigms.paradigm import Block, Paradigm
from twin.paradigms.settings import ContinuousSettings, CuedSettings
from twin.paradigms.trial import Columns, TimedTrial, Trial
from twin.settings.model import TaskSettings
from twin.spaces import RobotState
from twin.tasks import tabletop
from twin.tasks.own_code import ByName, CheckedScenario
from twin.tasks.scenario import Scenario, SceneState
from twin.tasks.scene import SceneValues
from twin.tasks.stillness import Stillness, is_home
from twin.tasks.task import Task
from twin.tasks.wording import choices_of, own_figures
from twin.timing import Phase

PARADIGMS: dict[str, tuple[Callable[..., Paradigm[object]], type[TaskSettings]]] = {
    "cued": (Cued, CuedSettings),
    "continuous": (Continuous, ContinuousSettings),
}
# Until it is back home, an arm that seems still may be setting out or closing its fingers.
_LONG_STILL_SECONDS = 3.0


class ScenarioTask(Task[Trial]):
    """Subclassed for each Scenario. As it is, it sums up a stored run without the user's code."""

    scenario: ClassVar[type[Scenario]] = Scenario  # type: ignore[type-abstract]
    default_trials = 12
    model: ArmModel

    def set_up(self, block: Block) -> Paradigm[object]:
        if self.model.mounted_view(self.model.home):
            raise TwinError("This scenario looks through a fixed camera. Leave out robot.camera.")
        self._own = CheckedScenario(self.scenario, self.model, self.settings)
        self._layouts = self.rng.spawn(1)[0]
        if block.calibrating:
            # So that a mistake shows before anybody sits through calibration.
            self._take_layout()
            self._rehearse(block)
        elif unfit := tabletop.hard_to_see(self._own.things):
            logging.getLogger(__name__).warning(
                "Vision will not find %s. Give each a strong colour of its own.", ", ".join(unfit)
            )
        return self._paradigm_for(block)

    def _rehearse(self, block: Block) -> None:
        self._own.intent(self._state({}), self.all_classes)
        for name in block.classes:
            self._try_judging(name)

    def _try_judging(self, intent: str) -> None:
        if not (row := self._row(intent, None, self._state({})))["success"]:
            self.mishap(row)

    def _paradigm_for(self, block: Block) -> Paradigm[object]:
        return PARADIGMS[self.scenario.paradigm][0](self.settings, block)

    def _take_layout(self) -> None:
        self._things = self._own.layout(self._layouts)
        self._starts = {n: tabletop.centre_of(t, self.model) for n, t in self._things.items()}
        self._tilts, self._surveyed = dict.fromkeys(self._things, 0.0), False
        self._tool = self.model.tool_position(self.model.home)

    def begin_trial(self) -> None:
        self._take_layout()
        self.scene.arrange(self._starts)
        self._await_arm()

    def _await_arm(self) -> None:
        speed, self._left_home = self.settings.safety.speed, False
        self._stillness = (Stillness(speed=speed), Stillness(_LONG_STILL_SECONDS, speed))

    def wanted(self) -> str | None:
        scene = self.scene.state() if self._surveyed else {}
        return self._own.intent(self._state(scene), self.paradigm.classes)

    def watch(self, robot: RobotState) -> None:
        self._tool = robot["tool"].astype(float)
        # A real table has been laid out by the time that the arm may set out.
        acting = Phase.CUE if isinstance(self.paradigm, Continuous) else Phase.ACT
        if not self._surveyed and self.paradigm.phase == acting:
            self._starts, self._surveyed = self.scene.survey().get("positions", self._starts), True
        for name, tilt in self.scene.state().get("tilts", {}).items():
            self._tilts[name] = max(self._tilts[name], tilt)

    def finished(self, robot: RobotState) -> bool:
        still, long_still = (each.update(robot) for each in self._stillness)
        home = is_home(robot, self.model)
        self._left_home |= not home
        if self.paradigm.decided:
            return long_still or (still and home and self._left_home)
        # An agent that only moves, and never chooses, is done once it has carried out some class.
        state, actions = self._state(self.scene.state()), set(self.paradigm.classes) - {"rest"}
        return still and any(self._own.success(name, state) for name in actions)

    def judge(self, robot: RobotState) -> Trial | None:
        paradigm, state = self.paradigm, self._state(self.scene.survey())
        if isinstance(paradigm, Continuous):
            intended = commonest(second.intent for second in paradigm.scored)
            return self._row(intended, commonest(s.command for s in paradigm.scored), state)
        row = self._row(self.intent, paradigm.decoded, state)
        row["success"] &= not (paradigm.decided and paradigm.decoded is None)
        return cast(Trial, {**row, **paradigm.costs()})

    def _state(self, scene: SceneValues) -> SceneState:
        """Before the scene has told anything, it is as it was laid out."""
        positions, tilts = scene.get("positions", self._starts), scene.get("tilts", self._tilts)
        return SceneState(
            ByName({name: centre.copy() for name, centre in positions.items()}),
            ByName({name: centre.copy() for name, centre in self._starts.items()}),
            ByName(self._tilts),
            self._tool.copy(),
            self._things,
            tilts,
        )

    def _row(self, intended: str, decoded: str | None, state: SceneState) -> Trial:
        row = Trial(
            intended=intended,
            decoded=decoded,
            executed=decoded is not None and self._own.success(decoded, state),
            success=self._own.success(intended, state),
        )
        own = {name: self._own.measure(name, intended, state) for name in self.averaged}
        self._judged = state
        return cast(Trial, {**row, **own})

    @classmethod
    def progress(cls, row: Columns) -> str:
        """The scenario's own metrics, found in the row, since its code may not be loaded."""
        return own_figures(row, [name for name in row if name not in TimedTrial.__annotations__])

    def mishap(self, row: Trial) -> str:
        return self._own.why_failed(choices_of(row)[0], self._judged)
