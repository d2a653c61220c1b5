"""A simulation-first digital twin for controlling robots with EEG.

Importing it registers the Gymnasium environments. Everything else is loaded on first use.
"""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import gymnasium

from twin import registry
from twin.errors import DeviceFault, SafetyStop, TwinError

if TYPE_CHECKING:
    from twin.backends.driver_check import check_driver
    from twin.control.arm_controller import ArmController
    from twin.control.controller import Belief, Controller
    from twin.control.driver import ArmDriver
    from twin.control.robot import ArmState
    from twin.control.skills import Skill
    from twin.decoding.interface import Decoder, Prediction
    from twin.launch import run_scenario
    from twin.runs.result import RunResult
    from twin.tasks.scenario import Scenario, SceneState, Target, Thing

__all__ = [
    "ArmController",
    "ArmDriver",
    "ArmState",
    "Belief",
    "Controller",
    "Decoder",
    "DeviceFault",
    "Prediction",
    "RunResult",
    "SafetyStop",
    "Scenario",
    "SceneState",
    "Skill",
    "Target",
    "Thing",
    "TwinError",
    "check_driver",
    "run_scenario",
]

_LATE = {
    "ArmController": "twin.control.arm_controller",
    "ArmDriver": "twin.control.driver",
    "ArmState": "twin.control.robot",
    "check_driver": "twin.backends.driver_check",
    "Skill": "twin.control.skills",
    "Belief": "twin.control.controller",
    "Controller": "twin.control.controller",
    "Decoder": "twin.decoding.interface",
    "Prediction": "twin.decoding.interface",
    "RunResult": "twin.runs.result",
    "Scenario": "twin.tasks.scenario",
    "SceneState": "twin.tasks.scenario",
    "Target": "twin.tasks.scenario",
    "Thing": "twin.tasks.scenario",
    "run_scenario": "twin.launch",
}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(f"module 'twin' has no attribute {name!r}")
    return registry.resolve(f"{_LATE[name]}:{name}")


for _name, _entry in registry.entries("scenario").items():
    gymnasium.register(_entry["gym_id"], "twin.environment:TwinEnv", kwargs={"scenario": _name})
gymnasium.register(
    "twin/Scenario-v0",
    "twin.environment:TwinEnv",
    kwargs={"scenario": str(Path(__file__).parent / "cli" / "scenario_template.py")},
)
