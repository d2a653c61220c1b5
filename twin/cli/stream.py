"""`twin stream`: a virtual subject, a recording or a headset, served as an LSL stream."""

import sys
import time
from contextlib import closing
from dataclasses import replace

from twin import registry
from twin.cli.arguments import Arguments
from twin.eeg.player import BREAK_SECONDS, Player
from twin.eeg.source import Activity, EEGSource
from twin.errors import TwinError
from twin.settings.loading import load_settings
from twin.settings.model import Settings
from twin.shell import command_line

DEFAULT_NAME = "twin-eeg"
_CLASSES = ("left", "right", "feet", "rest")
_PUMP_SECONDS, _RELAY_SECONDS, _SILENT_SECONDS = 0.02, 0.01, 1.0


def main(arguments: Arguments) -> int:
    given: dict[str, object] = dict(arguments.settings)
    if arguments.words:
        if "eeg.files" in given:
            raise TwinError("Give the recordings either as FILE or in eeg.files, not both.")
        given["eeg.files"] = arguments.words
    settings = load_settings(given)
    name, *others = settings.eeg.stream or [DEFAULT_NAME]
    if others:
        raise TwinError("twin stream serves one stream. Give eeg.stream a single name.")
    if settings.eeg.name == "replay" and not settings.eeg.files:
        raise TwinError("There is nothing to replay. Give the recording: twin stream FILE")
    local = "--local" in arguments.flags
    variables = {"LSLAPICFG": str(registry.load("eeg", "lsl", "local")())} if local else {}
    words = ["twin", "run", "scenario=NAME", "eeg=lsl", f"eeg.stream={name}"]
    command = command_line(words, variables)
    serve = _serve_recordings if settings.eeg.files else _serve_subject
    if settings.eeg.live and settings.eeg.name != "lsl":
        serve = _serve_headset
    serve(settings, name, command)
    return 0


def _serve_headset(settings: Settings, name: str, command: str) -> None:
    with (
        closing(registry.load("eeg", settings.eeg.name)(settings, _CLASSES)) as source,
        closing(registry.load("eeg", "lsl", "outlet")(source, name)) as outlet,
    ):
        _announce(source, settings.eeg.board or settings.eeg.name, name, command)
        silent = False
        while True:
            if (outlet.relay() > _SILENT_SECONDS) != silent:
                silent = not silent
                _say("The headset has gone silent." if silent else "The headset sends again.")
            time.sleep(_RELAY_SECONDS)


def _serve_subject(settings: Settings, name: str, command: str) -> None:
    with (
        closing(registry.load("eeg", "synthetic")(settings, _CLASSES)) as subject,
        closing(registry.load("eeg", "lsl", "outlet")(subject, name)) as outlet,
        closing(registry.load("eeg", "lsl", "screen")()) as screen,
    ):
        _announce(subject, f"virtual subject {settings.subject.name}", name, command)
        watching = False
        while True:
            activity = screen.activity
            # A cue that the subject has no imagery for is only looked at.
            outlet.pump(
                activity if activity.imagery in _CLASSES else replace(activity, imagery=None)
            )
            if screen.watching != watching:
                watching = not watching
                _say("The subject is watching a run's cues." if watching else "The run has left.")
            time.sleep(_PUMP_SECONDS)


def _serve_recordings(settings: Settings, name: str, command: str) -> None:
    from twin.eeg.files import load_recordings, make_alike
    from twin.eeg.finding import find_files
    from twin.eeg.readers import read_recording

    eeg = settings.eeg
    if eeg.labels:
        recordings = load_recordings(eeg)
    else:  # Every event goes out under its own name, and a file need have none.
        paths = [path for entry in eeg.files for path in find_files(entry)]
        recordings = make_alike([read_recording(path, eeg) for path in paths])
    player = Player(recordings)
    with closing(registry.load("eeg", "lsl", "outlet")(player, name, markers=True)) as outlet:
        player.on_event = outlet.mark
        seconds = sum(recording.data.shape[1] for recording in recordings) / player.sfreq
        _announce(player, f"{seconds:.0f} s, with events on {name}-events", name, command)
        while not player.finished:
            outlet.pump(Activity())
            time.sleep(_PUMP_SECONDS)
        time.sleep(BREAK_SECONDS)  # Closing drops what is still on its way.
    _say("The recording has ended.")


def _announce(source: EEGSource, what: str, name: str, command: str) -> None:
    kind = "synthetic" if source.synthetic else "real"
    shape = f"{len(source.channels)} channels at {source.sfreq:g} Hz"
    _say(f"Serving {kind} EEG as {name} ({what}): {shape}. Ctrl-C stops it. In another terminal:")
    print(command, flush=True)


def _say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
