"""The one place that asks which backend it is."""

from twin import registry
from twin.backends.rig import Rig, SimRig
from twin.control.model import RobotModel
from twin.eeg.source import EEGSource
from twin.errors import TwinError, unknown_name
from twin.settings.model import Settings


def open_rig(model: RobotModel, settings: Settings, has_camera: bool) -> Rig:
    if settings.backend == "sim":
        return SimRig(model, settings, has_camera)
    from twin.backends.devices import EmulatedRig, RealRig

    if settings.backend == "emulated":
        return EmulatedRig(model, settings, has_camera)
    if settings.gui or settings.faults != type(settings.faults)():
        raise TwinError("gui and faults.* work on the sim and emulated backends only.")
    return RealRig(model, settings, has_camera)


def open_eeg(settings: Settings, classes: tuple[str, ...]) -> EEGSource:
    if commands := settings.task.mapping.values():
        if unknown := [name for name in commands if name not in classes]:
            raise unknown_name("command in task.mapping:", unknown[0], classes)
        classes = tuple(name for name in classes if name in commands)
    if settings.backend == "emulated" and settings.eeg.name == "synthetic":
        from twin.backends.streamed_subject import StreamedSubject

        return StreamedSubject(settings, classes)
    return registry.load("eeg", settings.eeg.name)(settings, classes)
