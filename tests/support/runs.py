"""Short runs, and looking at what they leave."""

import json
import subprocess
import sys
from contextlib import closing

from twin.environment import TwinEnv
from twin.settings.loading import load_settings

HURRIED = {"task.baseline": 0, "task.pause": "0,0", "task.cross": 0.1, "task.cue": 0.5}
SMALL = {"eeg.montage": "unicorn8", "calibration.trials": 12, "task.baseline": 1, "report": False}


def settings_for(scenario="pick_place", **overrides):
    return load_settings({"scenario": scenario, **overrides})


def open_env(scenario="pick_place", **overrides):
    return closing(TwinEnv(settings_for(scenario, **overrides)))


def words(settings):
    return [f"{key}={value}" for key, value in settings.items()]


def twin_process(*arguments, **options):
    command = [sys.executable, "-m", "twin", *map(str, arguments)]
    pipe = subprocess.PIPE
    return subprocess.Popen(
        command, stdout=pipe, stderr=pipe, stdin=subprocess.DEVNULL, text=True, **options
    )


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())


def decisions(result):
    return [(trial["intended"], trial["decoded"]) for trial in result.trials]
