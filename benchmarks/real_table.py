"""The oracle's disks on a troubled table: touched off, not, and with the released vision.

Run `python -m benchmarks.real_table [ROW...]`. Vision's thresholds were chosen on seeds from 100.
"""

import importlib.util
import io
import logging
import math
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout
from pathlib import Path
from types import ModuleType
from unittest.mock import patch

import numpy as np

import twin
from benchmarks import released
from scenarios.pick_place import vision
from twin.cli.main import main as command

TROUBLES = {
    "camera.shadows": 0.5,
    "camera.cast": "1,0.88,0.68",
    "camera.distortion": -0.2,
    "camera.blur": 1.2,
    "camera.noise": 5,
    "camera.light": 0.85,
    "camera.shift": "0.03,-0.04,0.02",
    "table.clutter": 14,
}
_MOVES_ONLY = {
    "decoder": "oracle",
    "task.mapping": "left:left,right:right",
    **{"task.baseline": 0, "task.pause": "0,0", "task.cross": 0, "task.cue": 0.5},
    **{"eeg.montage": "unicorn8", "report": False},
}
_SEEDS, _TRIALS, _SHIFT, _TURN = range(10), 10, 0.015, 3
# The markers, whether the sheet is displaced, whether it is touched off, and whose vision it is.
ROWS = {
    "touched": ("aruco", True, True, "now"),
    "untouched": ("aruco", True, False, "now"),
    "colours": ("colours", True, True, "now"),
    "released": ("colours", True, False, "released"),
    "released-in-place": ("colours", False, False, "released"),
}


def _released_module(name: str) -> ModuleType:
    path = released.tree() / "scenarios" / "pick_place" / f"{name}.py"
    spec = importlib.util.spec_from_file_location(f"released_{name}", path)
    assert spec and spec.loader
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@contextmanager
def _released_vision() -> Iterator[None]:
    old = _released_module("vision")
    old.table = _released_module("table")
    with (
        patch.object(vision, "locate", lambda image, sight: old.locate(image, sight.model)),
        patch.object(vision, "annotate", old.annotate),
        patch.object(vision, "right_in_picture", lambda *_: (-1, 0)),
    ):
        yield


def _trials(seed: int, markers: str, displaced: bool, touched: bool) -> list[dict]:
    """Each seed shifts the sheet another way, and has a touch-off of its own."""
    way = math.tau * seed / len(_SEEDS)
    given = {**TROUBLES, "table.markers": markers, "seed": seed}
    if displaced:
        given["table.shift"] = f"{_SHIFT * math.cos(way)},{_SHIFT * math.sin(way)}"
        given["table.turn"] = _TURN * (-1) ** seed
    with tempfile.TemporaryDirectory() as folder:
        if touched:
            given["table"] = str(Path(folder, "table.yaml"))
            with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
                if command(["touch-off", *(f"{key}={value}" for key, value in given.items())]):
                    return [{"success": False, "note": "refused"}] * _TRIALS
        given |= {"trials": _TRIALS, "out": Path(folder, "run")}
        return list(twin.run_scenario("pick_place", **given, **_MOVES_ONLY).trials)


def main() -> None:
    logging.disable(logging.WARNING)
    for name in sys.argv[1:] or ROWS:
        *table, whose = ROWS[name]
        with _released_vision() if whose == "released" else nullcontext():
            trials = [trial for seed in _SEEDS for trial in _trials(seed, *table)]
        errors = [trial["placement_error_mm"] for trial in trials if trial["success"]]
        print(
            f"{name}: {len(errors)} of {len(trials)} placed"
            + (f", {np.mean(errors):.1f} mm from the centre" if errors else "")
            + f"; in {sum('note' in trial for trial in trials)} the arm did not set out",
            flush=True,
        )


if __name__ == "__main__":
    main()
