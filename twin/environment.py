"""The Gymnasium environment of every scenario, on every backend."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any, cast

import gymnasium
import numpy as np
from gymnasium import spaces

from twin import registry
from twin.arrays import Image
from twin.backends.clock import SimClock, WallClock
from twin.backends.parts import open_eeg, open_rig
from twin.backends.rig import build_model
from twin.control.controller import Observation
from twin.control.eeg_watchdog import EEGWatchdog
from twin.control.supervisor import Supervisor
from twin.decoding.interface import GIVE_UP, TRY_AGAIN
from twin.eeg.feed import Feed
from twin.eeg.montage import match_channels
from twin.eeg.source import Activity
from twin.errors import SafetyStop, TwinError
from twin.settings.loading import load_settings
from twin.settings.model import Settings
from twin.tasks.task import Moment, Task
from twin.timing import STEP_SECONDS, STEPS_PER_SECOND, Phase, to_steps

Action = Mapping[str, Any]
Info = dict[str, Any]

_LARGEST = float(np.finfo(np.float32).max)
_HOMING_LIMIT_SECONDS = 180


class TwinEnv(gymnasium.Env[Observation, Action]):
    """A step is 25 ms and an episode is one trial; docs/python.md specifies the spaces.

    Keyword arguments are settings. A safety stop raises `twin.SafetyStop` from `step`, and goes
    on doing so until `arm()` or, where no real robot is attached, `reset(seed=...)`.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": STEPS_PER_SECOND}  # noqa: RUF012

    def __init__(
        self, scenario: str | Settings, render_mode: str | None = None, **overrides: Any
    ) -> None:
        if render_mode not in (None, *self.metadata["render_modes"]):
            raise TwinError(f"render_mode can be 'rgb_array' or None, not {render_mode!r}.")
        seeded = isinstance(scenario, Settings) or "seed" in overrides
        if not isinstance(scenario, Settings):
            scenario = load_settings({"scenario": scenario, **overrides})
        self.settings: Any = cast(Any, scenario)  # Each scenario has a settings class of its own.
        self.render_mode = render_mode
        self.on_tick: Callable[[], None] | None = None
        """Called in every step, also on the way home. It may raise SafetyStop."""
        self.on_slack: Callable[[], None] | None = None
        """Called once a step's command is out, for work that must not delay the robot."""
        self.wish: str | None = None
        """What somebody at the keyboard wants the simulated user to intend."""
        self.robot_state: dict[str, Any] = {}
        self.share_frames = False
        """Observations repeat one read-only frame, not copies of it. Gymnasium expects copies."""
        self._first_seed = self.settings.seed if seeded else None
        self._task_type: type[Task] = registry.load("scenario", self.settings.scenario, "task")
        self.model = build_model(self.settings)
        with ExitStack() as stack:
            self.rig = open_rig(self.model, self.settings, self._task_type.has_camera)
            stack.callback(self.rig.close)
            self.eeg = open_eeg(self.settings, self._task_type.all_classes)
            stack.callback(self.eeg.close)
            self.supervisor = self._new_supervisor()
            self._opened = stack.pop_all()
        self.classes = self.eeg.classes
        self.choices = (None, *self.classes, TRY_AGAIN, GIVE_UP)
        """What each value of the `choice` action stands for."""
        self.feed = Feed(self.eeg)
        self._watchdog = EEGWatchdog(self.eeg.channels, self.eeg.sfreq, self.settings.safety)
        self._started = self._in_trial = False
        self._pace: WallClock | None = None
        self.watched: bool = self.settings.gui
        """Somebody is watching, so even simulated trials keep to the wall clock."""
        self.clock = SimClock()
        self._define_spaces()

    def _new_supervisor(self) -> Supervisor:
        kind = registry.load("robot", self.settings.robot.name, "supervisor")
        return kind(self.rig.robot, self.model, self.settings.safety)

    def _define_spaces(self) -> None:
        shape = (len(self.eeg.channels), self.feed.width)
        observed: dict[str, spaces.Space[Any]] = {
            "eeg": spaces.Box(-_LARGEST, _LARGEST, shape, np.float32),
            "eeg_new": spaces.Discrete(self.feed.width + 1),
            "eeg_valid": spaces.Discrete(2),
            "phase": spaces.Discrete(len(Phase)),
            "time": spaces.Box(0, _LARGEST, (1,), np.float32),
            "robot": self.supervisor.state_space,
        }
        if self.rig.camera:
            width, height = self.rig.camera.size
            observed["image"] = spaces.Box(0, 255, (height, width, 3), np.uint8)
            observed["image_new"] = spaces.Discrete(2)
        self.observation_space = spaces.Dict(observed | self._task_type.extra_spaces)
        self.action_space = spaces.Dict(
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
        self._calibration_rng, self._test_rng = map(np.random.default_rng, stage_seeds)
        self.supervisor.disarm()
        if not self.rig.physical:
            self.rig.restart(np.random.default_rng(camera_seed))
            self.supervisor = self._new_supervisor()
        if self.rig.camera:
            self.rig.camera.frame()  # The first is slow, and must not make a step late.
        self.eeg.reset(eeg_seed)
        self.feed.restart()
        self._real_time = self.rig.on_wall_clock or self.eeg.live
        self.clock = WallClock() if self._real_time else SimClock()
        self._started = True

    def begin_stage(self, calibrating: bool) -> None:
        """Start a block of calibration or test trials."""
        rng = self._calibration_rng if calibrating else self._test_rng
        self.eeg.begin_stage(calibrating)
        if calibrating:
            self.supervisor.disarm()
            self.supervisor.stop_reason = None  # Nothing moves until the robot is armed again.
        self.feed.hand_over()  # What came before belongs to no stage.
        self.task = self._task_type(
            self.settings, self.classes, self.eeg.sfreq, self.model, self.rig.scene, rng
        )
        self.task.longest_cue = self.eeg.longest_cue
        self.task.begin_stage(calibrating, self.eeg.script)
        self._pace = WallClock() if self.watched and not calibrating else None
        self._cue: str | None = None
        self.clock.resume()

    def check_ready(self, channels: Sequence[str] | None = None) -> None:
        """Watch EEG, camera and robot for a second, and raise if arming would be unsafe."""
        self._watch(channels)
        self.clock.resume()
        for _ in range(STEPS_PER_SECOND):
            self._pass_time(None)
            self._watchdog.check_quality(self.feed.newest)
        self.supervisor.take_over()

    def _watch(self, channels: Sequence[str] | None) -> None:
        self._watchdog.watch(match_channels(channels or self.eeg.channels, self.eeg.channels))

    def arm(self, channels: Sequence[str] | None = None) -> None:
        """Let the robot move, from where it stands. `channels` are those that must stay good."""
        self._watch(channels)
        self.supervisor.arm()
        self._armed_at = self.clock.steps
        self.clock.resume()

    def stop(self, reason: str) -> None:
        """Hold the robot until it is armed again."""
        self.supervisor.stop(reason)

    @contextmanager
    def _guarded(self) -> Iterator[None]:
        self.supervisor.check_latch()
        try:
            yield
        except BaseException as error:
            self.stop(str(error) or type(error).__name__)
            raise

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, Info]:
        if seed is not None or not self._started:
            was_armed = self.supervisor.armed
            self.start(self._first_seed if seed is None else seed)
            self.begin_stage(calibrating=False)
            if was_armed or not self.rig.physical:
                self.arm()
        with self._guarded():
            self._go_home()
            self.task.begin_trial(self.feed.count)
            while not self.rig.scene.ready:
                self.supervisor.move(np.zeros(len(self.supervisor.motion_names)))
                self._pass_time(None)
            self._trial_start, self._in_trial = self.clock.steps, True
            return self._observe(self.supervisor.observe(), look=True), self._info()

    def idle(self) -> dict[str, Any]:
        """Let a step pass outside a trial, with every check, and give the robot's state."""
        try:
            self.supervisor.move(np.zeros(len(self.supervisor.motion_names)))
            self._pace = self._pace or (WallClock() if self.watched else None)
            return self._pass_time(None)
        except BaseException as error:
            if self.supervisor.armed:
                self.stop(str(error) or type(error).__name__)
            raise

    def _go_home(self) -> None:
        deadline = self.clock.steps + to_steps(_HOMING_LIMIT_SECONDS / self.settings.safety.speed)
        while self.supervisor.armed and not self.supervisor.step_home():
            self._pass_time(None)
            if self.clock.steps > deadline:
                raise SafetyStop("The robot did not get home. Check what is in its way.")

    def step(self, action: Action) -> tuple[Observation, float, bool, bool, Info]:
        with self._guarded():
            if not self._in_trial:
                raise TwinError("No trial is running. Call reset() first.")
            motion, choice, look = self._read_action(action)
            self.supervisor.move(motion)
            if choice:
                self.eeg.mark(f"decision/{choice}")
            if self.wish and not self.task.calibrating:
                self.task.adopt_intent(self.wish)
            robot, task = self._pass_time(self.task.activity), self.task
            task.step(Moment(self.feed.count, robot, choice))
            if task.activity.cue != self._cue:
                self._cue = task.activity.cue
                self.eeg.mark(f"cue/{self._cue or 'none'}")
            self._in_trial = task.outcome is None
            reward = float(task.outcome["success"]) if task.outcome else 0.0
            if self.settings.task.reward == "dense":
                reward += task.shaping(robot)
            ended, late = not self._in_trial, not self._in_trial and task.timed_out
            return self._observe(robot, look), reward, ended and not late, late, self._info()

    def _read_action(self, action: Action) -> tuple[np.ndarray, str | None, bool]:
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

    def _pass_time(self, activity: Activity | None) -> dict[str, Any]:
        """One step of the world, with every check. With no activity, a recording waits."""
        if self.on_slack:
            self.on_slack()
        late, safety = self.clock.tick(), self.settings.safety
        if self.on_tick:
            self.on_tick()
        if self._pace and not self._real_time:
            self._pace.tick()
        if late > safety.max_lateness and self.supervisor.armed:
            raise SafetyStop(
                f"The loop overran: a step came {1000 * late:.0f} ms late. Close other programs, "
                "speed up the controller, or raise safety.max_lateness."
            )
        self._inject_faults()
        self.rig.advance()
        if activity or not self.eeg.script:
            self._watchdog.check_freshness(self.feed.pull(activity or Activity()))
        if self.supervisor.armed:
            self._watchdog.check_quality(self.feed.newest)
        if self.rig.camera:
            self.rig.camera.check()
        self.robot_state = self.supervisor.observe()
        return self.robot_state

    def _inject_faults(self) -> None:
        if not self.supervisor.armed:
            return
        faults, step = self.settings.faults, self.clock.steps - self._armed_at - 1
        if faults.eeg_lost_at is not None and step == to_steps(faults.eeg_lost_at):
            self.feed.cut()
        if faults.robot_lost_at is not None and step == to_steps(faults.robot_lost_at):
            self.rig.lose_robot()

    def _observe(self, robot: dict[str, Any], look: bool) -> Observation:
        eeg, new, valid = self.feed.hand_over()
        steps = self.clock.steps - self._trial_start
        observation: Observation = {
            "eeg": eeg,
            "eeg_new": np.int64(new),
            "eeg_valid": np.int64(valid),
            "phase": np.int64(self.task.phase),
            "time": np.array([steps * STEP_SECONDS], np.float32),
            "robot": robot,
            **self.task.extra_observation(),
        }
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
        task = self.task
        info: Info = {
            "intent": task.intent,
            "cue": task.activity.cue or "",
            "ideal_choice": self.choices.index(task.ideal_choice()),
            "scene": self.rig.scene.state(),
        }
        if task.events:
            info["events"], task.events = tuple(task.events), []
        if task.outcome:
            info["trial"] = task.outcome
        return info

    def render(self) -> Image | None:
        return self.rig.picture() if self.render_mode else None

    def close(self) -> None:
        with self._opened:
            self.supervisor.disarm()
