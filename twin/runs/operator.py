"""The person in charge, who decides when a real robot may move."""

import sys

from twin.errors import TwinError
from twin.settings.model import Settings


class Operator:
    """Asks at the terminal, unless consent was given beforehand."""

    def __init__(self, consented: bool = False) -> None:
        self._consented = consented

    def check_present(self) -> None:
        """Before calibration, so that nobody sits through it in vain."""
        if not self._consented and not (sys.stdin and sys.stdin.isatty()):
            raise TwinError(
                "A real robot moves only after the operator confirms, and there is no terminal to "
                "ask at. In a script, pass --yes (in Python, yes=True)."
            )

    def confirm_arming(self, settings: Settings) -> None:
        if self._consented:
            return
        print(
            f"All checks passed. The {settings.robot.name} at {settings.robot.address} will go "
            "home slowly, then start.\nClear its workspace and keep a hand on its stop switch. "
            "Type yes to arm it: ",
            end="",
            file=sys.stderr,
            flush=True,
        )
        if sys.stdin.readline().strip().lower() != "yes":
            raise KeyboardInterrupt("The operator did not arm the robot.")
