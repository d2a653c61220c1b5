"""Which settings have no effect, given the others. A scenario adds its own in `Settings.idle`."""

from collections.abc import Iterator

from twin import registry
from twin.settings.control import RobotSettings
from twin.settings.model import Idle, Settings

_SOURCES = {
    "synthetic": "eeg.files eeg.mode eeg.unit eeg.stream",
    "replay": "subject*",
    "lsl": "subject* eeg.files eeg.mode",
    "brainflow": "subject* eeg.files eeg.mode eeg.sfreq eeg.unit eeg.stream",
    "run": "subject* eeg.mode eeg.montage eeg.sfreq eeg.channels eeg.unit eeg.stream",
}
_PARADIGMS = {
    "subject.ssvep task.frequencies task.flicker": ("ssvep",),
    "subject.oddball task.rounds task.flash task.flash_every": ("p300",),
    "subject.readiness subject.tuning subject.motion": ("movement", "reach"),
}
_FOR_ARMS = (
    "safety.workspace_min safety.workspace_max safety.keep_out safety.person_distance "
    "safety.max_tracking_error"
)
_NUMBERED_CAPS = ("biosemi", "egi", "gsn")


def of_eeg(settings: Settings) -> Iterator[Idle]:
    eeg, subject = settings.eeg, settings.subject
    if eeg.name not in _SOURCES:
        return  # A plugin's source may read anything.
    yield _SOURCES[eeg.name], f"the EEG comes from eeg={eeg.name}"
    if eeg.name != "brainflow":
        yield "eeg.board eeg.port eeg.board_options", f"the EEG comes from eeg={eeg.name}"
    if eeg.name != "replay" and settings.paradigm != "ssvep":
        yield "eeg.labels", "it names the events of recordings, and none is read"
    if eeg.name != "synthetic" and not eeg.montage.lower().startswith(_NUMBERED_CAPS):
        yield "eeg.montage", "a recording or stream has its own electrodes; see eeg.channels"
    if eeg.name == "replay" and eeg.files and all(map(_holds_one_stream, eeg.files)):
        yield "eeg.stream", "only an XDF file has streams to choose from"
    if not subject.name.isdecimal():
        yield "subject.population", "it says who subject=0,1,… are"
    if subject.line == 0:
        yield "subject.line_hz", "subject.line is 0"


def _holds_one_stream(entry: str) -> bool:
    return entry.lower().endswith((".edf", ".bdf", ".gdf", ".fif", ".set", ".vhdr", ".csv", ".txt"))


def of_decoder(settings: Settings) -> Iterator[Idle]:
    decoder = settings.decoder
    if getattr(decoder, "pretrained", None):
        yield "decoder.window decoder.channels", "the network in decoder.pretrained keeps its own"
    if ":" in decoder.name and getattr(decoder, "epoch", None):
        yield "decoder.epochs decoder.learning_rate", "with decoder.epoch, no network is trained"


def of_devices(settings: Settings) -> Iterator[Idle]:
    """Of the robot and the camera."""
    backend, robot = settings.backend, settings.robot
    entry = registry.entry("robot", robot.name)
    if not registry.load("scenario", settings.scenario, "task").has_camera:
        yield "camera*", f"{settings.scenario} has no camera"
        yield "table*", f"{settings.scenario} has no camera"
    elif "vision" not in registry.entry("scenario", settings.scenario):
        yield "table* camera.intrinsics", f"{settings.scenario} finds nothing on a table"
    if backend == "real":
        yield "camera.shift camera.light camera.noise", "the camera is real"
        yield "camera.shadows camera.cast camera.distortion camera.blur", "the camera is real"
        yield "table.shift table.turn table.clutter table.touch_error", "the table is real"
    else:
        yield "robot.address camera.address", f"the backend is {backend}, and not real"
    if backend == "sim":
        own = registry.resolve(entry["settings"]) if "settings" in entry else RobotSettings
        drivers = type(robot).model_fields.keys() - own.model_fields.keys()
        yield " ".join(f"robot.{key}" for key in {"driver", *drivers}), "in sim no driver runs"
    if backend == "sim" and settings.eeg.name in ("synthetic", "replay", "run"):
        yield "safety.max_lateness", "simulated time is never late"
    if "legs" in entry.get("has", "").split():
        yield _FOR_ARMS, f"only an arm is held to it, and {robot.name} is none"


def of_scenario(settings: Settings) -> Iterator[Idle]:
    entry = registry.entry("scenario", settings.scenario)
    paradigm = settings.paradigm or entry.get("paradigm")
    own_file = registry.is_scenario_file(settings.scenario)
    for keys, paradigms in _PARADIGMS.items():
        if paradigm and paradigm not in paradigms:
            # A user's scenario may have task settings of the same names.
            listed = [key for key in keys.split() if "menus" in entry or key[:5] != "task."]
            yield " ".join(listed), f"the paradigm is {paradigm}"
    if paradigm in ("ssvep", "p300"):
        yield "task.cue", "task.flicker and task.rounds say how long the stimuli last"
    if paradigm and paradigm not in ("movement", "reach") and not own_file:
        yield "safety.person_distance", f"{settings.scenario} tracks nobody's hands"
    if paradigm == "imagery" and _plays_trials(settings):
        yield "task.baseline task.cue task.order", "the recording's events time the trials"
    yield "table.touch_error", "it is for `twin touch-off`"
    yield "analysis*", "it is for `twin evaluate --analysis`"
    yield from settings.idle()


def _plays_trials(settings: Settings) -> bool:
    eeg = settings.eeg
    return eeg.name == "run" or (eeg.name, eeg.mode) == ("replay", "playback")


def of_agent(settings: Settings) -> Iterator[Idle]:
    """Of what a run adds to its environment."""
    decoder, calibrates = settings.decoder, settings.calibration.trials > 0
    if decoder.name == "oracle":
        trials = "calibration.trials" if calibrates else ""
        keys = f"decoder.load decision* calibration.refresh {trials}"
        yield keys, "decoder=oracle reads no EEG"
    elif decoder.load and calibrates:
        yield "calibration.trials", "decoder.load skips calibration; see calibration.refresh"
    elif settings.eeg.name in ("replay", "run") and calibrates:
        yield "calibration.trials", "a recording brings its own"
    if registry.entry("scenario", settings.scenario).get("rule") == "continuous":
        yield "decision.max_tries", "no cue is repeated here"
    live = settings.eeg.name not in ("synthetic", "replay", "run")
    if not (live if settings.console.enabled is None else settings.console.enabled):
        yield "console.host console.port screen*", "no pages are served; see console=true"
    elif not settings.screen.instructions:
        yield "screen.practice", "screen.instructions=false leaves out the practice too"
    yield "task.reward", "only a Gymnasium environment gives rewards"


def without_run(settings: Settings) -> Iterator[Idle]:
    """Of a Gymnasium environment. Its wrappers take the decoder and the rule from it."""
    keys = "out report video participant expect* console* screen* controller*"
    yield keys, "it is for `twin run`"
