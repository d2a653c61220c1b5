"""twin touch-off"""

import queue
import sys
import threading
import time
from contextlib import closing, suppress

from twin import system
from twin.arrays import Floats
from twin.backends.parts import open_rig
from twin.backends.rig import Rig, build_model
from twin.backends.touch_off import HELP, Person, SimulatedPerson, TouchOff
from twin.cli.arguments import Arguments
from twin.cli.table import file_to_update, steady_frame, table_settings, with_table
from twin.control.arm_model import ArmModel
from twin.control.table import sheet, stored
from twin.control.table.markers import find_markers
from twin.errors import TwinError
from twin.settings.model import Settings


class _AtTheTerminal(Person):
    """A thread reads the lines, because the robot needs a command in every step."""

    on_wall_clock = True

    def __init__(self) -> None:
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        threading.Thread(target=self._read, name="terminal", daemon=True).start()

    def _read(self) -> None:
        with suppress(OSError, ValueError):
            for line in iter(sys.stdin.readline, ""):
                self._lines.put(line)
        self._lines.put("q")

    def answer(self, cross: str, tip: Floats) -> str | None:
        return None if self._lines.empty() else self._lines.get()


def main(arguments: Arguments) -> int:
    settings = table_settings(arguments)
    path, earlier = file_to_update(settings)
    markers = settings.table.markers or earlier.markers or "aruco"
    settings = with_table(settings, None, markers)
    model = build_model(settings)
    assert isinstance(model, ArmModel)
    looks = markers == "aruco" and bool(settings.backend != "real" or settings.camera.address)
    with system.termination_as_interrupt(), closing(open_rig(model, settings, looks)) as rig:
        touch_off = TouchOff(rig, model, settings, _say)
        if rig.physical and "--yes" not in arguments.flags:
            _confirm(settings)
        if rig.physical or "--by-hand" in arguments.flags:
            _say(HELP)
            touched = touch_off.run(_AtTheTerminal())
        else:
            _say("A simulated person steers. To do it yourself, add --by-hand gui=true.")
            touched = touch_off.run(SimulatedPerson(model, settings))
        seen = _markers_seen(rig) if looks else {}
    done = stored.TouchOff(
        robot=stored.robot_name(settings),
        backend=settings.backend,
        date=time.strftime("%Y-%m-%d %H:%M"),
        touched=touched.round(5).tolist(),
        markers_seen=seen,
    )
    placement = done.placement()
    stored.write_table(path, earlier.model_copy(update={"markers": markers, "touch_off": done}))
    print(sheet.describe(placement, model))
    print(f"The crosses agree within {1000 * sheet.disagreements(touched[:, :2]).max():.1f} mm.")
    print(f"Wrote {path}. Give it to each run as table={path}")
    return 0


def _markers_seen(rig: Rig) -> dict[int, list[list[float]]]:
    """With the table bare and the arm at home. No trouble here may cost the touch-off."""
    found = {}
    with suppress(TwinError):
        found = (
            find_markers(steady_frame(rig.camera, float(rig.on_wall_clock))) if rig.camera else {}
        )
    if hidden := [str(n) for n in range(len(sheet.ARUCO_MARKERS)) if n not in found]:
        _say(f"Warning: the camera does not see marker {', '.join(hidden)}. See `twin doctor`.")
    return {number: found[number].round(2).tolist() for number in sorted(found)}


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _confirm(settings: Settings) -> None:
    if not (sys.stdin and sys.stdin.isatty()):
        raise TwinError(
            "A real robot moves only after the operator confirms, and there is no terminal to "
            "ask at. In a script, pass --yes."
        )
    _say(
        f"The {settings.robot.name} at {settings.robot.address} is about to go home, close its "
        "fingers and visit the sheet's four crosses, slowly.\nTake everything off the sheet, keep "
        "your hands clear of the arm and one on its stop switch. Type yes to arm it:"
    )
    if sys.stdin.readline().strip().lower() != "yes":
        raise KeyboardInterrupt
