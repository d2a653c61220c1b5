"""The task and the scene of a Scenario whose paradigm is steering."""

import itertools
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import cast

import numpy as np

from twin.analysis.statistics import mean_of_known
from twin.arrays import Floats
from twin.control.arm_model import ArmModel
from twin.control.robot import View
from twin.errors import TwinError
from twin.paradigms.continuous import commonest
from twin.paradigms.paradigm import Block, Timed
from twin.paradigms.settings import SteeringSettings
from twin.paradigms.steering import Steering
from twin.paradigms.trial import Columns, Metrics, Trial
from twin.sim.world import World
from twin.spaces import RobotState
from twin.tasks import tabletop
from twin.tasks.own_code import CheckedScenario, blaming
from twin.tasks.scenario import SceneState, Target
from twin.tasks.scenario_task import ScenarioTask
from twin.tasks.scene import SceneValues
from twin.tasks.stillness import Stillness
from twin.tasks.task import ShownTarget
from twin.tasks.user_side import BEHIND, user_view
from twin.tasks.wording import listed
from twin.timing import STEP_SECONDS, Phase

TRACKING_METRICS = ("tracking_error_cm", "chance_error_cm", "time_on_target")
COLUMNS = (*TRACKING_METRICS, "still_error_cm", "agreement")
_MOST_SHUFFLED = 300
_FRAME, _SLACK = 0.004, 0.02
_log = logging.getLogger(__name__)


def tracking_scores(tool: Floats, path: Floats, target: Target) -> dict[str, float]:
    """Chance is the mean over all shuffles in time of the target's places: so, over all pairs."""
    errors = np.linalg.norm(tool - path, axis=1)
    every = -(-len(tool) // _MOST_SHUFFLED)
    shuffled = [np.linalg.norm(path - place, axis=1).mean() for place in tool[every // 2 :: every]]
    scores = {
        "tracking_error_cm": 100 * errors.mean(),
        "chance_error_cm": 100 * np.mean(shuffled),
        "time_on_target": (errors <= target.radius).mean(),
        "still_error_cm": 100 * np.linalg.norm(path - target.centre, axis=1).mean(),
    }
    return {name: round(float(value), 3) for name, value in scores.items()}


class CheckedSteering(CheckedScenario):
    def target(self, rng: np.random.Generator, classes: Sequence[str] = ()) -> Target:
        with blaming(self._file):
            if not isinstance(
                target := self._own.target(rng, tuple(classes or self._own.classes)), Target
            ):
                raise TwinError(f"target() must return a twin.Target, not {target!r}.")
        return target

    def place(self, target: Target, seconds: float) -> Floats:
        with blaming(self._file):
            place = np.array(target.path(seconds), float)
            if place.shape != (3,) or not np.isfinite(place).all():
                raise TwinError(f"a target's path must give x, y and z, not {place.tolist()}.")
        return place

    def mixture(self, state: SceneState, classes: Sequence[str]) -> dict[str, float]:
        """Shares of this run's classes, which sum to 1."""
        with blaming(self._file):
            answer = self._own.intent(state)
            shares = {answer: 1.0} if isinstance(answer, str) else {} if answer is None else answer
            if not (
                isinstance(shares, Mapping)
                and all(name in self._own.classes for name in shares)
                and all(isinstance(share, Real) and float(share) >= 0 for share in shares.values())
                and sum(shares.values()) <= 1 + 1e-6
            ):
                raise TwinError(
                    f"intent() gave {answer!r}. Give one of {', '.join(self._own.classes)}, or "
                    "their shares by name, which are not negative and sum to at most 1."
                )
        given = {name: float(shares.get(name, 0)) for name in classes}
        spare = max(0.0, 1 - sum(given.values())) / len(classes)
        return {name: share + spare for name, share in given.items()}


class SteeringTask(ScenarioTask):
    """It has no camera, so nothing that the agent observes shows the target."""

    default_trials, has_camera, hangs_on_one_choice = 4, False, False
    paradigm: Steering
    _own: CheckedSteering

    def set_up(self, block: Block) -> Steering:
        self._own = CheckedSteering(self.scenario, self.model, self.settings)
        self._layouts, self._targets = self.rng.spawn(2)
        self._classes = block.classes
        # A run's own recording did follow these targets, which the seed draws again.
        self._blind = block.script is not None and self.settings.eeg.name != "run"
        if block.calibrating:
            # So that a mistake shows before anybody sits through calibration.
            self._take_layout()
            self._own.mixture(self._state({}), block.classes)
        elif self._blind:
            _log.warning(
                "A recording that plays in order cannot follow the target, so expect chance. "
                "eeg.mode=resample closes the loop."
            )
        self._check_workspace(block.calibrating)
        return Steering(cast(Timed[SteeringSettings], self.settings), block)

    def _check_workspace(self, calibrating: bool) -> None:
        corners = _corners(self._own.target(np.random.default_rng(0), self._classes))
        safety = self.settings.safety
        outside = (corners < safety.workspace_min).any() or (corners > safety.workspace_max).any()
        if outside and not calibrating:
            _log.warning(
                "The target's square, from %s to %s m, leaves the workspace, where the tool cannot "
                "follow. Widen safety.workspace_min and safety.workspace_max, or make it smaller.",
                *corners[[0, -1]].round(2).tolist(),
            )

    def _take_layout(self) -> None:
        super()._take_layout()
        self._target = self._own.target(self._targets, self._classes)
        self._place = self._own.place(self._target, 0)
        self._paths = np.empty((2, 0, 3))

    def begin_trial(self) -> None:
        super().begin_trial()
        self._settling, self._settled = Stillness(speed=self.settings.safety.speed), False
        self.scene.steer({"target": self._place})

    def wanted(self) -> None:
        return None

    def mixture(self) -> Mapping[str, float]:
        if self._blind:
            return {}
        return self._own.mixture(self._state(self.scene.state()), self._classes)

    def watch(self, robot: RobotState) -> None:
        super().watch(robot)
        if self.paradigm.phase == Phase.PAUSE:
            self._settled = self._settling.update(robot)
        elif self.paradigm.phase == Phase.CUE:
            self._place = self._own.place(self._target, self._paths.shape[1] * STEP_SECONDS)
            self._paths = np.concatenate([self._paths, [[self._tool], [self._place]]], axis=1)
            self.scene.steer({"target": self._place})

    def finished(self, robot: RobotState) -> bool:
        return self._settled

    def shown_target(self) -> ShownTarget | None:
        if self.paradigm.calibrating or self.paradigm.phase != Phase.CUE:
            return None
        target = self._target
        return ShownTarget(
            at=self._place.copy(),
            centre=np.array(target.centre),
            size=target.size,
            radius=target.radius,
        )

    def distance_to_go(self, robot: RobotState) -> float:
        steering = self.paradigm.phase == Phase.CUE
        return float(np.linalg.norm(robot["tool"] - self._place)) if steering else 0.0

    def _state(self, scene: SceneValues) -> SceneState:
        paths = self._paths if self._paths.size else np.array([[self._tool], [self._place]])
        tool, target = paths.copy()
        return replace(super()._state(scene), tool_path=tool, target_path=target)

    def judge(self, robot: RobotState) -> Trial:
        scored, state, target = self.paradigm.scored, self._state(self.scene.survey()), self._target
        intended, decoded = (
            commonest(s.intent for s in scored),
            commonest(s.command for s in scored),
        )
        beyond = np.abs(state.tool_path - target.centre) - (0, target.size / 2, target.size / 2)
        row = {
            "intended": intended,
            "decoded": decoded,
            "executed": decoded is not None and bool(beyond.max() < _SLACK),
            "success": self._own.success(intended, state),
            **tracking_scores(state.tool_path, state.target_path, target),
            **{name: self._own.measure(name, intended, state) for name in self.averaged},
            "agreement": round(float(np.mean([s.intent == s.command for s in scored])), 3),
        }
        self._judged = state
        return cast(Trial, row)

    @classmethod
    def title(cls, row: Columns) -> str:
        return f"On the target {row['time_on_target']:.0%} of the time"

    @classmethod
    def progress(cls, row: Columns) -> str:
        error, chance = row["tracking_error_cm"], row["chance_error_cm"]
        own = super().progress({name: row[name] for name in row if name not in COLUMNS})
        return listed(f"{error:.1f} cm away on average ({chance:.1f} cm by chance)", own)

    def under_way(self) -> str:
        steered, whole = self._paths.shape[1] * STEP_SECONDS, self.paradigm.timing.duration
        return f"steered for {steered:.0f} of {whole:g} s" if steered else ""

    def why_failed(self, row: Trial) -> str:
        """No one choice is right or wrong here."""
        return self.mishap(row) or "The tool did not follow the target closely enough."

    @classmethod
    def metrics(cls, trials: Sequence[Trial], classes: Sequence[str]) -> Metrics:
        rows = cast(Sequence[Columns], trials)
        return super().metrics(trials, classes) | {
            "accuracy": mean_of_known(row["agreement"] for row in rows),
            **{name: mean_of_known(row[name] for row in rows) for name in TRACKING_METRICS},
        }


def _corners(target: Target) -> Floats:
    signs = np.array([(0, *each) for each in itertools.product((-1, 1), repeat=2)])
    return np.asarray(target.centre + signs * target.size / 2)


class TargetTabletop(tabletop.Tabletop):
    """The target and the frame of its square float above the table, and touch nothing."""

    def __init__(self, world: World, model: ArmModel, own: CheckedSteering) -> None:
        super().__init__(world, model, own.things)
        target = own.target(np.random.default_rng(0))
        corners, grey = _corners(target), (0.45, 0.5, 0.58)
        for ends in (corners[[0, 1]], corners[[2, 3]], corners[[0, 2]], corners[[1, 3]]):
            size = np.ptp(ends, axis=0) + _FRAME
            world.add_box(size.tolist(), ends.mean(axis=0).tolist(), grey, solid=False)
        side, red = 0.6 * target.radius, (0.9, 0.1, 0.1)
        self._marker = world.add_box((side,) * 3, list(target.centre), red, solid=False)
        world.place(self._marker, list(target.centre))  # So it is known as a thing that moves.

    def steer(self, values: SceneValues) -> None:
        self._world.place(self._marker, values["target"].tolist())

    def spectator_view(self) -> View:
        """From aside, or the arm would hide the target."""
        reach, top = self._model.reach[1], self._model.table_height
        centre = (0.45 * reach, 0, top + 0.45 * reach)
        return user_view(centre, 2.4 * reach, BEHIND, above=20, aside=35)
