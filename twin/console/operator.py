"""The operator at the console: which steps may follow which, and what stops the robot."""

import math
import sys
from contextlib import ExitStack, suppress
from dataclasses import asdict
from typing import Any

from twin import system
from twin.backends.workcell import Attendant
from twin.console.access import OPERATOR
from twin.console.broadcast import Broadcast, setup_of
from twin.console.guide import Guide
from twin.console.link import Link
from twin.console.progress import Progress
from twin.console.screen import Screen, Shown
from twin.console.stimulation import Stimulation, races
from twin.errors import SafetyStop, TwinError
from twin.runs.folder import REPORT
from twin.runs.operator import Operator
from twin.runs.recorder import DiskFull
from twin.runs.runner import Runner

# Seconds without a sign of life from the operator's page.
_PAGE_LOST = 1.5
_PAGE_LEFT = 5.0
_STOPPABLE = ("calibrating", "checking", "armed", "running")


class ConsoleOperator(Operator):
    in_person = True
    _link: Link

    def greet(self, runner: Runner) -> Attendant:
        self._runner = runner
        self._link = Link(runner.settings, setup_of(runner))
        self._screen = Screen(runner, self._link)
        self._guide = Guide(runner, self._screen, self)
        self._broadcast = Broadcast(runner, self._link, self._screen)
        self._stimulation = Stimulation(runner, self._link)
        runner.watchers += [self._screen, self._guide]
        runner.watchers += [self._broadcast, self._stimulation, Progress(runner, self._link)]
        self._state: dict[str, Any] = {"step": "", "allowed": [], "problem": "", "review": None}
        self._holding = ""
        self._order: str | None = None
        self._answer: str | None = None
        self._last_seen, self._stop_reason = 0.0, ""
        for role, address in self._link.addresses.items():
            print(f"{role.capitalize() + ':':<13}{address}", file=sys.stderr)
        print("Waiting for the operator. Ctrl-C ends the run.", file=sys.stderr, flush=True)
        return self

    def conduct(self, runner: Runner) -> None:
        order: str | None = ""
        with ExitStack() as stage:
            while order is not None and self._obtain_decoder(order):
                runner.accept_decoder()
                order = self._run_trials(stage)
        runner.disarm()
        self._enter("closing")
        if self._stop_reason:
            raise SafetyStop(self._stop_reason)

    def _ways_to_calibrate(self) -> list[str]:
        runner = self._runner
        trials = runner.settings.calibration.trials or runner.settings.decoder.load
        more = ["extend"] if runner.training.trials_to_add else []
        return more + (["calibrate"] if runner.decoder and trials else [])

    def _obtain_decoder(self, order: str) -> bool:
        """Whether one was accepted. The first order may have been given already."""
        runner = self._runner
        while True:
            step = "review" if self._state["review"] else "signals"
            accept = [] if runner.training.must_calibrate else ["accept"]
            order = order or self._wait(step, *accept, *self._ways_to_calibrate())
            if order in ("accept", "finish"):
                if order == "accept":
                    self._stop_reason = ""
                return order == "accept"
            try:
                if not (races(runner, calibrating=True) or self._warn_of_flicker("calibrate")):
                    return False
                self._enter("calibrating")
                runner.calibrate(more=order == "extend")
                self._enter("fitting")
                self._state["review"] = asdict(runner.review())
            except TwinError as error:
                self._note(error)
            order = ""

    def _run_trials(self, stage: ExitStack) -> str | None:
        """Until they begin, the operator can go back to calibration. It then gives that order."""
        runner, step, started = self._runner, "ready", False
        while not started or runner.trials_left:
            try:
                order = self._wait(step, "arm", *(() if started else self._ways_to_calibrate()))
                if order != "arm" or not self._warn_of_flicker("arm"):
                    return order if order in ("calibrate", "extend") else None
                self._enter("checking")
                runner.check_ready()
                if not started:
                    stage.enter_context(runner.testing())
                    started = True
                runner.arm()
                self._stop_reason = ""
                if self._wait("armed", "run") == "finish":
                    return None
                self._enter("running", "pause", "finish")
                while runner.trials_left and not self._order:
                    self.interlude()
                    if not self._order:
                        runner.run_trial()
                runner.disarm()
                if self._order == "finish":
                    return None
                step = "paused"
            except TwinError as error:
                self._note(error)
                step = "stopped"
        return None

    def _warn_of_flicker(self, before: str) -> bool:
        """Whether to go on. It is asked before the first stimulus, and again after every stop."""
        stimulation = self._stimulation
        if stimulation.flashes and not stimulation.confirmed:
            self._state["before"] = before
            stimulation.confirmed = self._wait("warning", "consent") == "consent"
            if not stimulation.confirmed:
                return False
            self._runner.recorder.log("flicker_confirmed")
        return True

    def _note(self, error: TwinError) -> None:
        """A stop ends what was going on, but not the session."""
        self._stimulation.confirmed = False
        if isinstance(error, DiskFull) or not self._link.is_open:
            raise error
        self._runner.abandon(str(error))
        self._state["problem"] = self._stop_reason = str(error)

    def _enter(self, step: str, *allowed: str) -> None:
        if step in ("calibrating", "checking"):
            self._state["problem"] = ""
        self._state |= {"step": step, "allowed": allowed}
        self._order = None
        self._stimulation.clear()
        self._announce()
        self._screen.enter(step)
        self._guide.rested()

    def _announce(self) -> None:
        runner = self._runner
        facts = {
            "armed": self._runner.armed,
            "order": self._order,
            "holding": self._holding,
            "warnings": list(runner.warnings),
            "doubts": runner.training.doubts,
            "stored": runner.training.stored.facts() if runner.training.stored else None,
            "trials_to_add": runner.training.trials_to_add,
        }
        self._link.publish(
            {"state": self._state | facts | {"loaded": bool(runner.settings.decoder.load)}}
        )

    def _wait(self, step: str, *allowed: str) -> str:
        self._enter(step, *allowed, "finish")
        while not self._order:
            armed = self._runner.armed
            try:
                self._runner.idle()
            except SafetyStop as trouble:
                if armed or isinstance(trouble, DiskFull) or not self._link.is_open:
                    raise
                if not self._state["problem"]:
                    self._state["problem"] = str(trouble)
                    self._announce()
        return self._order

    def practice_trials(self, calibrating: bool) -> int:
        return self._guide.practice_trials(calibrating)

    def interlude(self, mid_trial: bool = False) -> None:
        self._guide.interlude(mid_trial)

    @property
    def ordered(self) -> bool:
        return self._order is not None

    def hold(self, what: str, seconds: float | None = None, firmly: bool = False) -> None:
        """Wait for Continue. Pause and Finish end the wait too, unless it is held `firmly`."""
        deadline = system.now() + (math.inf if seconds is None else seconds)
        self._holding = what
        try:
            self._announce()
            while self._holding and (firmly or not self._order) and system.now() < deadline:
                self._runner.idle()
        finally:
            self._holding = ""
        self._announce()

    def use_slack(self) -> None:
        self._broadcast.update()
        self._stimulation.update()

    def tick(self) -> None:
        for verb, value in self._link.commands():
            self._obey(verb, value)
        if self._runner.armed and self._runner.on_wall_clock and self._absent_for() > _PAGE_LOST:
            raise SafetyStop("The operator's page was lost while the robot was armed.")
        if self._stimulation.shown and self._state["step"] in _STOPPABLE:
            if self._absent_for() > _PAGE_LOST:
                raise SafetyStop("The operator's page was lost, so nobody could stop the stimuli.")
            if fault := self._stimulation.fault():
                raise SafetyStop(fault)
        self._broadcast.tick()

    def _absent_for(self) -> float:
        return system.now() - self._last_seen

    def _obey(self, verb: str, value: Any) -> None:
        if verb == "alive":
            self._last_seen = system.now()
        elif verb == "stop":
            self._order = None
            if self._state["step"] in _STOPPABLE:
                raise SafetyStop(f"The {value} pressed stop.")
        elif verb == "drawn":
            number, drawn_at = value
            for shown in [each for each in self._screen.cues if each[0] == number]:
                self._screen.cues.remove(shown)
                self._runner.recorder.drawn("drawn", system.now() - drawn_at, cue=shown[1])
        elif verb == "frames":
            self._stimulation.hear(value)
        elif verb == "continue":
            if value == OPERATOR or self._guide.participant_continues:
                self._holding = ""
        elif verb == "hello":
            self._guide.attended = True
        elif verb == "answer":
            self._answer = value
        elif verb == "intent":
            self._runner.steer_user(value)
            self._link.publish({"intent": value})
        elif verb in self._state["allowed"]:
            self._order = verb
            self._announce()

    def ask_intent(self, runner: Runner) -> str | None:
        if not runner.settings.eeg.live:
            return None  # A simulated user's intent is known.
        self._answer = None
        self._stimulation.darken()
        self._screen.show(Shown(asking=True))
        while self._answer is None:
            runner.idle()
        return self._answer

    def take_leave(self, runner: Runner) -> None:
        if runner.status == "interrupted" or not self._link.is_open:
            return
        report = runner.folder / REPORT
        self._state |= {
            "problem": runner.stop_reason,
            "has_report": report.exists(),
            "folder": str(runner.folder),
        }
        self._link.publish({"report": report.absolute() if report.exists() else None})
        self._enter("finished", "close")
        print("The run has ended. Close the operator's page to leave.", file=sys.stderr, flush=True)
        self._last_seen = system.now()
        with suppress(KeyboardInterrupt, SafetyStop):
            while not self._order and self._absent_for() < _PAGE_LEFT:
                for verb, value in self._link.commands(0.2):
                    if verb in ("alive", "close"):
                        self._obey(verb, value)

    def close(self) -> None:
        if not hasattr(self, "_link"):  # The server may have failed to start.
            return
        if self._state["step"] != "finished":  # By Ctrl-C, or by an error.
            self._state["problem"] = self._runner.stop_reason
            self._enter("ended")
        self._link.close()
