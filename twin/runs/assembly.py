"""Builds a run's controller and decoder from its settings, refusing what does not fit."""

from collections.abc import Iterator
from pathlib import Path

from twin import registry
from twin.control.controller import Controller
from twin.decoding.factory import build_decoder, build_rule, check_suits
from twin.decoding.interface import Decoder
from twin.decoding.online import Interpreter
from twin.decoding.storage import load_decoder
from twin.eeg.montage import channel_key, match_channels
from twin.eeg.recording import Recording
from twin.eeg.stimuli import EVOKED
from twin.environment import TwinEnv
from twin.errors import TwinError
from twin.runs.folder import DECODER, SETTINGS
from twin.runs.own_controller import CheckedController
from twin.runs.replay import stage_recording
from twin.runs.stored import StoredRun
from twin.runs.summary import read_settings
from twin.settings.model import Settings

_EARLIER_DAYS = 4
_BUILT_IN = ("twin.", "scenarios.")


def build_controller(env: TwinEnv) -> Controller:
    name = env.settings.controller.name
    if name == "default":
        if env.settings.task.hide_intent:
            raise TwinError(
                "task.hide_intent is for a policy of your own: twin's controllers need all that "
                "is observed. Leave it out, or give controller=my_module:Name."
            )
        name = registry.entry("scenario", env.settings.scenario)["controller"]
    kind = registry.resolve(name)
    if not (isinstance(kind, type) and issubclass(kind, Controller)):
        raise TwinError(f"controller={name} is not a subclass of twin.Controller.")
    if env.settings.controller.name == "default" and kind.__module__.startswith(_BUILT_IN):
        return kind(env.model, env.settings)
    return CheckedController(kind, env.model, env.settings)


def build_interpreter(env: TwinEnv, decoder: Decoder) -> Interpreter:
    rule = build_rule(env.settings.decision, decoder)
    return Interpreter(decoder, rule, env.eeg.channels, env.eeg.sfreq)


def mental_tasks(env: TwinEnv) -> tuple[str, ...]:
    """The decoder's classes: what the user does for each of the environment's commands."""
    return tuple(map(env.settings.task.mental_task, env.classes))


def as_performed(env: TwinEnv, calibration: Recording) -> Recording:
    """Labelled with mental tasks, where the environment labels with commands."""
    return calibration.renamed(dict(zip(env.classes, mental_tasks(env), strict=True)))


def needs_calibration(settings: Settings) -> bool:
    trials = settings.calibration.refresh if settings.decoder.load else settings.calibration.trials
    return trials > 0 and settings.decoder.name != "oracle"


def open_decoder(env: TwinEnv) -> tuple[Decoder, bool]:
    """A new decoder or the one that `decoder.load` names, and whether synthetic EEG trained it."""
    chosen, eeg = env.settings.decoder, env.eeg
    if not chosen.load:
        check_suits(chosen.name, env.settings.scenario, env.settings.paradigm, mental_tasks(env))
        decoder = build_decoder(chosen)
        if not needs_calibration(env.settings):
            decoder.start(mental_tasks(env), eeg.channels, eeg.sfreq, eeg.recordings)
        return decoder, False
    decoder, synthetic = load_decoder(chosen.load, chosen.name)
    if decoder.weighs_against_rest or env.settings.paradigm in EVOKED:
        check_suits(decoder.settings.name, env.settings.scenario, env.settings.paradigm)
    match_channels(decoder.channels, env.eeg.channels)
    marked = {channel_key(name) for each in env.eeg.recordings for name in each.bads}
    needed = [name for name in decoder.channels if channel_key(name) in marked]
    if needed and not decoder.checks_channels:
        raise TwinError(
            f"The decoder in {chosen.load} needs {', '.join(needed)}, which the recordings mark as "
            "bad. Calibrate a new one; decoder=pooled can do without a channel."
        )
    tasks = mental_tasks(env)
    if decoder.fits_any_items:
        decoder.classes = tasks
    if decoder.weighs_against_rest and decoder.classes != tasks:
        raise TwinError(
            f"The decoder in {chosen.load} reads {', '.join(decoder.classes)}, and this run's "
            f"classes are {', '.join(tasks)}. Calibrate a new one, or leave out decoder.load."
        )
    if unknown := set(decoder.classes) - set(tasks):
        raise TwinError(
            f"The decoder in {chosen.load} can answer {min(unknown)!r}, but this run's classes "
            f"are {', '.join(tasks)}. Calibrate a new one, or check eeg.labels and task.mapping."
        )
    return decoder, synthetic


def earlier_calibrations(run_folder: str) -> Iterator[Recording]:
    """The calibration EEG behind a run's decoder, newest first, as far as it can still be found."""
    folder = Path(run_folder).expanduser()
    folder = folder.parent if folder.name == DECODER else folder
    for _ in range(_EARLIER_DAYS):
        run = StoredRun(folder)
        if (recording := stage_recording(run, "calibration")[0]).events:
            yield recording.renamed(run.mental_tasks)
        earlier = read_settings(folder)["decoder"].get("load")
        if not earlier or not (folder := Path(earlier)).joinpath(SETTINGS).is_file():
            return
