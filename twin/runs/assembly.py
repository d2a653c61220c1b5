"""Builds a run's controller and decoder from its settings, refusing what does not fit."""

from collections.abc import Iterator
from pathlib import Path

from twin import registry
from twin.control.controller import Controller
from twin.decoding.factory import build_rule
from twin.decoding.interface import Decoder
from twin.decoding.online import Interpreter
from twin.decoding.storage import load_decoder
from twin.eeg.montage import match_channels
from twin.eeg.recording import Recording
from twin.environment import TwinEnv
from twin.errors import TwinError
from twin.runs.folder import DECODER, SETTINGS
from twin.yamlfiles import read_yaml

_EARLIER_DAYS = 4


def build_controller(env: TwinEnv) -> Controller:
    name = env.settings.controller.name
    if name == "default":
        name = registry.entry("scenario", env.settings.scenario)["controller"]
    kind = registry.resolve(name)
    if not (isinstance(kind, type) and issubclass(kind, Controller)):
        raise TwinError(f"controller={name} is not a subclass of twin.Controller.")
    try:
        return kind(env.model, env.settings)
    except TypeError as error:
        raise TwinError(f"Cannot build {name}(model, settings): {error}.") from error


def build_interpreter(env: TwinEnv, decoder: Decoder) -> Interpreter:
    rule = build_rule(env.settings.decision, decoder)
    return Interpreter(decoder, rule, env.eeg.channels, env.eeg.sfreq)


def stored_decoder(env: TwinEnv) -> tuple[Decoder, bool]:
    """The decoder that `decoder.load` names, and whether it was fitted on synthetic EEG."""
    chosen = env.settings.decoder
    assert chosen.load
    decoder, synthetic = load_decoder(chosen.load, chosen.name)
    match_channels(decoder.channels, env.eeg.channels)
    if unknown := set(decoder.classes) - set(env.classes):
        raise TwinError(
            f"The decoder in {chosen.load} can answer {min(unknown)!r}, but this run's classes "
            f"are {', '.join(env.classes)}. Calibrate a new one, or add it to eeg.labels."
        )
    return decoder, synthetic


def earlier_calibrations(run_folder: str) -> Iterator[Recording]:
    """The calibration EEG behind a run's decoder, newest first, as far as it can still be found."""
    from twin.runs.rerun import stage_recording
    from twin.runs.stored import StoredRun

    folder = Path(run_folder).expanduser()
    folder = folder.parent if folder.name == DECODER else folder
    for _ in range(_EARLIER_DAYS):
        if (recording := stage_recording(StoredRun(folder), "calibration")).events:
            yield recording
        earlier = read_yaml(folder / SETTINGS).get("decoder", {}).get("load")
        if not earlier or not (folder := Path(earlier)).joinpath(SETTINGS).is_file():
            return
