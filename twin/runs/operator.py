"""The person in charge, who takes a run through its steps and decides when a robot may move."""

import sys

from twin.backends.workcell import Attendant
from twin.eeg.stimuli import EVOKED
from twin.errors import TwinError
from twin.runs.runner import Runner


class Operator:
    """Goes straight through. Before a real robot is armed, it asks at the terminal."""

    in_person = False
    """Somebody is there to weigh what is known of a decoder, whatever the robot."""

    def __init__(self, consented: bool = False) -> None:
        self.consented = consented

    def greet(self, runner: Runner) -> Attendant | None:
        """Refuse before anything is written, or name whoever follows each step of the loop."""
        if runner.physical and not self.consented and not (sys.stdin and sys.stdin.isatty()):
            raise TwinError(
                "A real robot moves only after the operator confirms, and there is no terminal to "
                "ask at. In a script, pass --yes (in Python, yes=True)."
            )
        return None

    def conduct(self, runner: Runner) -> None:
        if runner.settings.stage == "uncued" and runner.settings.eeg.live:
            runner.warn(
                "Without the console nobody asks what the participant intended, so accuracy and "
                "success in uncued trials may mean nothing."
            )
        if runner.settings.paradigm in EVOKED and runner.eeg.live and not runner.eeg.synthetic:
            runner.warn(
                "Without the console twin shows no flicker or flashes, so the participant has "
                "nothing to choose by. Set console=true. If another device shows them, mind that "
                "they can trigger seizures in people with photosensitive epilepsy."
            )
        if runner.training.must_calibrate:
            runner.calibrate()
            if runner.physical:
                runner.tell(runner.review().words)
        runner.accept_decoder()
        if runner.physical:
            runner.check_ready()
            self._confirm_arming(runner)
        with runner.testing():
            runner.arm()
            while runner.trials_left:
                runner.run_trial()

    def practice_trials(self, calibrating: bool) -> int:
        """How many come before the block that is about to begin."""
        return 0

    def interlude(self, mid_trial: bool = False) -> None:
        """Before a trial, or a decision in a long one: time for instructions or a break."""

    def ask_intent(self, runner: Runner) -> str | None:
        """What a person meant in an uncued trial, where they can be asked."""
        return None

    def take_leave(self, runner: Runner) -> None:
        """The run's folder is complete."""

    def close(self) -> None: ...

    def _confirm_arming(self, runner: Runner) -> None:
        if self.consented:
            return
        robot = runner.settings.robot
        print(
            f"All checks passed. The {robot.name} at {robot.address} is about to move, slowly at "
            "first.\nClear its workspace and keep a hand on its stop switch. Type yes to arm it: ",
            end="",
            file=sys.stderr,
            flush=True,
        )
        if sys.stdin.readline().strip().lower() != "yes":
            raise KeyboardInterrupt("The operator did not arm the robot.")
