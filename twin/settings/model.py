"""The settings that every scenario has. A scenario's own class adds to `task`."""

from collections.abc import Iterator, Mapping
from typing import Literal

from pydantic import Field, field_validator

from twin.saving import check_name
from twin.settings.console import ConsoleSettings
from twin.settings.control import (
    CameraSettings,
    ControllerSettings,
    FaultSettings,
    RobotSettings,
    SafetySettings,
    TableSettings,
)
from twin.settings.decoding import DecisionSettings, DecoderSettings
from twin.settings.eeg import EEGSettings
from twin.settings.screen import ScreenSettings
from twin.settings.section import Section
from twin.settings.subjects import SubjectSettings

BACKENDS = ("sim", "emulated", "real")
Idle = tuple[str, str]
"""Keys that have no effect, with spaces between them, and the reason."""


class CalibrationSettings(Section):
    trials: int = Field(90, ge=0, le=10_000)
    """Trials of all classes together; a recording brings its own. 0: the pooled model alone."""
    refresh: int = Field(0, ge=0, le=10_000)
    """With decoder.load: add this many trials to that run's calibration, and fit again."""

    @field_validator("trials")
    @classmethod
    def _check_trials(cls, trials: int) -> int:
        if 0 < trials < 4:
            raise ValueError("Give at least 4, or 0 for no calibration")
        return trials


class TaskSettings(Section):
    hide_intent: bool = False
    """For learning: leave `hand` and the drawn cue out, so that only the EEG tells the intent."""
    reward: Literal["sparse", "dense"] = "sparse"
    """sparse: 1 when a trial ends as intended. dense: a small reward for progress as well."""
    mapping: dict[str, str] = Field(default_factory=dict)
    """Which mental task gives which command, such as hands:left,feet:right. Only these are used."""

    @field_validator("mapping", mode="before")
    @classmethod
    def _parse_mapping(cls, value: object) -> dict[str, str]:
        if isinstance(value, list | tuple):
            value = ",".join(map(str, value))
        if isinstance(value, Mapping):
            value = ",".join(f"{task}:{command}" for task, command in value.items())
        words = filter(str.strip, str(value or "").strip("{} ").lower().split(","))
        pairs = [[name.strip() for name in word.split(":")] for word in words]
        if len(pairs) == 1 or any(len(pair) != 2 or not all(pair) for pair in pairs):
            raise ValueError("Give two or more TASK:COMMAND pairs, such as hands:left,feet:right")
        if any(len(set(names)) < len(pairs) for names in zip(*pairs, strict=True)):
            raise ValueError("Give each mental task one command, and each command one task")
        return {pair[0]: pair[1] for pair in pairs}

    def mental_task(self, command: str) -> str:
        """What the user does to give this command. Any other word stays as it is."""
        return next((task for task, given in self.mapping.items() if given == command), command)


class Expectations(Section):
    min: dict[str, float] = Field(default_factory=dict)
    """expect.min.METRIC=X: exit with status 1 when that metric is below X."""
    max: dict[str, float] = Field(default_factory=dict)
    """expect.max.METRIC=X: exit with status 1 when that metric is above X."""


class Settings(Section):
    scenario: str = ""
    """A scenario's name, a Python file that defines one, or a YAML file that extends either."""
    backend: Literal["sim", "emulated", "real"] = "sim"
    """What the robot and the camera are."""
    preset: Literal["default", "paper"] = "default"
    """twin's best settings, or the published ones."""
    paradigm: Literal["imagery", "ssvep", "p300"] | None = None
    """How the user gives a choice, where a scenario or a command takes more than one way."""
    stage: Literal["cued", "uncued"] = "cued"
    """Whether the user is told what to do, or chooses."""
    seed: int = Field(0, ge=0)
    """Changes noise, cues and layouts, but not who the subject is."""
    trials: int | None = Field(None, ge=1, le=1_000_000)
    """Test trials. Unset, it is the scenario's own number, or all that a recording holds."""
    out: str | None = None
    """Where results go. Unset, it is a new folder under runs/."""
    report: bool = True
    """Write report.html."""
    video: bool = False
    """After the run, draw its test trials as video.webm. `twin render` has more choices."""
    gui: bool = False
    """Open PyBullet's window, and run in real time."""
    participant: str | None = Field(None, pattern=r"^[A-Za-z]{0,3}[0-9]{1,6}$")
    """A code such as P07: up to three letters, then digits. A run never holds a name."""
    console: ConsoleSettings = Field(default_factory=ConsoleSettings)
    screen: ScreenSettings = Field(default_factory=ScreenSettings)
    robot: RobotSettings = Field(default_factory=RobotSettings)
    camera: CameraSettings = Field(default_factory=CameraSettings)
    table: TableSettings = Field(default_factory=TableSettings)
    eeg: EEGSettings = Field(default_factory=EEGSettings)
    subject: SubjectSettings = Field(default_factory=SubjectSettings)
    calibration: CalibrationSettings = Field(default_factory=CalibrationSettings)
    decoder: DecoderSettings = Field(default_factory=DecoderSettings)
    decision: DecisionSettings = Field(default_factory=DecisionSettings)
    controller: ControllerSettings = Field(default_factory=ControllerSettings)
    safety: SafetySettings = Field(default_factory=SafetySettings)
    faults: FaultSettings = Field(default_factory=FaultSettings)
    expect: Expectations = Field(default_factory=Expectations)
    task: TaskSettings = Field(default_factory=TaskSettings)

    @field_validator("out")
    @classmethod
    def _check_out(cls, out: str | None) -> str | None:
        check_name(out or "")
        return out

    def idle(self) -> Iterator[Idle]:
        """A scenario's own keys that the other settings leave without effect."""
        yield from ()
