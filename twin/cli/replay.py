"""twin replay"""

import logging
from pathlib import Path
from typing import Any

from twin import registry
from twin.cli.arguments import Arguments
from twin.cli.run import run_and_show, with_backend
from twin.errors import TwinError
from twin.runs.folder import DECODER, INTRINSICS, RECORDING, SETTINGS, TABLE
from twin.runs.summary import DamagedSummary, read_settings, read_summary
from twin.settings.loading import load_settings, must_be_named

_log = logging.getLogger(__name__)


def main(arguments: Arguments) -> int:
    if not arguments.words:
        raise TwinError("Name the run's folder: twin replay runs/NAME")
    folder = Path(arguments.words[0]).expanduser()
    trials, stored = _trials_of(folder), read_settings(folder)
    given = with_backend(arguments, arguments.words[1:])
    own_file = registry.is_scenario_file(given.get("scenario", ""))
    named_again = given.pop("scenario") if own_file else ""
    # A replay never reaches for the run's devices, nor repeats its faults, unless told to.
    values: dict[str, Any] = {
        "scenario": folder / SETTINGS,
        "backend": "sim",
        "eeg": "run",
        "eeg.files": [str(folder)],
        "trials": trials,
        "gui": False,
        "video": False,
        "console": False,
        "faults": {"eeg_lost_at": None, "robot_lost_at": None},
    }
    # A real table's files say nothing of the simulated table that stands in for it.
    applies = stored.get("backend") != "real" or given.get("backend") == "real"
    for key, name in (("table", TABLE), ("camera.intrinsics", INTRINSICS)):
        values[key] = str(folder / name) if applies and (folder / name).exists() else None
    another_decoder = any(key.partition(".")[0] == "decoder" for key in given)
    own_decoder = (folder / DECODER).is_dir() and not another_decoder
    if own_decoder or another_decoder:
        values |= {"decoder.load": str(folder) if own_decoder else None, "calibration.refresh": 0}
    # The decisions do not need the run's own controller. A regression test does.
    controller = str(stored.get("controller", {}).get("name"))
    expects = any(stored.get("expect", {}).values()) or any(k.startswith("expect") for k in given)
    named = {"controller", "controller.name", "scenario"} & given.keys()
    if stands_in := must_be_named("controller", controller) and not (named or expects):
        values["controller"] = "default"
    if given.get("backend", "sim") == "sim":
        values["robot.driver"] = None
    settings = load_settings(values | given, named_again)
    if stands_in:
        _log.warning(
            "A stored run never makes twin import code, so the scenario's controller moves the "
            "robot, and success may differ. If you trust the run's own, add controller=%s",
            controller,
        )
    return run_and_show(settings, given, consented=False)


def _trials_of(folder: Path) -> int | None:
    try:
        return len(read_summary(folder)["trials"]) or None
    except DamagedSummary:
        if (folder / RECORDING).is_file():
            return None  # All that it holds. Opening it tells of the damage.
        raise
