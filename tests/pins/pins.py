"""Short seed-0 runs of every scenario, whose trials are pinned in the JSON files beside this one.

After a change that is meant to alter results, rewrite the pins whose names hold a given word:

    python -m tests.pins.pins handover center_out-paper
    python -m tests.pins.pins all
"""

import json
import math
import sys
import tempfile
from pathlib import Path

import twin
from twin.runs.stored import StoredRun

HERE = Path(__file__).parent
CUED = {"task.baseline": 1, "task.pause": "0.5,1", "task.cross": 1}
EVIDENCE = {"decision": "evidence", "decision.confidence": 0.8, "decision.max_tries": 3}

# Decoders and rules are named, so that a new default does not move a pin.
DEFAULT = {
    "pick_place": {
        **CUED,
        "decoder": "riemann",
        "eeg.montage": "unicorn8",
        "calibration.trials": 30,
    },
    "process_control": {
        **CUED,
        "decoder": "riemann",
        "eeg.montage": "unicorn8",
        "trials": 1,
        "task.commands": 6,
        "calibration.trials": 30,
    },
    "handover": {**CUED, "decoder": "riemann", "eeg.sfreq": 128},
    "teleop": {
        "decoder": "riemann",
        "task.baseline": 1,
        "task.pause": 1,
        "task.cue": 4,
        "calibration.trials": 40,
        "trials": 4,
    },
    "center_out": {
        "decoder": "slow_reach",
        "eeg.sfreq": 64,
        "eeg.montage": "standard32",
        "calibration.trials": 28,
    },
    "anticipation": {
        **CUED,
        "decoder": "readiness",
        "decoder.ica": False,
        "eeg.sfreq": 128,
        "calibration.trials": 18,
    },
}
PAPER = {
    "pick_place": {**CUED, "decoder": "band_power", "eeg.sfreq": 250, "task.robot_time": 0},
    "process_control": {
        **CUED,
        "decoder": "band_power",
        "eeg.sfreq": 250,
        "trials": 1,
        "task.random_cues": 5,
    },
    "handover": {
        "task.baseline": 1,
        "decoder": "tangent_svm",
        "decision.threshold": 0.5,
        "eeg.sfreq": 160,
        "calibration.trials": 30,
    },
    "teleop": {
        "decoder": "atcnet",
        "decoder.window": 2,
        "decoder.epochs": 12,
        "task.baseline": 2,
        "task.cue": 3,
        "calibration.trials": 18,
        "trials": 4,
    },
    "center_out": {
        "decoder": "slow_cva",
        "controller.optimiser": "gauss_newton",
        "eeg.sfreq": 64,
        "eeg.montage": "standard32",
        "calibration.trials": 28,
    },
    "anticipation": {
        **CUED,
        "decoder": "mlp",
        "decoder.ica": False,
        "decoder.rate": 50,
        "decoder.epochs": 3,
        "eeg.sfreq": 128,
        "task.blocks": False,
        "task.trial_time": 0,
        "calibration.trials": 18,
    },
}
_ALL = {"seed": 0, "subject": "good", "trials": 3, "calibration.trials": 12, "decision": "vote"}
PINS = {
    f"{scenario}-{variant}": {"scenario": scenario, **_ALL, **settings, **more}
    for variant, table, more in (
        ("default", DEFAULT, {}),
        ("paper", PAPER, {"preset": "paper"}),
        ("evidence", DEFAULT, EVIDENCE),
    )
    for scenario, settings in table.items()
}
PINS["select-default"] = {"scenario": "select", "seed": 0, "decoder": "flicker", "trials": 2}
PINS["pursuit-default"] = {
    "scenario": "pursuit",
    **_ALL,
    "decoder": "riemann",
    "eeg.montage": "unicorn8",
    "task.cue": 3,
    "task.duration": 6,
    "trials": 2,
}
NEEDS_TORCH = ("teleop-paper", "anticipation-paper")


def measure(name, folder):
    result = twin.run_scenario(**PINS[name], out=folder, report=False)
    run = StoredRun(result.folder)
    probabilities = run.series("probabilities").values
    return {
        "status": result.status,
        "cues": [f"{entry['label']} at {entry['sample']}" for entry in run.entries("labelled")],
        "eeg_rms": float((run.eeg.data.astype(float) ** 2).mean() ** 0.5),
        "predictions": float(len(probabilities)),
        "mean_probabilities": probabilities.mean(axis=0).tolist(),
        "first_decisions": [entry["choice"] for entry in run.entries("decision")[:20]],
        "trials": result.trials,
        "metrics": result.metrics,
    }


def differences(pinned, found, where=""):
    """Words and counts must be equal, and measurements within 1%. New keys are allowed."""
    if isinstance(pinned, dict) and isinstance(found, dict):
        for key, value in pinned.items():
            yield from differences(value, found.get(key, "absent"), f"{where}.{key}")
    elif isinstance(pinned, list) and isinstance(found, list) and len(pinned) == len(found):
        for index, pair in enumerate(zip(pinned, found, strict=True)):
            yield from differences(*pair, f"{where}[{index}]")
    elif isinstance(pinned, float) and isinstance(found, float | int):
        if not math.isclose(pinned, found, rel_tol=0.01, abs_tol=_slack(where)):
            yield f"{where}: pinned {pinned:.5g}, found {found:.5g}"
    elif pinned != found:
        yield f"{where}: pinned {pinned}, found {found}"


def _slack(key):
    """Contacts magnify the last digits, in which processors differ, to a step or a few mm."""
    name = key.rpartition(".")[2].partition("[")[0]
    by_unit = {"_mm": 1, "_cm": 0.1, "_m": 0.02, "_ms": 30, "_s": 0.06, "seconds": 0.06}
    return next((slack for unit, slack in by_unit.items() if name.endswith(unit)), 0.002)


def compare(name, folder):
    found = json.loads(json.dumps(measure(name, folder)))
    path = HERE / f"{name}.json"
    return found, list(differences(json.loads(path.read_text()) if path.exists() else None, found))


def rewrite(words):
    names = [name for name in PINS if any(word == "all" or word in name for word in words)]
    if not names:
        sys.exit(f"Name pins to rewrite, or all. They are {', '.join(PINS)}.")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            found, changes = compare(name, Path(folder) / "run")
        print(name, "changed:" if changes else "holds", *(c[:150] for c in changes), sep="\n  ")
        if changes:
            (HERE / f"{name}.json").write_text(json.dumps(found, indent=1) + "\n")


if __name__ == "__main__":
    rewrite(sys.argv[1:])
