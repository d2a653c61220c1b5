"""Goal selection and process control, tried by one subject with one decoder on the same targets."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from scenarios.pick_place import table
from twin.control.arm_model import ArmModel
from twin.control.controller import Observation
from twin.environment import Info
from twin.launch import run_to_the_end
from twin.runs.watchers import RunView, Watcher
from twin.settings.loading import load_settings
from twin.timing import Phase

MODES = {"goal_selection": "pick_place", "process_control": "process_control"}
HOVER = 0.03
"""Process control ends so many metres above the target's centre."""
_ONLY_PROCESS_CONTROL = ("analysis.", "task.commands", "task.random_cues", "task.targets")


@dataclass(frozen=True)
class Attempt:
    """One go at one target."""

    target: tuple[float, float, float]
    success: bool
    commands: int
    stimuli: int
    seconds: float
    fatigue: float | None
    """The virtual subject's, as the attempt ends. Nobody knows a recorded person's."""


class _Attempts(Watcher):
    """Measures both modes alike. A goal-selection trial that asks for rest has no target."""

    def __init__(self, wanted: int) -> None:
        self.made: list[Attempt] = []
        self._wanted = wanted
        self._stimuli, self._phase = 0, Phase.PAUSE

    def observed(self, run: RunView, observation: Observation, info: Info) -> None:
        before, self._phase = self._phase, Phase(int(observation["phase"]))
        self._stimuli += self._phase == Phase.CUE != before
        if "trial" not in info:
            return
        trial, scene = info["trial"], info["scene"]
        stimuli, self._stimuli = self._stimuli, 0
        if "target" in scene:
            x, y, z = scene["target"].tolist()
        elif trial["intended"] != "rest":
            x, y = table.target_on(trial["intended"], scene).tolist()
            assert isinstance(run.model, ArmModel)
            z = run.model.table_height + HOVER
        else:
            return
        seconds, fatigue = (
            round(float(observation["time"][0]), 3),
            run.eeg.describe().get("fatigue"),
        )
        commands = cast(int, trial.get("commands", 1))
        self.made.append(Attempt((x, y, z), trial["success"], commands, stimuli, seconds, fatigue))
        run.cut_short = len(self.made) == self._wanted


def compare(given: Mapping[str, Any], targets: int, scratch: Path) -> dict[str, list[Attempt]]:
    """Each mode's attempts. Both start rested, from a calibration that was made beforehand."""
    own = {"stage": "uncued", "task.random_cues": 0, **given, "report": False}
    shared = {key: own[key] for key in own if not key.startswith(_ONLY_PROCESS_CONTROL)}
    settings = load_settings(shared | {"scenario": "pick_place"})
    # With the calibration's seed, the test would meet the calibration's noise again.
    test: dict[str, Any] = {"seed": settings.seed + 1}
    if settings.decoder.name != "oracle" and not settings.decoder.load:
        _run("pick_place", shared | {"trials": 1}, scratch / "calibration")
        test["decoder.load"] = scratch / "calibration"
    chosen, stepped = _Attempts(targets), _Attempts(targets)
    # One trial in three asks for rest.
    _run("pick_place", shared | test | {"trials": 2 * targets}, scratch / "goals", [chosen])
    test |= {"trials": targets, "task.targets": [each.target for each in chosen.made]}
    _run("process_control", own | test, scratch / "steps", [stepped])
    return dict(zip(MODES, (chosen.made, stepped.made), strict=True))


def _run(scenario: str, given: dict[str, Any], out: Path, watchers: Sequence[Watcher] = ()) -> None:
    run_to_the_end(load_settings(given | {"scenario": scenario, "out": out}), watchers)
