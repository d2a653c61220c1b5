"""Calibrates, arms the robot and runs the trials: the same way on every backend."""

import logging
import signal
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from twin import registry
from twin.agent import Agent
from twin.control.controller import Controller, Observation
from twin.decoding.factory import build_decoder, build_rule
from twin.decoding.interface import Decoder
from twin.decoding.online import Interpreter
from twin.decoding.storage import load_decoder, save_decoder
from twin.eeg.montage import match_channels
from twin.environment import Info, TwinEnv
from twin.errors import SafetyStop, TwinError
from twin.runs import folder
from twin.runs.calibration import CalibrationData
from twin.runs.operator import Operator
from twin.runs.recorder import DiskFull, Recorder
from twin.runs.result import RunResult
from twin.runs.timing import Timing
from twin.runs.watchers import Watcher
from twin.settings.loading import load_settings
from twin.settings.model import Settings

logger = logging.getLogger(__name__)

UNFINISHED = "The run did not get to its end: it is still going, or it was killed."


def run_scenario(scenario: str | Path, *, yes: bool = False, **settings: Any) -> RunResult:
    """Run a scenario, as `python -m twin.run` does.

    Settings are keywords; a section is a dict, as in `eeg={"files": [...]}`. `yes` arms a real
    robot without asking. Bad input raises TwinError. A safety stop or a missed `expect` does not
    raise: see the result's `status` and `failed_expectations`.
    """
    result = run(load_settings({"scenario": scenario, **settings}), Operator(yes))
    if result.status == "interrupted":
        raise KeyboardInterrupt(result.summary["stop_reason"])
    return result


def run(settings: Settings, operator: Operator, watchers: Sequence[Watcher] = ()) -> RunResult:
    timing = Timing()
    folder.refuse_overwriting(settings)
    # The matrices are small: more threads only add jitter, and change the last digits.
    with threadpool_limits(1), _termination_as_interrupt(), closing(TwinEnv(settings)) as env:
        runner = Runner(env, operator, watchers, timing)
        runner.run()
    if not runner.disk_full:
        runner.measure()
    if settings.report and not runner.disk_full:
        from twin.reports.run_report import write_run_report

        write_run_report(runner.folder)
        runner.write_results()
    return RunResult(runner.folder, runner.summary(), settings.expect)


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def interrupt(number: int, _: object) -> None:
        raise KeyboardInterrupt(f"Interrupted by {signal.Signals(number).name}.")

    # An ignored signal stays ignored, as under nohup.
    numbers = [n for n in (signal.SIGTERM, signal.SIGHUP) if signal.getsignal(n) != signal.SIG_IGN]
    earlier = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in earlier.items():
            signal.signal(number, handler)


class Runner:
    def __init__(
        self, env: TwinEnv, operator: Operator, watchers: Sequence[Watcher], timing: Timing
    ) -> None:
        self.env, self.settings, self._operator, self._timing = env, env.settings, operator, timing
        self._watchers = list(watchers)
        self.status, self.stop_reason = "interrupted", UNFINISHED
        self.trials: list[dict[str, Any]] = []
        self.warnings: list[str] = []
        self.agent: Agent | None = None
        self.disk_full = False
        self._measures: dict[str, float | None] = {}
        self._pictures: set[str] = set()
        self._controller = self._build_controller()
        self.decoder = self._prepare_decoder()
        if env.rig.physical:
            operator.check_present()
        if self.settings.video:
            from twin.runs.video import Video

            self._watchers.append(Video())
        env.share_frames = True
        env.start(self.settings.seed)
        self.folder = folder.create(self.settings)

    def _build_controller(self) -> Controller:
        name = self.settings.controller.name
        if name == "default":
            name = registry.entry("scenario", self.settings.scenario)["controller"]
        kind = registry.resolve(name)
        if not (isinstance(kind, type) and issubclass(kind, Controller)):
            raise TwinError(f"controller={name} is not a subclass of twin.Controller.")
        try:
            return kind(self.env.model, self.settings)
        except TypeError as error:
            raise TwinError(f"Cannot build {name}(model, settings): {error}.") from error

    def _prepare_decoder(self) -> Decoder | None:
        chosen, eeg = self.settings.decoder, self.env.eeg
        self._decoder_name = chosen.name
        if chosen.name == "oracle":
            return None
        if not chosen.load:
            return build_decoder(chosen)
        decoder, self._synthetic_training = load_decoder(chosen.load, chosen.name)
        self._decoder_name = decoder.settings.name
        match_channels(decoder.channels, eeg.channels)
        if unknown := set(decoder.classes) - set(eeg.classes):
            raise TwinError(
                f"The decoder in {chosen.load} can answer {min(unknown)!r}, but this run's classes "
                f"are {', '.join(eeg.classes)}. Calibrate a new one, or add it to eeg.labels."
            )
        if self._synthetic_training and not eeg.synthetic:
            self.warn(
                "The decoder was trained on synthetic EEG, and this EEG is a person's. Expect no "
                "better than chance: calibrate on that person."
            )
        return decoder

    def warn(self, message: str) -> None:
        logger.warning(message)
        self.warnings.append(message)

    def run(self) -> None:
        self.write_results()
        self.recorder = Recorder(self.folder / folder.RECORDING, self.env)
        try:
            try:
                self._run_stages()
            finally:
                self.env.supervisor.disarm()
            self.status, self.stop_reason = "completed", ""
        except KeyboardInterrupt as interrupt:
            self._stopped("interrupted", str(interrupt) or "Interrupted by Ctrl-C.")
        except SafetyStop as stop:
            self._stopped("stopped", str(stop))
            self.disk_full = isinstance(stop, DiskFull)
        except TwinError as error:
            self._stopped("stopped", str(error))
            raise
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{place.filename}, line {place.lineno}"
            self._stopped("stopped", f"{type(error).__name__} in {where}: {error}")
        finally:
            folder.release_reserve(self.folder)
            self.write_results()
            self.recorder.close()

    def _stopped(self, status: str, reason: str) -> None:
        self.env.stop(reason)
        self.status, self.stop_reason = status, reason
        self.recorder.log("stop", reason=reason)

    def _run_stages(self) -> None:
        env, interpreter = self.env, None
        if self.decoder:
            if not self.settings.decoder.load:
                self._calibrate(self.decoder)
            save_decoder(self.decoder, self.folder / folder.DECODER, self._synthetic_training)
            name = registry.within(self.settings.scenario, "decision", self.settings.decision.name)
            rule = build_rule(
                self.settings.decision.model_copy(update={"name": name}), self.decoder
            )
            interpreter = Interpreter(self.decoder, rule, env.eeg.channels, env.eeg.sfreq)
        self.agent = Agent(interpreter, self._controller, env.choices)
        if env.rig.physical:
            env.check_ready(self._decoded_channels())
            self._operator.confirm_arming(self.settings)
        with self._stage(calibrating=False) as count:
            self.recorder.log("controller", findings=self._controller.findings())
            self._keep_picture("The scene", env.rig.picture)
            env.arm(self._decoded_channels())
            began, clock_began = time.perf_counter(), env.clock.now()
            try:
                for _ in range(count):
                    self._test_trial(self.agent)
                    if env.task.exhausted:
                        break
            finally:
                env.supervisor.disarm()
                self._timing.loop_seconds = time.perf_counter() - began
                self._timing.sim_seconds = env.clock.now() - clock_began

    def _decoded_channels(self) -> Sequence[str] | None:
        return self.decoder.channels if self.decoder else None

    @contextmanager
    def _stage(self, calibrating: bool) -> Iterator[int]:
        env = self.env
        env.begin_stage(calibrating)
        wanted = None if calibrating else self.settings.trials
        usual = self.settings.calibration.trials if calibrating else env.task.default_trials
        count = wanted or (len(env.eeg.script) if env.eeg.script is not None else usual)
        if env.eeg.script is not None and count > len(env.eeg.script):
            count = len(env.eeg.script)
            self.warn(f"The recording holds only {count} test trials, so {count} are run.")
        self.recorder.log("stage", stage="calibration" if calibrating else "test")
        try:
            for watcher in self._watchers:
                watcher.begin_stage(self, calibrating, count)
            yield count
        finally:
            for watcher in self._watchers:
                watcher.end_stage()

    def _calibrate(self, decoder: Decoder) -> None:
        env, data = self.env, CalibrationData(self.env)
        at_rest = {"motion": np.zeros(len(env.supervisor.motion_names)), "choice": 0, "look": 0}
        with self._stage(calibrating=True) as count:
            for _ in range(count):
                observation, info = env.reset()
                while True:
                    data.add(observation, info)
                    self._observed(observation, info)
                    if "trial" in info:
                        break
                    observation, _, _, _, info = env.step(at_rest)
                for watcher in self._watchers:
                    watcher.end_trial(info["trial"])
        self.recorder.flush()
        decoder.fit([data.recording()], env.classes)
        self._synthetic_training = env.eeg.synthetic

    def _test_trial(self, agent: Agent) -> None:
        env = self.env
        observation, info = env.reset()
        agent.begin_trial()
        while True:
            choice = agent.listen(observation)
            if not self.decoder:
                choice = env.choices[info["ideal_choice"]]
            if agent.predictions:
                self._timing.decoded_in(agent.decode_seconds)
            self._observed(observation, info)
            if "trial" in info:
                break
            action, now = agent.act(observation, choice), env.clock.now()
            observation, _, _, _, info = env.step(action)
            self.recorder.acted(action, now)
        self._end_trial({"index": len(self.trials), **info["trial"]}, agent.controller)

    def _end_trial(self, trial: dict[str, Any], controller: Controller) -> None:
        if controller.note:
            trial["note"] = controller.note
            logger.warning("Trial %d: %s", trial["index"] + 1, controller.note)
        self.trials.append(trial)
        self.recorder.log("trial", row=trial)
        while controller.pictures:
            name, picture = controller.pictures.popitem()
            self._keep_picture(name, picture.copy)
        for watcher in self._watchers:
            watcher.end_trial(trial)

    def _keep_picture(self, name: str, take: Callable[[], Any]) -> None:
        """The first of each name."""
        if name not in self._pictures:
            self._pictures.add(name)
            self.recorder.picture(name, take())

    def _observed(self, observation: Observation, info: Info) -> None:
        self.recorder.observed(observation, info, self.agent)
        for watcher in self._watchers:
            watcher.observed(self, observation, info)

    def measure(self) -> None:
        """Add the metrics that a scenario takes from the recording, such as the decoder's delay."""
        entry = registry.entry("scenario", self.settings.scenario)
        if "measures" in entry and self.trials:
            from twin.runs.stored import StoredRun

            self._measures = registry.resolve(entry["measures"])(StoredRun(self.folder, 0))
            self.write_results()

    def summary(self) -> dict[str, Any]:
        settings, eeg = self.settings, self.env.eeg
        task = registry.load("scenario", settings.scenario, "task")
        return {
            "format_version": folder.FORMAT_VERSION,
            "scenario": settings.scenario,
            "backend": settings.backend,
            "robot": settings.robot.name,
            "decoder": self._decoder_name,
            "seed": settings.seed,
            "status": self.status,
            "stop_reason": self.stop_reason or None,
            "eeg": {"source": settings.eeg.name, "synthetic": eeg.synthetic, **eeg.describe()},
            "warnings": self.warnings,
            "trials": self.trials,
            "metrics": task.metrics(self.trials, eeg.classes) | self._measures,
            "timing": self._timing.summary(),
        }

    def write_results(self) -> None:
        folder.write_results(self.folder, self.summary())
