"""twin replay"""

from pathlib import Path
from typing import Any

from twin import registry
from twin.cli.arguments import Arguments
from twin.cli.run import run_and_show, with_backend
from twin.errors import TwinError
from twin.runs.folder import DECODER, SETTINGS
from twin.runs.stored import read_summary
from twin.settings.loading import load_settings


def main(arguments: Arguments) -> int:
    if not arguments.words:
        raise TwinError("Name the run's folder: twin replay runs/NAME")
    folder = Path(arguments.words[0]).expanduser()
    summary = read_summary(folder)
    given = with_backend(arguments, arguments.words[1:])
    own_file = registry.is_scenario_file(given.get("scenario", ""))
    named_again = given.pop("scenario") if own_file else ""
    # A replay never reaches for the run's devices, nor repeats its faults, unless told to.
    values: dict[str, Any] = {
        "scenario": folder / SETTINGS,
        "backend": "sim",
        "eeg": "run",
        "eeg.files": [str(folder)],
        "trials": len(summary["trials"]) or None,
        "gui": False,
        "video": False,
        "console": False,
        "faults": {"eeg_lost_at": None, "robot_lost_at": None},
    }
    another_decoder = any(key.partition(".")[0] == "decoder" for key in given)
    own_decoder = (folder / DECODER).is_dir() and not another_decoder
    if own_decoder or another_decoder:
        values |= {"decoder.load": str(folder) if own_decoder else None, "calibration.refresh": 0}
    return run_and_show(load_settings(values | given, named_again), consented=False)
