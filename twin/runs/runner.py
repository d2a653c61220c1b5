"""The steps of a run, the same on every backend. An operator takes them in order."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from twin import registry
from twin.agent import Agent
from twin.arrays import Image
from twin.blame import MISTAKES, CodeFault, described
from twin.control.controller import Controller
from twin.control.table.stored import check_table
from twin.decoding.interface import Decoder
from twin.environment import Info, TwinEnv
from twin.errors import SafetyStop, TwinError
from twin.paradigms.trial import Columns, Metrics, Trial
from twin.runs import assembly, folder
from twin.runs.calibration import Calibrated, record_calibration
from twin.runs.practice import Practice, understudy
from twin.runs.recorder import DiskFull, Recorder
from twin.runs.stored import StoredRun
from twin.runs.timing import Timing
from twin.runs.training import Training
from twin.runs.watchers import RunView, Watcher
from twin.settings.unused import as_run
from twin.spaces import Observation
from twin.tasks.task import Task

if TYPE_CHECKING:
    from twin.runs.operator import Operator
    from twin.runs.review import Review

logger = logging.getLogger(__name__)

UNFINISHED = "The run did not get to its end: it is still going, or it was killed."


class Runner(RunView):
    """What an operator may do with a run. Only this class deals with the environment."""

    def __init__(
        self, env: TwinEnv, operator: "Operator", watchers: Sequence[Watcher], timing: Timing
    ) -> None:
        super().__init__(env.cell)
        self.env, self._operator, self._timing = env, operator, timing
        self.watchers = list(watchers)
        self.status, self.stop_reason = "interrupted", UNFINISHED
        self._attempts: list[Columns] = []
        """The trials, and between them those that a stop cut short."""
        self.disk_full = self.code_failed = False
        self._measures: Metrics = {}
        self._pictures: set[str] = set()
        self._records_steps = True
        for message in check_table(self.settings):
            self.warn(message)
        self.practice: Practice | None = None
        """What is left of it, before the stage's first trial."""
        self._controller = assembly.build_controller(env)
        self._prepare_decoder()
        env.share_frames = True
        env.start(self.settings.seed)
        env.cell.attendant = operator.greet(self)
        ran = as_run(self.settings, self.decoder.settings if self.decoder else None)
        self.folder = folder.create(ran)

    def _prepare_decoder(self) -> None:
        for message in self.eeg.warnings:
            self.warn(message)
        self.training = Training(self.env, self.warn)
        if self._operator.in_person or self.on_wall_clock or self.eeg.live:
            self.training.try_stored()
        if stored := self.training.stored:
            facts = (f"  {name}: {fact}" for name, fact in stored.facts().items())
            self.tell("\n".join([f"The stored decoder in {self.settings.decoder.load}", *facts]))

    @property
    def decoder(self) -> Decoder | None:
        return self.training.decoder

    def tell(self, text: str) -> None:
        for watcher in self.watchers:
            watcher.told(text)

    def warn(self, message: str) -> None:
        logger.warning(message)
        self.warnings.append(message)

    def _pass_on_warnings(self, *more: str) -> None:
        for message in (*(self.decoder.warnings if self.decoder else ()), *more):
            if message not in self.warnings:
                self.warn(message)

    def run(self) -> None:
        self.write_results()
        self.recorder = Recorder(self.folder / folder.RECORDING, self._cell, self.env.choices)
        try:
            try:
                self._operator.conduct(self)
            finally:
                self.disarm()
            self.status, self.stop_reason = "completed", ""
        except KeyboardInterrupt as interrupt:
            self._stopped("interrupted", str(interrupt) or "Interrupted by Ctrl-C.")
        except SafetyStop as stop:
            self._stopped("stopped", str(stop))
            self.disk_full = isinstance(stop, DiskFull)
        except TwinError as error:
            self._stopped("stopped", str(error))
            raise
        except MISTAKES as error:
            self.code_failed = True
            self._stopped("stopped", str(error) if type(error) is CodeFault else described(error))
        finally:
            folder.release_reserve(self.folder)
            with closing(self.recorder):
                self.write_results()

    def _stopped(self, status: str, reason: str) -> None:
        self.env.stop(reason)
        self.status, self.stop_reason = status, reason
        self.recorder.log("stop", reason=reason)

    @contextmanager
    def _stage(self, calibrating: bool, wanted: int | None) -> Iterator[int]:
        env = self.env
        env.begin_stage(calibrating)
        usual = self.settings.calibration.trials if calibrating else env.task.default_trials
        count = wanted or (len(env.eeg.script) if env.eeg.script is not None else usual)
        if env.eeg.script is not None and count > len(env.eeg.script):
            count = len(env.eeg.script)
            self.warn(f"The recording holds only {count} such trials, so {count} are run.")
        self._plan_practice(calibrating)
        self._log_stage()
        try:
            for watcher in self.watchers:
                watcher.begin_stage(self, calibrating, count)
            yield count
        finally:
            self.disarm()
            for watcher in self.watchers:
                watcher.end_stage()

    def _plan_practice(self, calibrating: bool) -> None:
        """Before the robot is armed, since building an agent would hold up the loop."""
        self.practice, saved = None, self.folder / folder.DECODER
        if trials := self._operator.practice_trials(calibrating):
            agent = None if calibrating else understudy(self.env, self.decoder, saved)
            self.practice = Practice(self.env.practice_task(), agent, trials)

    def _log_stage(self) -> None:
        stage = "calibration" if self.env.paradigm.calibrating else "test"
        self.recorder.log("stage", stage="practice" if self.practice else stage)
        self._stage_began = self._cell.feed.count

    def practise(self) -> None:
        """One trial that neither trains nor scores."""
        env, practice = self.env, self.practice
        assert practice
        own, (env.task, self.agent) = (env.task, self.agent), (practice.task, practice.agent)
        try:
            if practice.agent:
                self._play(practice.agent, *env.reset())
            else:
                record_calibration(env, 1, self._observed)
        finally:
            env.task, self.agent = own
        practice.left -= 1
        if not practice.left:
            self.practice = None
            self._log_stage()

    def calibrate(self, more: bool = False) -> None:
        """Fit a new decoder. With `decoder.load`, on a few trials beside that run's own.

        `more` adds trials to those just recorded. After a stop, all is as it was before.
        """
        env, training, old_doubts = self.env, self.training, self.training.doubts
        wanted, before = training.plan(more)
        with self._stage(True, wanted) as count:
            followed = any(type(each).observed is not Watcher.observed for each in self.watchers)
            alone = None if followed else self.recorder
            recording = record_calibration(
                env, count, self._observed_calibration, alone, self._operator.interlude
            )
        self.recorder.flush()
        training.fit(before, recording, (self._stage_began, self._cell.feed.count), more)
        self.recorder.log("calibrated", spans=training.spans)
        self.warnings[:] = [each for each in self.warnings if each not in old_doubts]
        self._pass_on_warnings()

    def resume(self, calibrated: Calibrated) -> None:
        """Go on from a calibration made elsewhere. Of the recording, only the log is kept."""
        self._records_steps, self._cell.feed.listener = False, None
        self.training.adopt(calibrated.resume(self.env), self.eeg.synthetic)
        for message in calibrated.warnings:
            self.warn(message)

    def _observed_calibration(self, observation: Observation, info: Info) -> None:
        self._observed(observation, info)
        for watcher in self.watchers if "trial" in info else ():
            watcher.end_trial(info["trial"])

    def review(self) -> "Review":
        """Cross-validate the calibration that was just made."""
        found = self.training.review()
        self.recorder.log("review", **found.figures)
        return found

    def accept_decoder(self) -> None:
        self.training.save(self.folder / folder.DECODER)
        interpreter = assembly.build_interpreter(self.env, self.decoder) if self.decoder else None
        self._pass_on_warnings(*self.training.doubts)
        mapping = self.settings.task.mapping
        self.agent = Agent(interpreter, self._controller, self.env.choices, mapping)

    def check_ready(self) -> None:
        self._cell.check_ready(self.decoder.channels if self.decoder else None)

    @contextmanager
    def testing(self) -> Iterator[None]:
        with self._stage(False, self.settings.trials) as self._planned:
            self.recorder.log("controller", findings=self._controller.findings())
            self._keep_picture("The scene", self.picture)
            yield

    def arm(self) -> None:
        self.env.arm(self.decoder.channels if self.decoder else None)

    def disarm(self) -> None:
        self._cell.supervisor.disarm()

    def abandon(self, reason: str) -> None:
        """A stop has ended what was going on, but the run goes on."""
        self.env.stop(reason)
        self.recorder.log("abandoned", reason=reason)
        self.warn(f"Stopped after {len(self.trials)} trials: {reason}")

    def steer_user(self, intent: str) -> None:
        self.env.steer_user(intent)

    @property
    def task(self) -> Task[Trial]:
        """Of the stage under way, for the participant's screen."""
        return self.env.task

    @property
    def trials_left(self) -> bool:
        return len(self.trials) < self._planned and not (self.cut_short or self.env.task.exhausted)

    def idle(self) -> None:
        """One step between trials, recorded."""
        self.recorder.robot_was(self._cell.idle())

    def run_trial(self) -> None:
        assert self.agent
        began, clock_began = time.perf_counter(), self._cell.clock.now()
        first = None
        try:
            first = self.env.reset()
            trial = self._play(self.agent, *first)
        except BaseException:
            if first:
                self.disarm()
                self._attempts.append(self.env.task.unfinished())
                self.recorder.log("unfinished", row=self._attempts[-1])
            raise
        finally:
            self._timing.loop_seconds += time.perf_counter() - began
            self._timing.sim_seconds += self._cell.clock.now() - clock_began
        self._end_trial({"index": len(self.trials), **trial}, self.agent.controller)

    @property
    def asks_intent(self) -> bool:
        return not self.env.paradigm.told and self.env.paradigm.intent_is_private

    def _play(self, agent: Agent, observation: Observation, info: Info) -> Trial:
        env, counts = self.env, not self.env.paradigm.practising
        agent.begin_trial()
        may_ask, tries = self.asks_intent and counts, 0
        while True:
            choice = agent.listen(observation)
            if agent.predictions:
                self._timing.decoded_in(agent.decode_seconds)
                self._pass_on_warnings()
            # Asked before the robot moves, which would colour the answer.
            if may_ask and "events" in info:
                info = self._with_stated_intent(info)
            if not self.decoder:
                agent.reveal(observation, info["intent"], info.get("mixture"))
                choice = env.choices[info["ideal_choice"]]
            self.feedback.follow(int(observation["phase"]), agent.belief.probabilities, choice)
            self._observed(observation, info)
            if "trial" in info:
                return info["trial"]
            if tries > (tries := env.paradigm.tries) and env.task.has_long_trials and counts:
                self._operator.interlude(mid_trial=True)  # Another decision has begun.
            action, now = agent.act(observation, choice), self._cell.clock.now()
            observation, _, _, _, info = env.step(action)
            if counts and self._records_steps:
                self.recorder.acted(action, now)

    def _with_stated_intent(self, info: Info) -> Info:
        if not (intent := self._operator.ask_intent(self)):
            return info
        self.env.paradigm.intent = intent
        events = tuple(replace(event, label=intent) for event in info["events"])
        ideal = self.env.choices.index(self.env.paradigm.ideal_choice())
        return info | {"intent": intent, "events": events, "ideal_choice": ideal}

    def _end_trial(self, trial: Trial, controller: Controller) -> None:
        if controller.note:
            trial["note"] = controller.note
            logger.warning("Trial %d: %s", trial["index"] + 1, controller.note)
        if not trial["success"]:
            trial["why_failed"] = self.task.why_failed(trial)
        self.trials.append(trial)
        self._attempts.append(trial)
        self.recorder.log("trial", row=trial)
        while controller.pictures:
            name, picture = controller.pictures.popitem()
            self._keep_picture(name, picture.copy)
        for watcher in self.watchers:
            watcher.end_trial(trial)

    def _keep_picture(self, name: str, take: Callable[[], Image]) -> None:
        """The first of each name."""
        if name not in self._pictures and self._records_steps and self.settings.camera.record:
            self._pictures.add(name)
            self.recorder.picture(name, take())

    def _observed(self, observation: Observation, info: Info) -> None:
        if practising := self.env.paradigm.practising:
            self.recorder.practised(observation, info)
        elif self._records_steps:
            self.recorder.observed(observation, info, self.agent)
        for watcher in self.watchers:
            if watcher.sees_practice or not practising:
                watcher.observed(self, observation, info)

    def measure(self) -> None:
        """Add the metrics that a scenario takes from the recording, such as the decoder's delay."""
        entry = registry.entry("scenario", self.settings.scenario)
        if "measures" in entry:
            self._measures = registry.resolve(entry["measures"])(StoredRun(self.folder, 0))
            self.write_results()

    def summary(self) -> dict[str, Any]:
        settings, eeg = self.settings, self.eeg
        task = self.env.task_type
        metrics = task.metrics(self.trials, eeg.classes) | task.safety_metrics(self._attempts)
        if eeg.chance and "chance" in metrics:
            metrics["chance"] = eeg.chance
        return {
            "format_version": folder.FORMAT_VERSION,
            "scenario": settings.scenario,
            "backend": settings.backend,
            "robot": settings.robot.name,
            "decoder": self.decoder.settings.name if self.decoder else "oracle",
            **({"mapping": settings.task.mapping} if settings.task.mapping else {}),
            "seed": settings.seed,
            "participant": settings.participant,
            "status": self.status,
            "stop_reason": self.stop_reason or None,
            "eeg": {"source": settings.eeg.name, "synthetic": eeg.synthetic, **eeg.describe()},
            "warnings": self.warnings,
            "trials": self.trials,
            "metrics": metrics | self._measures,
            "timing": self._timing.summary(),
        }

    def write_results(self) -> None:
        folder.write_results(self.folder, self.summary())
