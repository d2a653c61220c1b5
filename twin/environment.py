"""The Gymnasium environment of every scenario, on every backend: a task's trials in a workcell."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NoReturn, NotRequired, TypedDict

import gymnasium
import numpy as np
from gymnasium import spaces

from twin import registry
from twin.arrays import Floats, Image
from twin.backends.workcell import Workcell
from twin.control.supervisor import Supervisor
from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.eeg.recording import Event
from twin.errors import SafetyStop, TwinError
from twin.paradigms.paradigm import Block, Paradigm
from twin.paradigms.trial import Trial
from twin.settings import unused
from twin.settings.loading import load_settings
from twin.settings.model import Settings
from twin.spaces import Action, Observation, RobotState
from twin.tasks.task import ShownTarget, Task
from twin.timing import STEP_SECONDS, STEPS_PER_SECOND, Phase

_LARGEST = float(np.finfo(np.float32).max)
_PHASES = [np.int64(phase) for phase in Phase]


class Info(TypedDict):
    """The truth, for scoring and never for deciding."""

    intent: str
    cue: str
    ideal_choice: int
    scene: dict[str, Any]
    target: NotRequired[ShownTarget]
    mixture: NotRequired[dict[str, float]]
    events: NotRequired[tuple[Event, ...]]
    trial: NotRequired[Trial]


class TwinEnv(gymnasium.Env[Observation, Action]):
    """A step is 25 ms and an episode is one trial; docs/python.md specifies the spaces.

    Keyword arguments are settings. A safety stop raises `twin.SafetyStop` from `step`, and goes
    on doing so until `arm()` or, where no real robot is attached, `reset(seed=...)`.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": STEPS_PER_SECOND}  # noqa: RUF012

    def __init__(
        self, scenario: str | Settings, render_mode: str | None = None, **overrides: object
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise TwinError(f"render_mode can be 'rgb_array' or None, not {render_mode!r}.")
        seeded = isinstance(scenario, Settings) or "seed" in overrides
        if not isinstance(scenario, Settings):
            scenario = load_settings(given := {"scenario": scenario, **overrides})
            idle = unused.idle_keys(scenario, unused.OF_ENVIRONMENT)
            unused.warn_of(unused.unused_keys(scenario, given, idle))
        self.settings, self.render_mode = scenario, render_mode
        self.share_frames = False
        """Observations repeat one read-only frame, not copies of it. Gymnasium expects copies."""
        self._first_seed = self.settings.seed if seeded else None
        self.task_type: type[Task] = registry.load("scenario", self.settings.scenario, "task")
        self.cell = cell = Workcell(
            self.settings, self.task_type.classes(self.settings), self.task_type.has_camera
        )
        self.model, self.rig, self.eeg = cell.model, cell.rig, cell.eeg
        self.classes = self.eeg.classes
        self.choices = (None, *self.classes, TRY_AGAIN, GIVE_UP)
        """What each value of the `choice` action stands for."""
        self._started = self._in_trial = False
        self._steered_intent: str | None = None
        self._shown_as: dict[str, str] = {}
        self._define_spaces()

    @property
    def supervisor(self) -> Supervisor:
        return self.cell.supervisor

    @property
    def paradigm(self) -> Paradigm[object]:
        return self.task.paradigm

    def _define_spaces(self) -> None:
        shape = (len(self.eeg.channels), self.cell.feed.width)
        observed: dict[str, spaces.Space[Any]] = {
            "eeg": spaces.Box(-_LARGEST, _LARGEST, shape, np.float32),
            "eeg_new": spaces.Discrete(shape[1] + 1),
            "eeg_valid": spaces.Discrete(2),
            "phase": spaces.Discrete(len(Phase)),
            "time": spaces.Box(0, _LARGEST, (1,), np.float32),
            "robot": self.supervisor.state_space,
        }
        if self.rig.camera:
            width, height = self.rig.camera.size
            observed["image"] = spaces.Box(0, 255, (height, width, 3), np.uint8)
            observed["image_new"] = spaces.Discrete(2)
        observed |= self.task_type.extra_spaces
        if self.settings.task.hide_intent:
            observed.pop("hand", None)
        self.observation_space = spaces.Dict(observed)  # type: ignore[assignment]
        self.action_space = spaces.Dict(  # type: ignore[assignment]
            motion=spaces.Box(-1, 1, (len(self.supervisor.motion_names),), np.float32),
            choice=spaces.Discrete(len(self.choices)),
            look=spaces.Discrete(2),
        )

    def start(self, seed: int | None) -> None:
        """Start everything afresh and disarmed, each part with a generator of its own."""
        if seed is not None:
            super().reset(seed=seed)
        root = np.random.SeedSequence(int(self.np_random.integers(2**63)))
        eeg_seed, camera_seed, *stage_seeds = root.spawn(4)
        self._practice_seed = root
        self._calibration_rng, self._test_rng = map(np.random.default_rng, stage_seeds)
        self.cell.restart(eeg_seed, camera_seed)
        self._started = True

    def begin_stage(self, calibrating: bool) -> None:
        """Start a block of calibration or test trials."""
        rng = self._calibration_rng if calibrating else self._test_rng
        self.cell.begin_stage(calibrating)
        block = Block.of(self.eeg, rng, calibrating)
        self.task = self.task_type(self.settings, block, self.model, self.rig.scene)
        self._cue: str | None = None
        self.cell.clock.resume()

    def practice_task(self) -> Task:
        """Like the stage's task, with draws of its own. Put it in `task` to practise."""
        rng = np.random.default_rng(self._practice_seed.spawn(1)[0])
        block = replace(Block.of(self.eeg, rng, self.paradigm.calibrating), practising=True)
        return self.task_type(self.settings, block, self.model, self.rig.scene)

    def arm(self, channels: Sequence[str] | None = None) -> None:
        """Let the robot move, from where it stands. `channels` are those that must stay good."""
        self.cell.arm(channels)

    def stop(self, reason: str) -> None:
        """Hold the robot until it is armed again."""
        self.supervisor.stop(reason)

    def steer_user(self, intent: str) -> None:
        """From now on the simulated user intends this in test trials, as soon as they can."""
        self._steered_intent = intent

    def reset(  # type: ignore[override]  # Gymnasium's info is an untyped dict.
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        if seed is not None or not self._started:
            was_armed = self.supervisor.armed
            self.start(self._first_seed if seed is None else seed)
            self.begin_stage(calibrating=False)
            if was_armed or not self.rig.physical:
                self.arm()
        self.supervisor.check_latch()
        try:
            self.cell.go_home()
            self.paradigm.begin_trial(self.cell.feed.count)
            while not self.rig.scene.ready:
                self.cell.stand_still()
            self._trial_start, self._in_trial = self.cell.clock.steps, True
            return self._observe(self.supervisor.observe(), look=True), self._info()
        except BaseException as error:
            self.supervisor.stop_for(error)
            raise

    def step(self, action: Action) -> tuple[Observation, float, bool, bool, Info]:  # type: ignore[override]
        self.supervisor.check_latch()
        try:
            if not self._in_trial:
                raise TwinError("No trial is running. Call reset() first.")
            cell, paradigm = self.cell, self.paradigm
            motion, choice, look = self._read_action(action)
            if paradigm.practising and not self.task.moves_in_practice:
                motion = np.zeros_like(motion)
            self.supervisor.move(motion)
            if choice:
                self._mark(f"decision/{choice}")
            if self._steered_intent and not paradigm.calibrating:
                paradigm.adopt_intent(self._steered_intent)
            robot = cell.advance(paradigm.activity)
            paradigm.step(cell.feed.count, robot, choice)
            if paradigm.activity.cue != self._cue:
                self._cue = paradigm.activity.cue
                self._mark(f"cue/{self.settings.task.mental_task(self._cue or 'none')}")
            self._in_trial = paradigm.outcome is None
            reward = float(paradigm.outcome["success"]) if paradigm.outcome else 0.0
            if self.settings.task.reward == "dense" and not paradigm.calibrating:
                reward += self.task.shaping(robot)
            ended, late = not self._in_trial, not self._in_trial and paradigm.timed_out
            return self._observe(robot, look), reward, ended and not late, late, self._info()
        except BaseException as error:
            self.supervisor.stop_for(error)
            raise

    def wait(self, most: int, passed: Callable[[RobotState], None]) -> tuple[Observation, Info]:
        """Simulated calibration: as `step`, repeated until something but the EEG is new.

        At `most` so many steps pass, which must be under a second. Their EEG is read in one piece,
        and `passed` gets the robot of each step before the last.
        """
        cell, paradigm = self.cell, self.paradigm
        activity, phase, intent = paradigm.activity, paradigm.phase, paradigm.intent
        for steps in range(1, most + 1):
            robot = cell.advance_without_eeg()
            paradigm.step(cell.feed.count + cell.feed.due(steps), robot, None)
            same = paradigm.activity is activity and paradigm.phase == phase
            news = paradigm.events or paradigm.outcome or paradigm.intent != intent
            if news or not same or steps == most:
                break
            passed(robot)
        cell.feed.pull(activity, steps)
        self._in_trial = paradigm.outcome is None
        return self._observe(robot, look=False), self._info()

    def _mark(self, text: str) -> None:
        self.eeg.mark(f"practice/{text}" if self.paradigm.practising else text)

    def _read_action(self, action: Action) -> tuple[Floats, str | None, bool]:
        size = len(self.supervisor.motion_names)
        try:
            motion = np.asarray(action["motion"], float).reshape(size)
            choice, look = int(action.get("choice", 0)), bool(action.get("look", 0))
        except (KeyError, IndexError, TypeError, ValueError, OverflowError):
            choice = -1
        if not 0 <= choice < len(self.choices):
            raise SafetyStop(
                f"An action is a dict of `motion` ({size} numbers), `choice` (0 to "
                f"{len(self.choices) - 1}) and `look` (0 or 1), not {action!r}."
            )
        return motion, self.choices[choice], look

    def _observe(self, robot: RobotState, look: bool) -> Observation:
        eeg, new, valid = self.cell.feed.hand_over()
        steps = self.cell.clock.steps - self._trial_start
        observation: Observation = {
            "eeg": eeg,
            "eeg_new": np.int64(new),
            "eeg_valid": np.int64(valid),
            "phase": _PHASES[self.paradigm.phase],
            "time": np.array([steps * STEP_SECONDS], np.float32),
            "robot": robot,
            **self.task.observation(),
        }
        if self.settings.task.hide_intent:
            observation.pop("hand", None)
        if self.rig.camera:
            rate = self.settings.camera.rate
            due = steps * rate // STEPS_PER_SECOND > (steps - 1) * rate // STEPS_PER_SECOND
            if look or due:
                self._image = self.task.present(self.rig.camera.frame())
                self._image.flags.writeable = False
            observation["image"] = self._image if self.share_frames else self._image.copy()
            observation["image_new"] = np.int64(look or due)
        return observation

    def _info(self) -> Info:
        paradigm, cue = self.paradigm, self.paradigm.activity.cue or ""
        if cue not in self._shown_as:
            self._shown_as[cue] = self.settings.task.mental_task(cue)
        info: Info = {
            "intent": paradigm.intent,
            "cue": self._shown_as[cue],
            "ideal_choice": self.choices.index(paradigm.ideal_choice()),
            "scene": self.rig.scene.state(),
        }
        if target := self.task.shown_target():
            info["target"] = target
        if paradigm.activity.mixture:
            info["mixture"] = dict(paradigm.activity.mixture)
        if paradigm.events:
            info["events"], paradigm.events = tuple(paradigm.events), []
        if paradigm.outcome:
            info["trial"] = paradigm.outcome
        return info

    def render(self) -> Image | None:
        return self.rig.picture() if self.render_mode else None

    def close(self) -> None:
        self.cell.close()

    def __reduce_ex__(self, protocol: object) -> NoReturn:
        """Every way of copying and of pickling comes here."""
        raise TwinError(
            "An environment cannot be copied or pickled: the copy would move the original's "
            "robot. Make another with gymnasium.make, and give it the same seed and actions."
        )
