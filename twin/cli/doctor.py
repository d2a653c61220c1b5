"""twin doctor: checks the install and the devices that the settings name. Nothing is armed."""

import importlib.metadata
import platform
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial

import numpy as np

from twin import registry, system
from twin.cli.arguments import Arguments
from twin.cli.run import with_backend
from twin.errors import TwinError
from twin.settings.loading import load_settings
from twin.settings.model import Settings

_LIBRARIES = (
    "bci-twin",
    "numpy",
    "scipy",
    "mne",
    "pyriemann",
    "scikit-learn",
    "gymnasium",
    "pybullet",
    "opencv-python-headless",
    "pylsl",
    "pyxdf",
)
_LISTENING_SECONDS = 1.5


def main(arguments: Arguments) -> int:
    given = with_backend(arguments, arguments.words)
    if "robot.address" in given and not {"robot", "scenario"} & set(given):
        raise TwinError("Say which robot is at robot.address, with robot=NAME or scenario=NAME.")
    settings = load_settings(given)
    real = settings.backend == "real"
    checks: list[tuple[str, Callable[[], str]]] = [("install", _install), ("physics", _physics)]
    skipped = {}
    if settings.eeg.name != "synthetic" or settings.eeg.stream:
        checks.append(("eeg", partial(_eeg, settings)))
    else:
        skipped["eeg"] = "give eeg=lsl, or eeg=brainflow with eeg.board and eeg.port"
    wants_camera = (
        bool(settings.scenario) and registry.load("scenario", settings.scenario, "task").has_camera
    )
    if settings.camera.address or (real and wants_camera):
        checks.append(("camera", partial(_camera, settings)))
    else:
        skipped["camera"] = "give camera.address"
    if wants_camera and "vision" in registry.entry("scenario", settings.scenario):
        if settings.table.name:
            checks.append(("table", partial(_table, settings)))
        else:
            skipped["table"] = "give table=FILE from `twin touch-off`"
    if settings.robot.address or (real and settings.robot.name):
        checks.append(("robot", partial(_robot, settings)))
    else:
        skipped["robot"] = "give robot=NAME and robot.address"

    failed = False
    for name, check in checks:
        try:
            print(f"ok       {name:<8} {check()}", flush=True)
        except TwinError as error:
            print(f"FAILED   {name:<8} {error}", flush=True)
            failed = True
    for name, how in skipped.items():
        print(f"skipped  {name:<8} To check it, {how}.")
    return TwinError.exit_status if failed else 0


def _install() -> str:
    try:
        versions = [f"{name} {importlib.metadata.version(name)}" for name in _LIBRARIES]
    except importlib.metadata.PackageNotFoundError as error:
        raise TwinError(
            f"{error.name} is not installed. In your clone, run: pip install ."
        ) from None
    return f"Python {platform.python_version()} on {platform.system()}; {', '.join(versions)}"


def _physics() -> str:
    from twin.sim.camera import View, render_whole
    from twin.sim.world import World

    with closing(World()) as world:
        box = world.add_box((0.1, 0.1, 0.1), (0, 0, 0), (1, 0, 0), mass=1)
        world.step()
        picture = render_whole(world, View((1, 0, 0), (0, 0, 0), size=(64, 48)))
        fell = world.bullet.getBasePositionAndOrientation(box)[0][2] < 0
    if not fell or picture[24, 32, 1] > 0:
        raise TwinError("PyBullet does not step or draw as it should. Install it again.")
    return "PyBullet steps and draws."


def _eeg(settings: Settings) -> str:
    from twin.control.eeg_watchdog import flat_and_saturated
    from twin.eeg.source import Activity

    classes: tuple[str, ...] = ("left", "right", "rest", "feet")
    if settings.scenario:
        classes = registry.load("scenario", settings.scenario, "task").classes(settings)
    name = "lsl" if settings.eeg.name == "synthetic" else settings.eeg.name
    with closing(registry.load("eeg", name)(settings, classes)) as source:
        source.reset(np.random.SeedSequence(0))
        found = (
            f"{len(source.channels)} channels at {source.sfreq:g} Hz: {' '.join(source.channels)}."
        )
        if not source.live:
            return found
        chunks, end = [], system.now() + _LISTENING_SECONDS
        while system.now() < end:
            time.sleep(0.05)
            chunks.append(source.read(0, Activity()))
    samples = np.hstack([chunk.samples for chunk in chunks])
    if samples.shape[1] < source.sfreq / 2 or chunks[-1].age > settings.safety.eeg_timeout:
        raise TwinError(f"{found} Samples come late or not at all. Start the acquisition.")
    flat, saturated = flat_and_saturated(samples[:, -round(source.sfreq / 2) :])
    for kind, which in (("Flat", flat), ("Saturated", saturated)):
        if which.any():
            found += f" {kind}: {' '.join(np.array(source.channels)[which])}."
    if (flat | saturated).mean() > settings.safety.max_bad_channels:
        raise TwinError(f"{found} Check the cap, the reference and the ground.")
    return found


def _camera(settings: Settings) -> str:
    from twin.backends.devices import open_camera
    from twin.backends.rig import build_model

    with closing(open_camera(settings.camera.address)) as camera:
        time.sleep(_LISTENING_SECONDS)
        camera.check()
        found = "Frames arrive."
        entry = registry.entry("scenario", settings.scenario) if settings.scenario else {}
        if "camera_check" in entry:
            check = registry.resolve(entry["camera_check"])
            found += f" {check(camera.frame(), build_model(settings), settings)}"
    return found.strip()


def _table(settings: Settings) -> str:
    from twin.backends.rig import build_model
    from twin.control.arm_model import ArmModel
    from twin.control.table import sheet
    from twin.control.table.stored import check_table, table_of

    check_table(settings.model_copy(update={"backend": "real"}))
    done, model = table_of(settings).touch_off, build_model(settings)
    if not (done and isinstance(model, ArmModel)):
        raise TwinError(f"{settings.table.name} holds no touch-off. Run `twin touch-off`.")
    return f"Touched off on {done.date}. {sheet.describe(done.placement(), model)}"


def _robot(settings: Settings) -> str:
    from twin.backends.devices import open_robot
    from twin.backends.rig import build_model, planned_surroundings

    model = build_model(settings)
    with closing(open_robot(model, settings)) as robot:
        kind = registry.load("robot", settings.robot.name, "supervisor")
        supervisor = kind(robot, model, settings.safety)
        supervisor.surroundings = planned_surroundings(model, settings)
        supervisor.take_over()
        joints = " ".join(f"{angle:.2f}" for angle in supervisor.observe()["joints"])
    return f"The {settings.robot.name} answers and could be armed. Its joints are at {joints} rad."
