"""Which settings each command reads. It is warned of any other that it is given."""

from contextlib import suppress

from twin import registry
from twin.cli.arguments import Arguments
from twin.errors import TwinError
from twin.settings import unused
from twin.settings.effects import of_devices
from twin.settings.keys import fields_of
from twin.settings.loading import load_with_files
from twin.settings.model import BACKENDS, Settings

_FILES = "eeg eeg.files eeg.labels eeg.montage eeg.sfreq eeg.channels eeg.unit eeg.stream"
_VIRTUAL = "eeg eeg.montage eeg.sfreq eeg.channels subject* seed"
_PRESETS = "scenario preset paradigm"
_BOARD = "eeg.board eeg.port eeg.board_options"
_GROUPS = {"BOARD": _BOARD, "FILES": _FILES, "VIRTUAL": _VIRTUAL, "PRESETS": _PRESETS}
_DECODING = "decoder* decision* calibration.trials task.mapping seed out report"
# None where the command makes runs, and warns as each is set up. An analysis has `reads` in its
# entry, or RUN if it makes runs.
READS = {
    "run": None,
    "replay": None,
    "sweep": None,
    "list": None,
    "new": None,
    "inspect": "FILES scenario",
    "evaluate": f"FILES PRESETS {_DECODING}",
    # All but these go into the scenario file that it writes.
    "advise": "FILES PRESETS ANY",
    "synth": "VIRTUAL PRESETS task* eeg.labels stage trials out",
    "fit-subject": "FILES PRESETS decoder* seed out report",
    "pool": "FILES scenario out",
    "report": "",
    "export": "out",
    "view": "out",
    "render": "out",
    "doctor": "FILES BOARD PRESETS backend robot* camera.address safety* task* calibration* "
    "decoder.load camera.intrinsics table table.markers",
    "sheet": "PRESETS robot* table.markers out",
    "touch-off": "PRESETS backend robot* camera* table* safety* task* seed gui out",
    "colours": "PRESETS backend robot* camera* table* task* seed out",
    "emulate": "PRESETS ANY",
    "stream": "FILES BOARD VIRTUAL PRESETS task.mapping",
}
_AT_THE_TABLE = ("sheet", "touch-off", "colours")
_TAKE_NO_FILES = ("report", "export", "view", "render", "doctor", "emulate", *_AT_THE_TABLE)


def warn_of_unused(command: str, arguments: Arguments) -> None:
    entry = {}
    if analysis := arguments.flags.get("--analysis"):
        entry, command = registry.entry("analysis", analysis), f"{command} --analysis {analysis}"
    reads = entry.get("reads") if analysis else READS.get(command)
    if "--figures" in arguments.flags:
        reads = "out"
    if reads is None:
        return
    given = dict(word.split("=") for word in entry.get("assumes", "").split())
    if command in _AT_THE_TABLE or (command == "advise" and "paradigm" not in arguments.settings):
        given = {"scenario": "pick_place"}
    if command in ("doctor", *_AT_THE_TABLE):
        for backend in {*arguments.words, arguments.flags.get("--backend", "")} & {*BACKENDS}:
            given["backend"] = backend
    # The command itself refuses bad settings, and may know keys of its own.
    with suppress(TwinError):
        own = {k: v for k, v in arguments.settings.items() if given or k[:9] != "analysis."}
        files = [] if command in _TAKE_NO_FILES else arguments.words
        settings = load_with_files(given | own, files)
        idle = _idle(settings, reads, command)
        unused.warn_of(unused.unused_keys(settings, own, idle))


def _idle(settings: Settings, reads: str, command: str) -> dict[str, str]:
    words = reads.split()
    if "RUN" in words:
        idle = unused.idle_keys(settings, unused.OF_RUN)
        return {key: why for key, why in idle.items() if not unused.is_among(key, reads)}
    if "ANY" in words:
        words += [key for key, _ in fields_of(type(settings)) if not key.startswith("eeg.")]
    idle = unused.idle_keys(settings, unused.OF_FILES)
    if command in ("touch-off", "colours") and settings.scenario:
        idle |= unused.idle_keys(settings, (of_devices,))
    if command in ("stream", "doctor"):
        idle.pop("eeg.stream", None)  # The stream that they serve or check, whatever the source.
    if command == "doctor" and settings.eeg.stream:
        idle.pop("eeg.unit", None)
    if command == "advise":
        idle = {key: why for key, why in idle.items() if key.startswith("eeg.")}
    if command == "evaluate" and settings.calibration.trials:
        idle["calibration.trials"] = "the recordings bring their own"
    if command == "evaluate" and not settings.report:
        idle["out"] = "with report=false, nothing is written"
    if not settings.scenario:
        idle["preset"] = "presets belong to a scenario, and none is named"
    listed = " ".join(_GROUPS.get(word, word) for word in words)
    return idle | unused.unread_keys(settings, listed, command)
