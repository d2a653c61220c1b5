"""From `scenario=FILE.py` to the parts that a built-in scenario names in its plugin.toml."""

import difflib
import inspect
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args, get_origin, get_type_hints

import numpy as np
from pydantic import Field, create_model

from twin.arrays import Floats, Image
from twin.control.arm_model import ArmModel
from twin.control.controller import Controller
from twin.control.robot import Camera
from twin.errors import TwinError, unknown_name
from twin.paradigms.settings import EvokedSettings, SteeringSettings
from twin.paradigms.trial import TimedTrial
from twin.settings.model import Settings, TaskSettings
from twin.sim.world import World
from twin.tasks import tabletop
from twin.tasks.menu_scoring import MenuTrial
from twin.tasks.menu_task import MenuTask
from twin.tasks.menus import Menus
from twin.tasks.own_code import CheckedScenario, are_names, blaming, menus_of, own_settings
from twin.tasks.own_files import only_subclass, run_file
from twin.tasks.scenario import Scenario
from twin.tasks.scenario_task import PARADIGMS, ScenarioTask
from twin.tasks.scene import Scene
from twin.tasks.steering_task import COLUMNS, CheckedSteering, SteeringTask, TargetTabletop
from twin.tasks.user_side import right_in_view, user_heading

if TYPE_CHECKING:
    from twin.control.table.sight import Sight, Spots

_ANY_CLASSES = ("left", "right")
_FIELDS = ("settings", "defaults", "task", "scene", "real_scene", "controller")
_SEEING = ("vision", "spots", "camera_check", "right_in_picture")
_API = [name for name in {*vars(Scenario), *Scenario.__annotations__} if name[0] != "_"]
_KINDS: dict[str, tuple[type[ScenarioTask], type[TaskSettings]]] = {
    **{name: (ScenarioTask, timing) for name, (_, timing) in PARADIGMS.items()},
    "menus": (MenuTask, EvokedSettings),
    "steering": (SteeringTask, SteeringSettings),
}
_STREAMING = ("continuous", "steering")


class Parts:
    """A built-in scenario that is written as a Scenario names these in its plugin.toml too."""

    def __init__(self, scenario: type[Scenario]) -> None:
        _check(scenario)
        self._scenario, self.controller = scenario, scenario.controller
        # The Gen3 takes about 30 s to fetch something from the side.
        patience = {} if scenario.paradigm in _STREAMING else {"task.time_limit": 90}
        rule = {"decision": "evidence"} if scenario.paradigm == "menus" else {}
        self.defaults = {"robot": "kinova_gen3", **patience, **rule, **scenario.defaults}
        attributes = {
            "scenario": scenario,
            "all_classes": tuple(getattr(scenario, "classes", ())),
            "averaged": tuple(scenario.metrics),
            "has_costs": scenario.paradigm not in _STREAMING,
        }
        base, timing = _KINDS[scenario.paradigm]
        self.task: Any = type(f"{scenario.__name__}Task", (base,), attributes)
        hints = get_type_hints(scenario, include_extras=True)
        # A description in the user's own annotation comes later, and stands.
        about = Field(description=f"One of {scenario.__name__}'s own.")
        own: dict[str, Any] = {
            name: (Annotated[bare, about, *more], default)
            for name, default in own_settings(scenario).items()
            for bare, *more in [_annotated(hints[name])]
        }
        task = create_model("TaskSettings", __base__=timing, **own)
        self.settings = create_model(
            "Settings", __base__=Settings, task=(task, Field(default_factory=task))
        )
        self.settings.model_rebuild()

    def scene(
        self, world: World, body: object, model: ArmModel, settings: Settings
    ) -> tabletop.Tabletop:
        if self._scenario.paradigm == "steering":
            return TargetTabletop(world, model, CheckedSteering(self._scenario, model, settings))
        things = CheckedScenario(self._scenario, model, settings).things
        return tabletop.Tabletop(world, model, things, user_heading(settings.scenario), settings)

    def real_scene(self, camera: Camera, model: ArmModel, settings: Settings) -> Scene:
        if not self.task.has_camera:
            return Scene()
        things = CheckedScenario(self._scenario, model, settings).things
        return tabletop.SeenTabletop(camera, model, things, settings)

    def vision(self, image: Image, model: ArmModel, settings: Settings) -> dict[str, Floats]:
        things = CheckedScenario(self._scenario, model, settings).things
        return tabletop.find(image, tabletop.sight_of(model, settings), things)

    def right_in_picture(self, image: Image, model: ArmModel, settings: Settings) -> Floats:
        """Menus are laid over the picture as it is, so there its own right counts."""
        if self._scenario.paradigm == "menus":
            return np.array([1.0, 0.0])
        return right_in_view(tabletop.view_of(image, tabletop.sight_of(model, settings)))

    def spots(self, image: Image, sight: "Sight", settings: Settings) -> "Spots":
        things = CheckedScenario(self._scenario, sight.model, settings).things
        return tabletop.spots(image, sight, things)

    def camera_check(self, image: Image, model: ArmModel, settings: Settings) -> str:
        if not self.task.has_camera:
            return ""
        things = CheckedScenario(self._scenario, model, settings).things
        return tabletop.describe(image, model, things, settings)

    def menus(self, settings: Settings) -> Menus:
        return menus_of(self._scenario, settings)


def _annotated(hint: object) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) is Annotated else (hint,)


def load(path: Path) -> dict[str, str]:
    """Run the file, unless this very text has been run, and give its entry for the registry."""
    module, digest = run_file(path, "scenario")
    if not hasattr(module, "_parts"):
        hint = " `twin new scenario FILE.py` writes one."
        scenario = only_subclass(module, Scenario, "scenario", hint)
        with blaming(str(path)):
            vars(module)["_parts"] = Parts(scenario)
    name, task = module.__name__, module._parts.task
    choosing = {
        "paradigm": "ssvep",
        "paradigms": "ssvep p300 imagery",
        "camera_on_screen": "yes",
        "menus": f"{name}:_parts.menus",
    }
    return {
        **{field: f"{name}:_parts.{field}" for field in (*_FIELDS, *_SEEING)},
        "digest": digest,
        "paradigm": "imagery",
        "needs": task.scenario.needs,
        "rule": "continuous" if task.scenario.paradigm in _STREAMING else "",
        "metrics": " ".join(task.metrics([], _ANY_CLASSES)),
        **(choosing if task.scenario.paradigm == "menus" else {}),
    }


def _check(scenario: type[Scenario]) -> None:
    name, own = scenario.__name__, own_settings(scenario)
    members = [key for key in _API if key != "target" or scenario.paradigm == "steering"]
    for key in vars(scenario).keys() - {*_API, *own}:
        near = difflib.get_close_matches(key, members, n=1, cutoff=0.85)
        if near and key[0] != "_" and near[0] not in vars(scenario):
            raise TwinError(f"{name} has `{key}`. Did you mean `{near[0]}`? If not, rename it.")
    has_menus = scenario.paradigm == "menus"
    needed = ("controller",) if has_menus else ("classes", "controller")
    lacking = [key for key in needed if not hasattr(scenario, key)]
    if lacking := lacking + sorted(scenario.__abstractmethods__):
        raise TwinError(f"{name} lacks `{lacking[0]}`, which every scenario must define.")
    if not has_menus and (not are_names(scenario.classes) or len(scenario.classes) < 2):
        raise TwinError(f'{name}.classes must be two or more names, such as ("left", "right").')
    for key, known in (("paradigm", _KINDS), ("needs", ("arm", "arm gripper"))):
        if (value := str(getattr(scenario, key))) not in known:
            raise unknown_name(f"value for {name}.{key}:", value, known)
    controller = scenario.controller
    if not (isinstance(controller, type) and issubclass(controller, Controller)):
        raise TwinError(f"{name}.controller must be a subclass of twin.Controller, not called.")
    if inspect.isabstract(controller):
        raise TwinError(f"{controller.__name__} lacks `{min(controller.__abstractmethods__)}`.")
    if not isinstance(scenario.defaults, Mapping) or not are_names(list(scenario.defaults)):
        raise TwinError(f'{name}.defaults must be a dict of settings, such as {{"task.cue": 5}}.')
    if taken := own.keys() & _KINDS[scenario.paradigm][1].model_fields.keys():
        raise TwinError(f"task.{min(taken)} is a setting already. Set it in {name}.defaults.")
    _check_metrics(scenario)


def _check_metrics(scenario: type[Scenario]) -> None:
    name = scenario.__name__
    if not are_names(scenario.metrics):
        raise TwinError(f'{name}.metrics must name methods, each once, such as ("error_mm",).')
    row = MenuTrial if scenario.paradigm == "menus" else TimedTrial
    taken = {"index", "note", "decisions", "n_decisions", *_API, *row.__annotations__}
    taken |= set(COLUMNS if scenario.paradigm == "steering" else ())
    for metric in scenario.metrics:
        if metric in taken or metric in _KINDS[scenario.paradigm][0].metrics([], _ANY_CLASSES):
            raise TwinError(f"{metric!r} is one of twin's own names. Rename that metric.")
        if not callable(getattr(scenario, metric, None)):
            raise TwinError(f"{name}.metrics names {metric!r}. Add {metric}(self, intent, state).")
